"""Two ways to draw the channels and the training signal: on all antennas, or by the shortcut."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex, Real, power
from pilotlab.model.network import Network
from pilotlab.model.options import Part, choice
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.channels.drawing import fade
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.estimation.observation import receive
from pilotlab.simulation.records import Drop, of_own_users

_LONGEST_REDUCED = 128  # symbols. L costs Q³, which for longer pilots is more than it saves.


def can_reduce(network: Network) -> bool:
    return network.pilot_length <= min(network.antennas, _LONGEST_REDUCED)


@dataclass(frozen=True)
class Training:
    """What the stations receive, and the true channels in the same basis."""

    received: Complex  # Y or L, (D, J, Q, T)
    channels: Complex  # H or H·Uᴴ, (D, J, N, T)
    left_out: Callable[[], Real] | None = None  # as `Channels` has it
    aged: Complex | None = None  # the channels of the data, if those are others

    def at(self, station: int, basis: Callable[[Complex], Complex] = np.asarray) -> "Training":
        """Return the part of one station."""
        received, channels, aged = (
            values if values is None else basis(values[:, station : station + 1])
            for values in (self.received, self.channels, self.aged)
        )
        assert received is not None and channels is not None
        whole = self.left_out
        left_out = whole and (lambda: whole()[:, station : station + 1])
        return Training(received, channels, left_out, aged)

    def of_blocks(self, span: slice) -> "Training":
        """Return some of its fading blocks, before it is reduced."""
        aged = None if self.aged is None else self.aged[span]
        return Training(self.received[span], self.channels[span], aged=aged)

    def reduced(self) -> "Training":
        """Write Y = L·U and keep (L, H·Uᴴ): enough for any beam in the row space of Y."""
        root, basis = kernels.rows.orthonormalise(self.received)
        inside, whole = self.channels @ basis.mT, self.channels

        def left_out() -> Real:
            users = whole.shape[2] // whole.shape[1]
            rest = of_own_users(whole, users) - of_own_users(inside, users) @ basis.conj()
            return np.asarray(power(rest).sum(axis=-1))

        return Training(root, inside, left_out, None if self.aged is None else self.aged @ basis.mT)


def draw_antennas(
    rng: np.random.Generator, network: Network, pilots: Complex, links: LargeScaleFading
) -> Training:
    """Draw H and W at all M antennas, as `Steps` does."""
    channels = fade(rng, network, links, pilots)
    aged = None if channels.data is channels.training else channels.data
    received = receive(rng, pilots, channels, network.training_noise)
    return Training(received, channels.training, aged=aged)


def draw_shortcut(
    rng: np.random.Generator, network: Network, pilots: Complex, links: LargeScaleFading
) -> Training:
    """Draw (L, H·Uᴴ) directly, at a cost free of M. Exact for Rayleigh fading."""
    received, transposed = kernels.shortcut.draw(
        rng, pilots, links.gains, network.training_noise, network.antennas
    )
    return Training(received, transposed.swapaxes(-1, -2))


def draw_left_out(rng: Callable[[], np.random.Generator], network: Network, drop: Drop) -> Real:
    """Draw the energy of each own user's channel outside the row space of Y; (D, J, K).

    In each of those M − Q directions, the channel has the variance of its MMSE estimate's error.
    """
    gains, pilots = drop.links.gains, drop.pilots
    root = kernels.cholesky.root(pilots, gains, network.training_noise)
    own_pilots = pilots.reshape(*pilots.shape[:2], -1, drop.users).swapaxes(1, 2)
    own = of_own_users(gains, drop.users)
    variances = own * (1 - own * column_power(kernels.cholesky.whiten(root, own_pilots))).clip(
        min=0
    )
    return np.asarray(
        variances * rng().gamma(network.antennas - network.pilot_length, size=own.shape)
    )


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
