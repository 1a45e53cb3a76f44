"""Regularised beams by Cholesky's method, for the systems that are too large for Gram–Schmidt."""

import numpy as np

from pilotlab.model.array_types import Complex, Integer
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    LANES,
    Lanes,
    add_multiple,
    conj,
    give,
    inner,
    problem,
    put,
    real,
    reciprocal,
    root,
    spread,
    take,
    zeros,
)

_ROUNDING = 1e-15


@helper
def _add_products(rows: Lanes, size: int, system: Lanes) -> None:
    """Add rows·rowsᴴ to the lower triangle. Taking 2×2 entries at a time halves the loads.

    Both matrices have a spare row, and the system a spare column, for an odd size.
    """
    for i in range(0, size, 2):
        for k in range(0, i + 1, 2):
            a, b, c, d = system[i, k], system[i, k + 1], system[i + 1, k], system[i + 1, k + 1]
            for t in range(rows.shape[1]):
                left, right = conj(rows[k, t]), conj(rows[k + 1, t])
                a, b = a + rows[i, t] * left, b + rows[i, t] * right
                c, d = c + rows[i + 1, t] * left, d + rows[i + 1, t] * right
            system[i, k], system[i, k + 1], system[i + 1, k], system[i + 1, k + 1] = a, b, c, d


@helper
def factorise(system: Lanes, size: int) -> None:
    """Replace the lower triangle by Cholesky's factor, with the reciprocal of its diagonal."""
    for i in range(size):
        for k in range(i):
            system[i, k] = (system[i, k] - inner(system, i, system, k, k)) * real(system[k, k])
        rest = system[i, i] * (1 + _ROUNDING * size) - inner(system, i, system, i, i)
        system[i, i] = reciprocal(root(rest))


@helper
def solve(system: Lanes, size: int, targets: Lanes) -> None:
    """Replace the rows `targets` by targets·S⁻¹, from the lower triangle of S."""
    factorise(system, size)
    for n in range(len(targets)):
        for k in range(size):
            targets[n, k] = (targets[n, k] - inner(targets, n, system, k, k)) * real(system[k, k])
        for k in range(size - 1, -1, -1):
            targets[n, k] *= real(system[k, k])
            add_multiple(targets, n, 0 - targets[n, k], system, k, k)


@kernel
def among_antennas(rows: Complex, loading: Complex, wanted: Complex) -> Complex:
    """Return wanted·(AᴴA + Z)⁻¹, for the rows A and the loading Z of each block and station."""
    blocks, stations, count, size = rows.shape
    solved = np.empty(wanted.shape, np.complex128)
    columns, system = zeros(size + 1, count), zeros(size + 1, size + 1)
    targets = zeros(wanted.shape[2], size)
    for first in range(0, blocks * stations, LANES):
        for lane in range(LANES):
            source = problem(rows, stations, first + lane)
            for n in range(count):
                for m in range(size):
                    put(columns, m, n, lane, source[n, m].conjugate())
        take(loading, stations, first, system)
        take(wanted, stations, first, targets)
        _add_products(columns, size, system)
        solve(system, size, targets)
        give(targets, first, solved)
    return solved


@helper
def _times(
    row: Lanes, weights: Lanes, antennas: int, is_adjoint: bool, products: Lanes, n: int
) -> None:
    """Set products[n] to the row times X or its adjoint. `weights` has X's diagonal blocks."""
    side = weights.shape[1]
    for place in range(len(weights) // side):
        top = place * side
        for start in range(place * antennas, (place + 1) * antennas, side):
            for a in range(side):
                value = spread(0)
                for b in range(side):
                    value += row[0, start + b] * (
                        conj(weights[top + a, b]) if is_adjoint else weights[top + b, a]
                    )
                products[n, start + a] = value


@kernel
def over_a_cluster(
    channels: Complex, whitening: Complex, stations: Integer, counted: Integer, own: Integer
) -> Complex:
    """Return the own rows of Ĥ·(ĤᴴĤ + Z)⁻¹, as (block, user, station, antenna).

    Ĥ has the counted users' rows of the channels (block, station, user, antenna), over all these
    stations. Z is block diagonal. Its inverse is X·Xᴴ, with the `whitening` X of each block and
    station, which may be 1×1 for a multiple of I. The system is solved among the users.
    """
    blocks, antennas, count, size = len(channels), channels.shape[3], len(counted), len(stations)
    solved, side = (
        np.empty((blocks, 1, len(own), size * antennas), np.complex128),
        whitening.shape[3],
    )
    rows, system = zeros(count + 1, size * antennas), zeros(count + 1, count + 1)
    weights, targets = zeros(size * side, side), zeros(len(own), count)
    beams, row = zeros(len(own), size * antennas), zeros(1, size * antennas)
    for first in range(0, blocks, LANES):
        take(whitening.reshape(len(whitening), 1, -1, side), 1, first, weights)
        for n, user in enumerate(counted):
            for lane in range(LANES):
                block = min(first + lane, blocks - 1)
                for place, station in enumerate(stations):
                    for a in range(antennas):
                        put(row, 0, place * antennas + a, lane, channels[block, station, user, a])
            _times(row, weights, antennas, False, rows, n)
            for k in range(n + 1):
                system[n, k] = spread(int(k == n))
            for k in range(len(own)):
                targets[k, n] = spread(int(user == own[k]))
        _add_products(rows, count, system)
        solve(system, count, targets)
        for k in range(len(own)):
            for t in range(size * antennas):
                row[0, t] = spread(0)
            for n in range(count):
                add_multiple(row, 0, targets[k, n], rows, n, size * antennas)
            _times(row, weights, antennas, True, beams, k)
        give(beams, first, solved)
    return solved.reshape(blocks, len(own), size, antennas)
