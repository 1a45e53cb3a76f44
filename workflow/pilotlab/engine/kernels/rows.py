"""Vector steps on matrices stored as (row, real or imaginary, column), which vectorise well."""

import numpy as np

from pilotlab.arrays import Complex, Real
from pilotlab.engine.kernels.compile import helper

_LANES = 16  # a loop of a multiple of this has no slow scalar tail


@helper
def padded(length: int) -> int:
    """The length to give rows, filled with zeros."""
    return (length + _LANES - 1) // _LANES * _LANES


@helper
def inner(a: Real, i: int, b: Real, k: int, length: int) -> complex:
    """Σ a[i]·conj(b[k])."""
    real = imag = 0.0
    for n in range(length):
        real += a[i, 0, n] * b[k, 0, n] + a[i, 1, n] * b[k, 1, n]
        imag += a[i, 1, n] * b[k, 0, n] - a[i, 0, n] * b[k, 1, n]
    return complex(real, imag)


@helper
def add_multiple(a: Real, i: int, factor: complex, b: Real, k: int, length: int) -> None:
    """a[i] += factor·b[k]."""
    for n in range(length):
        real, imag = b[k, 0, n], b[k, 1, n]
        a[i, 0, n] += factor.real * real - factor.imag * imag
        a[i, 1, n] += factor.real * imag + factor.imag * real


@helper
def factor_training(pilots: Complex, gains: Real, noise: float, rows: Real, root: Complex) -> int:
    """Factor [P·√G, σ·I] = root·rows, root lower triangular and rows orthonormal.

    root is the Cholesky factor of R = P·G·Pᴴ + σ²·I. Gram–Schmidt finds it without forming R,
    in which a user centimetres from the station would round the noise away. Users of zero gain
    get no column; the number that do is returned.
    """
    symbols, users = pilots.shape
    length = 0
    for n in range(users):
        if gains[n] > 0:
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
        scale = 1 / norm
        for n in range(length):
            rows[q, 0, n] *= scale
            rows[q, 1, n] *= scale
        for later in range(q + 1, symbols):
            root[later, q] = inner(rows, later, rows, q, length)
            root[q, later] = 0
        for later in range(q + 1, symbols):
            add_multiple(rows, later, -root[later, q], rows, q, length)
    return active
