"""The exponential model: R[m, n] = g·(r·exp(iπ·sin φ))^(n − m) for n ≥ m, at the bearing φ."""

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.values import number
from pilotlab.numerics import kernels

CORRELATION_FACTOR = Option("correlation_factor", 0.5, number(0, 1), title="Correlation factor, r")


def _neighbours(network: Network, sight_lines: Complex) -> Complex:
    """Return the correlation of two antennas next to each other."""
    return np.asarray(
        network[CORRELATION_FACTOR] * np.exp(1j * np.pi * np.sin(np.angle(sight_lines)))
    )


def exponential(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Along the array this is an autoregressive process of first order; (D, J, N, M)."""
    fading = kernels.normals.complex_normal(rng, network.antennas, *sight_lines.shape)
    fading[1:] *= np.sqrt(1 - network[CORRELATION_FACTOR] ** 2)
    step = _neighbours(network, sight_lines)
    for antenna in range(1, network.antennas):
        fading[antenna] += step * fading[antenna - 1]
    return np.moveaxis(fading, 0, -1)


def exponential_rows(network: Network, sight_lines: Complex) -> Complex:
    return np.asarray(_neighbours(network, sight_lines)[:, None] ** np.arange(network.antennas))
