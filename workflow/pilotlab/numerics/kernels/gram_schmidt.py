"""Estimates, beams and bases by Gram–Schmidt, for many small problems side by side.

The training covariance R = P·G·Pᴴ + σ²·I is never formed, since a user centimetres from the
station would round the noise away. Its factor comes from [P·√G, σ·I] = C·Ω, in which C is lower
triangular and Ω has orthonormal rows. Arrays are (block, station, row, column), as in `lanes`.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    LANES,
    Lanes,
    add_multiple,
    conj,
    get,
    give,
    inner,
    power,
    problem,
    put,
    real,
    reciprocal,
    root,
    spread,
    take,
    zeros,
)

_TINY = 1e-300  # so that a row of zeros stays one


@helper
def orthonormalise(rows: Lanes, length: int, factor: Lanes, passes: int = 1) -> None:
    """Write the first columns of the rows as C·Ω, and leave Ω in their place.

    Any further columns are multiplied by C⁻¹. Two passes keep Ω orthonormal to the last digit.
    """
    for i in range(len(rows)):
        for k in range(i):
            factor[i, k] = spread(0)
        for _ in range(passes):
            for k in range(i):
                share = inner(rows, i, rows, k, length)
                factor[i, k] += share
                add_multiple(rows, i, 0 - share, rows, k, rows.shape[1])
        energy = real(inner(rows, i, rows, i, length))
        factor[i, i] = root(energy)
        scale = root(energy) * reciprocal(energy + _TINY)
        for column in range(rows.shape[1]):
            rows[i, column] *= scale


@helper
def factor_training(rows: Lanes, amplitudes: Lanes, factor: Lanes) -> None:
    """Turn rows that start with P into Ω. The one row of `amplitudes` has √G, and then σ."""
    users, symbols = amplitudes.shape[1] - 1, len(rows)
    for q in range(symbols):
        for n in range(users):
            rows[q, n] *= real(amplitudes[0, n])
        for k in range(symbols):
            rows[q, users + k] = real(amplitudes[0, users]) * int(k == q)
    orthonormalise(rows, users + symbols, factor)


@kernel
def estimates(
    pilots: Complex,
    amplitudes: Real,
    received: Complex,
    wanted: Integer,
    blocks: int,
    stations: int,
) -> tuple[Complex, Real]:
    """Return the wanted rows of G·Pᴴ·R⁻¹·Y, and each one's share of its gain, gₙ·pₙᴴR⁻¹pₙ."""
    (symbols, users), columns, count = pilots.shape[2:], received.shape[3], wanted.shape[3]
    channels = np.empty((blocks, stations, count, columns), np.complex128)
    shares = np.empty((blocks, stations, 1, count), np.complex128)
    start = users + symbols
    rows, factor, scales = (
        zeros(symbols, start + columns),
        zeros(symbols, symbols),
        zeros(1, users + 1),
    )
    chosen, found, explained = zeros(count, symbols + 1), zeros(count, columns), zeros(1, count)
    for first in range(0, blocks * stations, LANES):
        take(pilots, stations, first, rows)
        take(received, stations, first, rows, start)
        take(amplitudes, stations, first, scales)
        factor_training(rows, scales, factor)
        for lane in range(LANES):
            for k, n in enumerate(problem(wanted, stations, first + lane)[0]):
                put(chosen, k, symbols, lane, get(scales, 0, n, lane))
                for q in range(symbols):
                    put(chosen, k, q, lane, get(rows, q, n, lane))
        for k in range(count):
            explained[0, k] = inner(chosen, k, chosen, k, symbols)
            for t in range(columns):
                value = spread(0)
                for q in range(symbols):
                    value += conj(chosen[k, q]) * rows[q, start + t]
                found[k, t] = value * real(chosen[k, symbols])
        give(found, first, channels)
        give(explained, first, shares)
    return channels, shares[:, :, 0].real


@kernel
def likelihood_terms(pilots: Complex, amplitudes: Real, received: Complex) -> tuple[Real, Real]:
    """Return gₙ·pₙᴴR⁻¹pₙ and gₙ·‖YᴴR⁻¹pₙ‖² of every user.

    The slope of Y's log-likelihood in log gₙ is the second less M times the first.
    """
    (blocks, stations, symbols, columns), users = received.shape, pilots.shape[3]
    terms, start = np.empty((blocks, stations, 1, users), np.complex128), users + symbols
    rows, factor, scales = (
        zeros(symbols, start + columns),
        zeros(symbols, symbols),
        zeros(1, users + 1),
    )
    both = zeros(1, users)  # as the real and the imaginary part
    for first in range(0, blocks * stations, LANES):
        take(pilots, stations, first, rows)
        take(received, stations, first, rows, start)
        take(amplitudes, stations, first, scales)
        factor_training(rows, scales, factor)
        for n in range(users):
            expected, observed = spread(0), spread(0)
            for q in range(symbols):
                expected += power(rows[q, n])
            for t in range(columns):
                value = spread(0)
                for q in range(symbols):
                    value += conj(rows[q, n]) * rows[q, start + t]
                observed += power(value)
            both[0, n] = expected + 1j * observed
        give(both, first, terms)
    return terms[:, :, 0].real, terms[:, :, 0].imag


@kernel
def row_space(matrices: Complex) -> tuple[Complex, Complex]:
    """Return L and U with A = L·U, where L is lower triangular and U has orthonormal rows."""
    blocks, stations, size, columns = matrices.shape
    factors, bases = (
        np.empty((blocks, stations, size, size), np.complex128),
        np.empty_like(matrices),
    )
    rows, factor = zeros(size, columns), zeros(size, size)
    for first in range(0, blocks * stations, LANES):
        take(matrices, stations, first, rows)
        orthonormalise(rows, columns, factor, 2)
        give(factor, first, factors)
        give(rows, first, bases)
    return factors, bases


@kernel
def least_norm(matrices: Complex, targets: Complex) -> Complex:
    """Return the shortest X with A·X = targets, on those rows of A that are not zero."""
    (blocks, stations, size, columns), count = matrices.shape, targets.shape[3]
    solutions = np.empty((blocks, stations, columns, count), np.complex128)
    rows, factor, x = zeros(size, columns + count), zeros(size, size), zeros(columns, count)
    for first in range(0, blocks * stations, LANES):
        take(matrices, stations, first, rows)
        take(targets, stations, first, rows, columns)
        orthonormalise(rows, columns, factor)
        for k in range(count):
            for t in range(columns):
                x[t, k] = spread(0)
            # Backwards, with Björck's correction for the orthogonality that rounding has cost.
            for i in range(size - 1, -1, -1):
                step = rows[i, columns + k]
                for t in range(columns):
                    step -= rows[i, t] * x[t, k]
                for t in range(columns):
                    x[t, k] += step * conj(rows[i, t])
        give(x, first, solutions)
    return solutions
