"""Minimise log det C + tr(C⁻¹S) over the gains in C = P·diag(g)·Pᴴ + I, one code at a time.

With w = C⁻¹p, a = pᴴw and b = wᴴSw, the best step for a code is max((b − a)/a², −g).
"""

from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    Lanes,
    add_multiple,
    columns_for,
    dot,
    element,
    set_element,
    spread,
    zeros,
)

TOLERANCE = 1e-5  # of a·step, the change of the covariance in units of itself
_NEAR_ENTERING = 0.9  # of b/a. A code at zero that is below it rests until the next full sweep.
_SWEEPS_BETWEEN_FULL = 1, 2, 8  # and then as many as it takes
# Where b/a is this close to 1 the cost is nearly a parabola, so a longer step still lowers it.
_NEARLY_QUADRATIC, _OVER_RELAXATION = 0.2, 1.2
_LEAST_PIVOT = 1e-3  # below it an update of C⁻¹ loses digits, so that is made anew


class _Fit(NamedTuple):
    codes: Complex  # (N, Q)
    gains: Real  # (N,)
    inverse: Lanes  # C⁻¹, with each row spread over the lanes
    root: Lanes  # Rᴴ of S = R·Rᴴ, likewise. Row t has only zeros from the column `ends[t]` on.
    ends: Integer
    vectors: Lanes  # the conjugates of a code and of its w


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
            set_element(fit.inverse, i, q, whole[i, q])


@helper
def _step(fit: _Fit, code: int) -> tuple[float, float]:
    """Return the size of the step that was taken, and b/a before it."""
    (symbols, length), vectors = fit.inverse.shape, fit.vectors
    for q in range(symbols):
        set_element(vectors, 0, q, fit.codes[code, q].conjugate())
    for q in range(symbols):
        set_element(vectors, 1, q, dot(vectors, 0, fit.inverse, q, length))
    a, b = dot(vectors, 0, vectors, 1, length).real, 0.0
    for t in range(len(fit.root)):
        seen = dot(fit.root, t, vectors, 1, fit.ends[t])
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
            factor = element(vectors, 1, q).conjugate() * (-step / pivot)
            add_multiple(fit.inverse, q, spread(factor), vectors, 1, length)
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
    gains, length = np.zeros((len(roots), count)), columns_for(symbols)
    unconverged = np.zeros(len(roots), np.bool_)
    for s in range(len(roots)):
        inverse, root, ends = (
            zeros(symbols, length),
            zeros(columns, length),
            np.zeros(columns, np.int64),
        )
        for q in range(symbols):
            set_element(inverse, q, q, 1 + 0j)
            for t in range(columns):
                set_element(root, t, q, roots[s, q, t].conjugate())
                ends[t] = columns_for(q + 1) if roots[s, q, t] else ends[t]
        fit = _Fit(codes, gains[s], inverse, root, ends, zeros(2, length))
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
