"""Step 5 of a drop: the rate that each user gets from the beams."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.engine import kernels
from pilotlab.engine.linalg import column_power
from pilotlab.model.arrays import Complex, Real
from pilotlab.model.network import Network
from pilotlab.model.options import Options, Part, choice

POWER_PARTS = ("signal", "own_cell", "other_cell", "noise")


@dataclass(frozen=True)
class ReceivedPower:
    """Powers (D, J, K) in units of the downlink noise."""

    signal: Real
    own_cell: Real
    other_cell: Real

    @property
    def sinr(self) -> Real:
        ratio: Real = self.signal / (self.own_cell + self.other_cell + 1)
        return ratio

    def shares(self) -> Real:
        """The mean share of each of POWER_PARTS in a user's received power; (D, 4)."""
        parts = np.stack([self.signal, self.own_cell, self.other_cell, np.ones_like(self.signal)])
        shares: Real = (parts / parts.sum(axis=0)).mean(axis=(2, 3)).T
        return shares

    def levels_db(self) -> Real:
        """The mean of 10·log₁₀(1 + power/noise) for each of POWER_PARTS; (D, 4).

        The noise alone is 0 dB. A plain mean of powers would be ruled by the user nearest to a
        station.
        """
        parts = np.stack([self.signal, self.own_cell, self.other_cell, np.zeros_like(self.signal)])
        levels: Real = 10 / np.log(10) * np.log(1 + parts).mean(axis=(2, 3)).T
        return levels


def received_power(channels: Complex, beams: Complex, noise: float) -> ReceivedPower:
    """User n gets |H[n]·v|²/‖v‖² from beam v, H being the channel of the station that sends it.

    channels is (D, J, N, T) and beams (D, J, T, K).
    """
    drops, cells, _, users = beams.shape
    beams = beams * (1 / np.sqrt(noise * column_power(beams)))[..., None, :]
    parts = kernels.products.split_power(beams.swapaxes(-1, -2) @ channels.swapaxes(-1, -2))
    return ReceivedPower(*parts.reshape(3, drops, cells, users))


def effective_rate(sinr: Real, pilot_length: int) -> Real:
    """(K/Q)·log₂(1 + SINR), in bit/s/Hz."""
    rate: Real = sinr.shape[-1] / pilot_length / np.log(2) * np.log1p(sinr)
    return rate


@dataclass(frozen=True)
class Measured:
    rate: Real  # (D, J, K), in bit/s/Hz
    sinr: Real  # (D, J, K)
    power: ReceivedPower


def downlink(channels: Complex, beams: Complex, network: Network, options: Options) -> Measured:
    """The paper's measure: a user knows its effective channel, and training costs nothing."""
    received = received_power(channels, beams, network.downlink_noise_for(beams.shape[-1]))
    sinr = received.sinr
    return Measured(effective_rate(sinr, network.pilot_length), sinr, received)


LINKS: dict[str, Part[Callable[[Complex, Complex, Network, Options], Measured]]] = {
    "downlink": Part(downlink, "downlink"),
}
LINK = choice("link", LINKS)
