"""Invert many small Hermitian matrices side by side, one for each angular bin.

A Q×Q matrix is packed as Q² real numbers: on and below the diagonal its real parts, and above it
the imaginary parts of the mirrored entries. The bins are the last axis, so every loop vectorises.
"""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import set_products, subtract_products

_BLOCK = 32  # bins at a time, which then stay in the first cache


@helper
def _at(row: int, column: int) -> int:
    """The place of an entry of the lower triangle."""
    return row * (row + 1) // 2 + column


@helper
def _sweep(lower: Real, pivot: int, column: Real, scaled: Real, factors: Real) -> None:
    """The sweep operator, on the lower triangle of [[A, y], [yᴴ, ·]].

    After a sweep on each pivot of A, that has become −A⁻¹, and the last row yᴴ·A⁻¹.
    """
    one, reciprocal, diagonal = 0, 1, lower[_at(pivot, pivot), 0]
    for b in range(_BLOCK):
        factors[reciprocal, 0, b] = 1 / diagonal[b]
    for i in range(len(column)):
        entry = _at(max(i, pivot), min(i, pivot))
        if i > pivot:
            set_products(column, i, lower, entry, factors, one, _BLOCK)
        else:
            set_products(column, i, factors, one, lower, entry, _BLOCK)
        set_products(scaled, i, column, i, factors, reciprocal, _BLOCK)
        set_products(lower, entry, lower, entry, factors, reciprocal, _BLOCK)
    for b in range(_BLOCK):
        diagonal[b] = -factors[reciprocal, 0, b]
    for i in range(len(column)):
        for j in range(min(i + 1, len(column) - 1)):
            if i != pivot and j != pivot:
                subtract_products(lower, _at(i, j), scaled, i, column, j, _BLOCK)


@kernel
def invert_and_solve(packed: Real, loading: Real, vectors: Real) -> Real:
    """Overwrite the matrices A (S, Q, Q, bins) with (A + loading·I)⁻¹, and apply these to the
    vectors (S, real or imaginary, Q, bins). The loading is (S, bins)."""
    stations, size, _, bins = packed.shape
    solved, lower = np.empty(vectors.shape), np.zeros((_at(size, size), 2, _BLOCK))
    column, scaled = np.empty((size + 1, 2, _BLOCK)), np.empty((size + 1, 2, _BLOCK))
    factors = np.zeros((2, 2, _BLOCK))
    factors[0, 0] = 1
    for i in range(size):  # so that places past the last bin hold a matrix with an inverse
        lower[_at(i, i), 0] = 1
    for s in range(stations):
        for first in range(0, bins, _BLOCK):
            # An unsigned index spares the check for a negative one, so that the copies vectorise.
            start, count = np.uint64(first), np.uint64(min(_BLOCK, bins - first))
            for i in range(size):
                for j in range(i):
                    for b in range(count):
                        lower[_at(i, j), 0, b] = packed[s, i, j, start + b]
                        lower[_at(i, j), 1, b] = packed[s, j, i, start + b]
                for b in range(count):
                    lower[_at(i, i), 0, b] = packed[s, i, i, start + b] + loading[s, start + b]
                    lower[_at(i, i), 1, b] = 0
                for b in range(count):
                    lower[_at(size, i), 0, b] = vectors[s, 0, i, start + b]
                    lower[_at(size, i), 1, b] = -vectors[s, 1, i, start + b]
            for pivot in range(size):
                _sweep(lower, pivot, column, scaled, factors)
            for i in range(size):
                for j in range(i + 1):
                    for b in range(count):
                        packed[s, j, i, start + b] = -lower[_at(i, j), 1, b]
                    for b in range(count):
                        packed[s, i, j, start + b] = -lower[_at(i, j), 0, b]
                for b in range(count):
                    solved[s, 0, i, start + b] = lower[_at(size, i), 0, b]
                    solved[s, 1, i, start + b] = -lower[_at(size, i), 1, b]
    return solved
