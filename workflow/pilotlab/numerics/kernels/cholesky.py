"""Work with the covariance R = P·G·Pᴴ + σ²·I through its Cholesky factor C."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels.gram_schmidt import factor_training
from pilotlab.numerics.kernels.vectors import padded


@kernel
def root(pilots: Complex, gains: Real, noise: float) -> Complex:
    """C (D, J, Q, Q), from pilots (D, Q, N) and gains (D, J, N)."""
    drops, cells, users = gains.shape
    symbols = pilots.shape[1]
    roots = np.empty((drops, cells, symbols, symbols), np.complex128)
    rows = np.empty((symbols, 2, padded(users + symbols)))
    for d in range(drops):
        for j in range(cells):
            factor_training(pilots[d], gains[d, j], noise, rows, roots[d, j], True)
    return roots


@kernel
def whiten(roots: Complex, matrices: Complex) -> Complex:
    """C⁻¹·X for matrices X (D, J, Q, columns), by forward substitution."""
    drops, cells, symbols, columns = matrices.shape
    solved = np.empty(matrices.shape, np.complex128)
    for d in range(drops):
        for j in range(cells):
            for q in range(symbols):
                scale = 1 / roots[d, j, q, q].real
                for c in range(columns):
                    value = matrices[d, j, q, c]
                    for k in range(q):
                        value -= roots[d, j, q, k] * solved[d, j, k, c]
                    solved[d, j, q, c] = complex(scale * value.real, scale * value.imag)
    return solved


@kernel
def likelihood_terms(
    pilots: Complex, gains: Real, noise: float, received: Complex
) -> tuple[Real, Real]:
    """gₙ·pₙᴴR⁻¹pₙ and gₙ·‖YᴴR⁻¹pₙ‖², each (D, J, N), and zero where gₙ is.

    The slope of Y's log-likelihood in log gₙ is the second less M times the first.
    """
    drops, cells, users = gains.shape
    symbols, columns = received.shape[2:]
    expected = np.zeros((drops, cells, users))
    observed = np.zeros((drops, cells, users))
    rows = np.empty((symbols, 2, padded(users + symbols)))  # column n becomes √gₙ·C⁻¹·pₙ
    factor = np.empty((symbols, symbols), np.complex128)
    whitened = np.empty(symbols, np.complex128)
    real, imag, norms, energy = np.empty(users), np.empty(users), np.empty(users), np.empty(users)
    for d in range(drops):
        for j in range(cells):
            active = factor_training(pilots[d], gains[d, j], noise, rows, factor, True)
            for n in range(active):
                norms[n] = energy[n] = 0.0
            for q in range(symbols):
                for n in range(active):
                    norms[n] += rows[q, 0, n] ** 2 + rows[q, 1, n] ** 2
            for t in range(columns):
                for n in range(active):
                    real[n] = imag[n] = 0.0
                for q in range(symbols):
                    value = received[d, j, q, t]
                    for k in range(q):
                        value -= factor[q, k] * whitened[k]
                    value *= 1 / factor[q, q].real
                    whitened[q] = value
                    for n in range(active):
                        real[n] += value.real * rows[q, 0, n] + value.imag * rows[q, 1, n]
                        imag[n] += value.real * rows[q, 1, n] - value.imag * rows[q, 0, n]
                for n in range(active):
                    energy[n] += real[n] ** 2 + imag[n] ** 2
            column = 0
            for n in range(users):
                if gains[d, j, n] > 0:
                    expected[d, j, n], observed[d, j, n] = norms[column], energy[column]
                    column += 1
    return expected, observed
