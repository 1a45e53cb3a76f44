"""The factor of the training covariance, for the sampler and the estimators alike."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import helper
from pilotlab.numerics.kernels.vectors import add_multiple, inner, padded, scale


@helper
def factor_training(
    pilots: Complex, gains: Real, noise: float, rows: Real, root: Complex, compact: bool
) -> int:
    """Factor [P·√G, σ·I] = root·rows, root lower triangular and rows orthonormal.

    root is the Cholesky factor of R = P·G·Pᴴ + σ²·I. Gram–Schmidt finds it without forming R,
    in which a user centimetres from the station would round the noise away. If `compact`, users of
    zero gain get no column. The number that do is returned.
    """
    symbols, users = pilots.shape
    length = 0
    for n in range(users):
        if gains[n] > 0 or not compact:
            amplitude = np.sqrt(gains[n])
            for q in range(symbols):
                rows[q, 0, length] = amplitude * pilots[q, n].real
                rows[q, 1, length] = amplitude * pilots[q, n].imag
            length += 1
    active, length = length, padded(length + symbols)
    for q in range(symbols):
        for n in range(active, length):
            rows[q, 0, n] = rows[q, 1, n] = 0.0
        rows[q, 0, active + q] = np.sqrt(noise)
    for q in range(symbols):
        norm = np.sqrt(inner(rows, q, rows, q, length).real)
        root[q, q] = norm
        scale(rows, q, 1 / norm, length)
        for later in range(q + 1, symbols):
            root[later, q] = inner(rows, later, rows, q, length)
            root[q, later] = 0
        for later in range(q + 1, symbols):
            add_multiple(rows, later, -root[later, q], rows, q, length)
    return active
