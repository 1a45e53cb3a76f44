"""The two directions of the data."""

from collections.abc import Callable
from dataclasses import dataclass

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.needs import Need
from pilotlab.model.options import Part, choice
from pilotlab.numerics import kernels
from pilotlab.simulation.power.downlink import DOWNLINK_POWER


@dataclass(frozen=True, eq=False, kw_only=True)
class Link(Part[Callable[[Complex, Real, Real, int], Real]]):
    """`run` is as `kernels.products.received_powers`, and splits each user's received power."""

    is_uplink: bool = False
    estimating_takes: tuple[Need, ...] = ()  # for the bounds whose receiver estimates its channel


def downlink(amplitudes: Complex, of_beams: Real, of_users: Real, first: int) -> Real:
    """A user hears every beam, through the channels of the stations that send it."""
    return kernels.products.received_powers(amplitudes, of_beams, of_users, first, False)


def uplink(amplitudes: Complex, of_beams: Real, of_users: Real, first: int) -> Real:
    """A beam hears every user."""
    return kernels.products.received_powers(amplitudes, of_beams, of_users, first, True)


LINKS = {
    # Its user pays for learning its channel in each block.
    "downlink": Link(
        downlink,
        "downlink",
        (DOWNLINK_POWER,),
        displaces=("weights",),
        estimating_takes=(Need.COHERENCE_BLOCK,),
    ),
    # Its bound rests on the MMSE estimate from the true statistics.
    "uplink": Link(
        uplink,
        "uplink",
        is_uplink=True,
        estimating_takes=(Need.COVARIANCES, Need.STILL_CHANNEL, Need.ONE_POWER),
    ),
}
WITH_A_RATE = "rate among the `metrics`"
LINK = choice("link", LINKS, takes=WITH_A_RATE)
