"""The exact draw of a training signal and its channels in Q columns, under Rayleigh fading.

Write Y = L·U, where U has orthonormal rows. With Z = [H/√G; W/σ] white and [P·√G, σ·I] = C·Ω, the
signal is Y = C·Ω·Z. Ω·Z is white too, so it equals B·U with Bartlett's triangular B, and L = C·B.
The rest of Z is independent of Y, so Z·Uᴴ = Z₀ + Ωᴴ·(B − Ω·Z₀) for a fresh white Z₀.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels.gram_schmidt import factor_training
from pilotlab.numerics.kernels.lanes import (
    LANES,
    add_multiple,
    conj,
    give,
    inner,
    put,
    real,
    spread,
    take,
    zeros,
)
from pilotlab.numerics.kernels.variates import fill_normal, gamma


@kernel
def draw(
    states: Integer, pilots: Complex, amplitudes: Real, antennas: int
) -> tuple[Complex, Complex]:
    """Return L, and the transpose of H·Uᴴ. `states` has a stream for each block and station."""
    stations, (symbols, users) = amplitudes.shape[1], pilots.shape[2:]
    blocks, length = len(states) // stations, users + symbols
    received = np.empty((blocks, stations, symbols, symbols), np.complex128)
    channels = np.empty((blocks, stations, symbols, users), np.complex128)
    omega, scales = zeros(symbols, length), zeros(1, users + 1)
    factor, bartlett, signal = (
        zeros(symbols, symbols),
        zeros(symbols, symbols),
        zeros(symbols, symbols),
    )
    white = zeros(symbols, length)  # row t is the conjugate of column t of Z·Uᴴ
    normals = np.empty(symbols * length + symbols * (symbols - 1) // 2, np.complex128)
    for first in range(0, len(states), LANES):
        for lane in range(min(LANES, len(states) - first)):
            state = fill_normal(states[first + lane], normals)
            for t in range(symbols):
                energy, state = gamma(state, antennas - t)
                put(bartlett, t, t, lane, np.sqrt(energy))
                for q in range(t + 1, symbols):
                    put(bartlett, q, t, lane, normals[symbols * length + q * (q - 1) // 2 + t])
                for n in range(length):
                    put(white, t, n, lane, normals[np.uint64(t * length + n)])
        take(pilots, stations, first, omega)
        take(amplitudes, stations, first, scales)
        factor_training(omega, scales, factor)
        for t in range(symbols):
            for q in range(symbols):
                step = conj(bartlett[q, t]) - inner(white, t, omega, q, length)
                add_multiple(white, t, step, omega, q, length)
                signal[q, t] = spread(0)
                for k in range(t, q + 1):
                    signal[q, t] += factor[q, k] * bartlett[k, t]
            for n in range(users):
                white[t, n] = conj(white[t, n]) * real(scales[0, n])
        give(signal, first, received)
        give(white, first, channels)
    return received, channels
