"""Two ways to draw the channels and the training signal: on all antennas, or by the shortcut."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.network import Network
from pilotlab.model.options import Part, choice
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.fading import draw_channels
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.estimation.observation import receive


@dataclass(frozen=True)
class Training:
    """What the stations receive, and the true channels in the same basis."""

    received: Complex  # Y or L, (D, J, Q, T)
    channels: Complex  # H or H·Uᴴ, (D, J, N, T)

    def reduced(self) -> "Training":
        """Write Y = L·U and keep (L, H·Uᴴ): enough for any beam in the row space of Y."""
        root, basis = kernels.rows.orthonormalise(self.received)
        return Training(root, self.channels @ basis.swapaxes(-1, -2))


def draw_antennas(
    rng: np.random.Generator, network: Network, pilots: Complex, links: LargeScaleFading
) -> Training:
    """Draw H and W at all M antennas, as `Steps` does."""
    channels = draw_channels(rng, network, links)
    return Training(receive(rng, pilots, channels, network.training_noise), channels)


def draw_shortcut(
    rng: np.random.Generator, network: Network, pilots: Complex, links: LargeScaleFading
) -> Training:
    """Draw (L, H·Uᴴ) directly, at a cost free of M. Exact for Rayleigh fading."""
    received, transposed = kernels.shortcut.draw(
        rng, pilots, links.gains, network.training_noise, network.antennas
    )
    return Training(received, transposed.swapaxes(-1, -2))


@dataclass(frozen=True)
class Sampler(Part[Callable[[np.random.Generator, Network, Complex, LargeScaleFading], Training]]):
    reduces: bool = False  # it draws L for Y, which is exact under Rayleigh fading only

    def columns(self, network: Network) -> int:
        """T."""
        return network.pilot_length if self.reduces else network.antennas


SAMPLERS = {
    "shortcut": Sampler(draw_shortcut, "the shortcut", reduces=True),
    "antennas": Sampler(draw_antennas, "all antennas"),
}
SAMPLER = choice("sampler", SAMPLERS)
