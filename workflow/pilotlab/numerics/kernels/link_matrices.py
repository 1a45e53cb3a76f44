"""Multiply each link's row by that link's own matrix, with a fading block in each lane.

The matrices are (station, user, M, M), in the basis that `simulation.covariances.dense` describes.
The products are returned at the antennas, as (block, station, user, M).
"""

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    LANES,
    Lanes,
    add_multiple,
    columns_for,
    get,
    put,
    spread,
    take,
    zeros,
)

_SHORT_ROW = 16


@helper
def _multiply(row: Lanes, matrix: Complex, is_upper: bool, first: int, products: Complex) -> None:
    """Store row[0]·matrix in some blocks of `products` (block, M). row[1] is room to work in.

    The row ends in three zeros, so that four of its entries can be taken at a time.
    """
    last = len(matrix) - 1
    for m in range(last + 1):
        row[1, m] = spread(0)
    for k in range(0, last + 1, 4):
        a, b, c, d = (
            matrix[k],
            matrix[min(k + 1, last)],
            matrix[min(k + 2, last)],
            matrix[min(k + 3, last)],
        )
        w, x, y, z = row[0, k], row[0, k + 1], row[0, k + 2], row[0, k + 3]
        for m in range(np.uint64(k * is_upper), np.uint64(last + 1)):
            row[1, m] = row[1, m] + w * a[m] + x * b[m] + y * c[m] + z * d[m]
    for m in range(last + 1):
        row[0, m] = (row[1, m] - 1j * row[1, last - m]) * np.sqrt(0.5)
    for lane in range(min(LANES, len(products) - first)):
        for m in range(last + 1):
            products[first + lane, m] = get(row, 0, m, lane)


@helper
def _turns(users: int, blocks: int, antennas: int) -> list[tuple[int, int]]:
    """Return each user with each first block of the lanes, in the order that suits the cache.

    A large matrix should stay there for all blocks, and short rows be taken as they lie in memory.
    """
    if antennas > _SHORT_ROW:
        return [(n, first) for n in range(users) for first in range(0, blocks, LANES)]
    return [(n, first) for first in range(0, blocks, LANES) for n in range(users)]


@kernel
def colour(white: Complex, roots: Complex) -> None:
    """Multiply white rows by their links' upper triangular roots, in place."""
    blocks, stations, users, antennas = white.shape
    row = zeros(2, antennas + 3)
    turns = _turns(users, blocks, antennas)
    for j in range(stations):
        for n, first in turns:
            for lane in range(min(LANES, blocks - first)):
                for m in range(antennas):
                    put(row, 0, m, lane, white[first + lane, j, n, m])
            _multiply(row, roots[j, n], True, first, white[:, j, n])


@kernel
def despread_times(signals: Complex, pilots: Complex, matrices: Complex) -> Complex:
    """Return pₙᴴ·Y·Rₙ, for signals (block, station, Q, M) in the matrices' basis."""
    (blocks, stations, symbols, antennas), users = signals.shape, pilots.shape[1]
    products = np.empty((blocks, stations, users, antennas), np.complex128)
    rows, row = zeros(symbols * columns_for(blocks), antennas), zeros(2, antennas + 3)
    turns = _turns(users, blocks, antennas)
    for j in range(stations):
        for first in range(0, blocks, LANES):
            take(signals[:, j : j + 1], 1, first, rows[first // LANES * symbols :])
        for n, first in turns:
            for m in range(antennas):
                row[0, m] = spread(0)
            for q in range(symbols):
                if pilots[q, n]:
                    code = spread(pilots[q, n].conjugate())
                    add_multiple(row, 0, code, rows, first // LANES * symbols + q, antennas)
            _multiply(row, matrices[j, n], False, first, products[:, j, n])
    return products
