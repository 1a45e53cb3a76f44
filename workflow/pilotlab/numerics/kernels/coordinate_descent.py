"""Minimise log det C + tr(C⁻¹S) over the gains in C = P·diag(g)·Pᴴ + I, one code at a time.

With w = C⁻¹p, a = pᴴw and b = wᴴSw, the best step for a code is max((b − a)/a², −g). A matrix is
kept as (row, real or imaginary, column), with its rows padded for the vector instructions.
"""

from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import add_multiple, inner, padded

TOLERANCE = 1e-5  # of a·step, the change of the covariance in units of itself
_NEAR_ENTERING = 0.9  # of b/a. A code at zero that is below it rests until the next full sweep.
_SWEEPS_BETWEEN_FULL = 1, 2, 8  # and then as many as it takes
# Where b/a is this close to 1 the cost is nearly a parabola, so a longer step still lowers it.
_NEARLY_QUADRATIC, _OVER_RELAXATION = 0.2, 1.2
_LEAST_PIVOT = 1e-3  # below it an update of C⁻¹ loses digits, so that is made anew


class _Fit(NamedTuple):
    codes: Complex  # (N, Q)
    gains: Real  # (N,)
    inverse: Real  # C⁻¹, (Q, 2, padded Q)
    root: Real  # Rᵀ of S = R·Rᴴ, (T, 2, padded Q). Row t ends at `ends[t]`.
    ends: Integer
    vectors: Real  # (2, 2, padded Q): the conjugate of a code, and w or its conjugate


@helper
def _invert(fit: _Fit) -> None:
    """By a QR factor of [√g·Pᴴ; I], which keeps the noise beside gains that are far above it."""
    used, symbols = np.flatnonzero(fit.gains), fit.codes.shape[1]
    stacked = np.zeros((len(used) + symbols, symbols), np.complex128)
    for row, code in enumerate(used):
        for q in range(symbols):
            stacked[row, q] = np.sqrt(fit.gains[code]) * fit.codes[code, q].conjugate()
    for q in range(symbols):
        stacked[len(used) + q, q] = 1
    half = np.ascontiguousarray(np.linalg.qr(stacked)[0][len(used) :])  # the factor's inverse
    whole = half @ np.conj(half).T
    for i in range(symbols):
        for q in range(symbols):
            fit.inverse[i, 0, q], fit.inverse[i, 1, q] = whole[i, q].real, whole[i, q].imag


@helper
def _step(fit: _Fit, code: int) -> tuple[float, float]:
    """Return the size of the step that was taken, and b/a before it."""
    symbols, length, vectors = len(fit.inverse), fit.vectors.shape[2], fit.vectors
    for q in range(symbols):
        vectors[0, 0, q], vectors[0, 1, q] = fit.codes[code, q].real, -fit.codes[code, q].imag
    a = b = 0.0
    for q in range(symbols):
        w = inner(fit.inverse, q, vectors, 0, length)
        vectors[1, 0, q], vectors[1, 1, q] = w.real, w.imag
        a += vectors[0, 0, q] * w.real - vectors[0, 1, q] * w.imag
    for t in range(len(fit.root)):
        seen = inner(fit.root, t, vectors, 1, fit.ends[t])
        b += seen.real**2 + seen.imag**2
    stretch = _OVER_RELAXATION if abs(b - a) < _NEARLY_QUADRATIC * a else 1.0
    step = max(stretch * (b - a) / a**2, -fit.gains[code]) if a > 0 else 0.0
    size, pivot = abs(step * a), 1 + step * a
    if size < TOLERANCE / 10 and step != -fit.gains[code]:
        return size, b / a
    fit.gains[code] += step
    if step and pivot < _LEAST_PIVOT:
        _invert(fit)
    elif step:
        for q in range(symbols):
            vectors[1, 1, q] = -vectors[1, 1, q]
        for q in range(symbols):
            factor = complex(vectors[1, 0, q], -vectors[1, 1, q]) * (-step / pivot)
            add_multiple(fit.inverse, q, factor, vectors, 1, length)
    return size, b / a


@helper
def _shuffle(codes: Integer, state: int) -> int:
    """With Park and Miller's generator, whose next state it returns, so that a fit repeats."""
    for last in range(len(codes) - 1, 0, -1):
        state = state * 48271 % (2**31 - 1)
        other = state % (last + 1)
        codes[last], codes[other] = codes[other], codes[last]
    return state


