"""The powers that the beams deliver, on the downlink and on the uplink."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Options, Part, choice
from pilotlab.numerics import kernels
from pilotlab.simulation.estimation.angular_bins import BinnedCovariance
from pilotlab.simulation.estimation.channel_estimates import Residual
from pilotlab.simulation.power.downlink import DOWNLINK_POWER, POWER_EXPONENT

POWER_PARTS = ("signal", "own_cell", "other_cell", "noise")


def amplitudes_of(channels: Complex, beams: Complex) -> Complex:
    """H[n]·v for channels (D, J, N, T) and beams (D, J, T, K); (D, J, K, N)."""
    return beams.swapaxes(-1, -2) @ channels.swapaxes(-1, -2)


@dataclass(frozen=True)
class Link(Part[Callable[[Complex, int], Real]]):
    """`run` takes amplitudes and the number of their first station. It returns what these stations
    add to each user's signal, own-cell and other-cell interference; (3, D, N)."""

    noise: Callable[[Network, int], float] = Network.downlink_noise_for


def downlink(amplitudes: Complex, first: int) -> Real:
    """A user hears every beam, through the channel of the station that sends it."""
    return kernels.products.received_powers(amplitudes, first, False)


def uplink(amplitudes: Complex, first: int) -> Real:
    """A beam hears every user."""
    return kernels.products.received_powers(amplitudes, first, True)


LINKS = {
    "downlink": Link(downlink, "downlink", (POWER_EXPONENT,), knows=Knowledge.NOTHING),
    "uplink": Link(
        uplink,
        "uplink",
        noise=lambda network, users: network.uplink_noise,
        displaces=(DOWNLINK_POWER.name,),
        knows=Knowledge.NOTHING,
    ),
}
LINK = choice("link", LINKS)


def link_noise(network: Network, users: int, options: Options) -> float:
    return LINK.chosen(options).noise(network, users)


def estimated_sinr(
    amplitudes: Complex, errors: Residual, beams: Complex, first: int, noise: float
) -> Real:
    """|ĥₙv|² / (Σ_{m≠n} |ĥₘv|² + vᴴ(Σ Cₘ + σ²I)v) for beams of unit norm; (D, J, K).

    `amplitudes` are the beams' through the estimates ĥ, and `errors` is Σ Cₘ.
    """
    assert not isinstance(errors, BinnedCovariance)  # which only learned angles have
    drops, cells, _, users = beams.shape
    parts = uplink(amplitudes, first).reshape(3, drops, -1, users)
    signal, own_cell, other_cell = parts[:, :, first : first + cells]
    return np.asarray(signal / (own_cell + other_cell + errors.along(beams) + noise))
