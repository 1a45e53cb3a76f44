"""Invert many small Hermitian matrices side by side, one for each angular bin.

A Q×Q matrix is packed as Q² real numbers: on and below the diagonal its real parts, and above it
the imaginary parts of the mirrored entries. The bins are the last axis, so every loop vectorises.
"""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.numerics.compiling import helper, kernel


@helper
def _sweep(packed: Real, pivot: int, real: Real, imag: Real, reciprocal: Real) -> None:
    """The sweep operator. After a sweep on every pivot, the matrices are minus their inverses."""
    size, _, bins = packed.shape
    for b in range(bins):
        reciprocal[b] = 1 / packed[pivot, pivot, b]
        packed[pivot, pivot, b] = -reciprocal[b]
    for i in range(size):
        if i == pivot:
            continue
        high, low, sign = (i, pivot, 1.0) if i > pivot else (pivot, i, -1.0)
        for b in range(bins):
            real[i, b], imag[i, b] = packed[high, low, b], sign * packed[low, high, b]
        for b in range(bins):
            x, y = real[i, b] * reciprocal[b], imag[i, b] * reciprocal[b]
            packed[high, low, b], packed[low, high, b] = x, sign * y
            packed[i, i, b] -= x * real[i, b] + y * imag[i, b]
        for j in range(i):
            if j != pivot:
                for b in range(bins):
                    x, y = packed[high, low, b], sign * packed[low, high, b]
                    packed[i, j, b] -= x * real[j, b] + y * imag[j, b]
                    packed[j, i, b] -= y * real[j, b] - x * imag[j, b]


@helper
def _multiply(packed: Real, vectors: Real, products: Real) -> None:
    size, _, bins = packed.shape
    for i in range(size):
        for part in range(2):
            for b in range(bins):
                products[part, i, b] = packed[i, i, b] * vectors[part, i, b]
        for j in range(i):
            for row, column, sign in ((i, j, 1.0), (j, i, -1.0)):
                for b in range(bins):
                    x, y = packed[i, j, b], sign * packed[j, i, b]
                    u, v = vectors[0, column, b], vectors[1, column, b]
                    products[0, row, b] += x * u - y * v
                    products[1, row, b] += x * v + y * u


@kernel
def invert_and_solve(packed: Real, loading: Real, vectors: Real) -> Real:
    """Overwrite the matrices A (S, Q, Q, bins) with (A + loading·I)⁻¹, and apply these to the
    vectors (S, real or imaginary, Q, bins). The loading is (S, bins)."""
    stations, size, _, bins = packed.shape
    solved = np.empty(vectors.shape)
    real, imag, reciprocal = np.empty((size, bins)), np.empty((size, bins)), np.empty(bins)
    for s in range(stations):
        matrices = packed[s]
        for i in range(size):
            for b in range(bins):
                matrices[i, i, b] += loading[s, b]
        for pivot in range(size):
            _sweep(matrices, pivot, real, imag, reciprocal)
        flat = matrices.reshape(-1)
        for n in range(len(flat)):
            flat[n] = -flat[n]
        _multiply(matrices, vectors[s], solved[s])
    return solved