@helper
def _descend(fit: _Fit, order: Integer, most_sweeps: int) -> bool:
    """Alternate full sweeps with sweeps over the codes that are positive, or nearly would be.

    Those take a new order each time, since a fixed one needs up to twice as many of them.
    """
    working, sweeps, full_sweeps, state = np.empty_like(order), 0, 0, 1
    while sweeps < most_sweeps:
        count, largest = 0, 0.0
        for code in order:
            size, ratio = _step(fit, code)
            largest, working[count] = max(largest, size), code
            count += fit.gains[code] > 0 or ratio > _NEAR_ENTERING
        if largest < TOLERANCE:
            return True
        is_early = full_sweeps < len(_SWEEPS_BETWEEN_FULL)
        for _ in range(_SWEEPS_BETWEEN_FULL[full_sweeps] if is_early else 200):
            kept, largest, sweeps = 0, 0.0, sweeps + 1
            state = _shuffle(working[:count], state)
            for code in working[:count]:
                size, ratio = _step(fit, code)
                largest, working[kept] = max(largest, size), code
                kept += fit.gains[code] > 0 or ratio > 1 - min(largest, 1 - _NEAR_ENTERING)
            count = kept
            if largest < TOLERANCE / 2:
                break
        full_sweeps += 1
        if full_sweeps == 1 or not is_early:  # the first steps are huge, and leave rounding behind
            _invert(fit)
    return False


@kernel
def fit_gains(
    codes: Complex, roots: Complex, orders: Integer, most_sweeps: int
) -> tuple[Real, Boolean]:
    """Return g (S, N), from the codes (N, Q) and each station's R (S, Q, T) with S = R·Rᴴ.

    Each station's full sweeps take the codes in its own order (S, N). The second result
    says which stations have stopped at `most_sweeps`, short of a minimum.
    """
    (count, symbols), columns = codes.shape, roots.shape[2]
    gains, length = np.zeros((len(roots), count)), padded(symbols)
    unconverged = np.zeros(len(roots), np.bool_)
    for s in range(len(roots)):
        fit = _Fit(
            codes, gains[s], np.zeros((symbols, 2, length)), np.zeros((columns, 2, length)),
            np.zeros(columns, np.int64), np.zeros((2, 2, length)),
        )  # fmt: skip
        for q in range(symbols):
            fit.inverse[q, 0, q] = 1
            for t in range(columns):
                fit.root[t, 0, q], fit.root[t, 1, q] = roots[s, q, t].real, roots[s, q, t].imag
                fit.ends[t] = padded(q + 1) if roots[s, q, t] else fit.ends[t]
        unconverged[s] = not _descend(fit, orders[s], most_sweeps)
    return gains, unconverged


@kernel
def sweep_jointly(
    codes: Complex, samples: Complex, gains: Real, order: Integer, inverses: Complex, found: Real
) -> float:
    """Step each code's activity in `found`, which multiplies its gains (J, N) at all stations.

    It updates the stations' C⁻¹, and returns the size of the largest step.
    """
    stations, symbols, _ = samples.shape
    w, (a, b), largest = np.empty((stations, symbols), np.complex128), np.empty((2, stations)), 0.0
    for code in order:
        a[:], b[:], w[:] = 0, 0, 0
        for j in range(stations):
            for q, r in np.ndindex(symbols, symbols):
                w[j, q] += inverses[j, q, r] * codes[code, r]
            for q in range(symbols):
                a[j] += gains[j, code] * (codes[code, q].conjugate() * w[j, q]).real
                for r in range(symbols):
                    b[j] += gains[j, code] * (w[j, q].conjugate() * samples[j, q, r] * w[j, r]).real
        step = 0.0
        for _ in range(6):  # Fisher scoring, which for one station is exact at once
            slope = information = 0.0
            for j in range(stations):
                pivot = max(1 + step * a[j], 1e-12)
                slope += (b[j] / pivot - a[j]) / pivot
                information += (a[j] / pivot) ** 2
            step = max(step + slope / (information + 1e-300), -found[code])
        found[code] += step
        for j in range(stations if step else 0):
            largest = max(largest, abs(step * a[j]))
            weight = step * gains[j, code] / max(1 + step * a[j], 1e-12)
            for q, r in np.ndindex(symbols, symbols):
                inverses[j, q, r] -= weight * w[j, q] * w[j, r].conjugate()
    return largest
