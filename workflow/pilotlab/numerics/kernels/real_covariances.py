"""Build and draw from the real form of Toeplitz covariances."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels.vectors import COMBINED, combine


@kernel
def from_lags(real: Real, imag: Real) -> Real:
    """Re R − (Im R)·X, (N, M, M), from each R's entries at the lags 1 − M … M − 1."""
    users, size = len(real), (real.shape[1] + 1) // 2
    matrices, reversed_imag = np.empty((users, size, size)), imag[:, ::-1].copy()
    for n in range(users):
        for a in range(size):
            row, toeplitz, hankel = matrices[n, a], real[n, size - 1 - a :], reversed_imag[n, a:]
            for b in range(size):
                row[b] = toeplitz[b] - hankel[b]
    return matrices


@kernel
def colour(root: Real, white: Real, channels: Complex) -> None:
    """channels = (root·white)ᵀ, for a lower triangle. `white` is (M, blocks), viewed as real.

    At these sizes BLAS gains nothing from a triangle, and it leaves its result in the wrong order.
    """
    size, blocks = len(root), len(channels)
    strip, product = np.zeros((size, COMBINED)), np.empty((1, COMBINED))
    for first in range(0, blocks, COMBINED // 2):
        count = min(COMBINED // 2, blocks - first)
        for m in range(size):
            source = white[m, 2 * first :]
            for c in range(2 * count):
                strip[m, c] = source[c]
            combine(product, 0, root, m, strip, 0, m + 1)
            for b in range(count):
                channels[np.uint64(first + b), m] = complex(
                    product[0, 2 * b], product[0, 2 * b + 1]
                )
