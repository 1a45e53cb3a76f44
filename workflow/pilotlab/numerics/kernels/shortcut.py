"""The exact draw of (L, H·Uᴴ) under i.i.d. Rayleigh fading."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels.gram_schmidt import factor_training
from pilotlab.numerics.kernels.normals import runs
from pilotlab.numerics.kernels.vectors import add_multiple, inner, padded


def draw(
    rng: np.random.Generator, pilots: Complex, gains: Real, noise: float, antennas: int
) -> tuple[Complex, Complex]:
    """L (D, J, Q, Q) and the transpose of H·Uᴴ (D, J, Q, N), where Y = L·U.

    With Z = [H/√G; W/σ] white and [P·√G, σ·I] = C·Ω, the signal is Y = C·Ω·Z. Ω·Z is white too,
    so it equals B·U with Bartlett's triangular B, and L = C·B. The rest of Z is independent of
    Y, so Z·Uᴴ = Z₀ + Ωᴴ·(B − Ω·Z₀) for a fresh white Z₀.
    """
    (drops, cells, users), columns = gains.shape, np.arange(pilots.shape[1])
    # For each column: B's diagonal, the rest of B, and Z₀.
    lengths = 1 + 2 * columns[::-1] + 2 * (users + len(columns))
    variates = runs(rng, antennas - columns.astype(float), lengths, drops * cells)
    return _from_variates(variates, pilots, gains, noise)


@kernel
def _from_variates(
    variates: Real, pilots: Complex, gains: Real, noise: float
) -> tuple[Complex, Complex]:
    drops, cells, users = gains.shape
    symbols = pilots.shape[1]
    received = np.zeros((drops, cells, symbols, symbols), np.complex128)
    channels = np.empty((drops, cells, symbols, users), np.complex128)
    length = padded(users + symbols)
    omega = np.zeros((symbols, 2, length))
    white = np.zeros((symbols, 2, length))  # row t is column t of Z·Uᴴ, conjugated
    root = np.empty((symbols, symbols), np.complex128)
    bartlett = np.zeros((symbols, symbols), np.complex128)
    steps = np.empty(symbols, np.complex128)
    amplitudes = np.empty(users)
    half, at = np.sqrt(0.5), 0
    for d in range(drops):
        for j in range(cells):
            factor_training(pilots[d], gains[d, j], noise, omega, root, False)
            for t in range(symbols):
                bartlett[t, t] = np.sqrt(variates[at])
                at += 1
                for q in range(t + 1, symbols):
                    bartlett[q, t] = complex(half * variates[at], half * variates[at + 1])
                    at += 2
                for part in range(2):
                    for n in range(users + symbols):
                        white[t, part, n] = half * variates[np.uint64(at + n)]  # unsigned is faster
                    at += users + symbols
            for q in range(symbols):
                for t in range(symbols):
                    steps[t] = bartlett[q, t].conjugate() - inner(white, t, omega, q, length)
                for t in range(symbols):
                    add_multiple(white, t, steps[t], omega, q, length)
            for n in range(users):
                amplitudes[n] = np.sqrt(gains[d, j, n])
            for t in range(symbols):
                for n in range(users):
                    channels[d, j, t, n] = complex(
                        amplitudes[n] * white[t, 0, n], -amplitudes[n] * white[t, 1, n]
                    )
                for q in range(t, symbols):
                    for k in range(t, q + 1):
                        received[d, j, q, t] += root[q, k] * bartlett[k, t]
    return received, channels
