"""From what the users receive in a drop's fading blocks to each one's rate.

The bounds are those of Björnson, Hoydis and Sanguinetti, *Massive MIMO Networks* (2017). Each
function returns the SINR that gives the rate, (D, cell, K).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real, power
from pilotlab.model.case import Case
from pilotlab.model.needs import Need
from pilotlab.model.network import Network
from pilotlab.model.options import Choice, Options, Part, choice
from pilotlab.simulation.hardware.front_end import is_distorting
from pilotlab.simulation.measures.links import LINK, WITH_A_RATE

FEWEST_REALISATIONS, USUAL_REALISATIONS = 20, 100  # for moments
POWER_PARTS = ("signal", "own_cell", "other_cell", "noise")


class Reception(NamedTuple):
    """What each user's receiver gets, over (D drops, R fading blocks, cell, K), in units of σ²."""

    powers: Real  # signal, own-cell and other-cell interference, along a last axis
    noise: Real  # 1 on the downlink, or the energy of the beam on the uplink; and any distortion
    own: Complex | None = None  # the signal's amplitude
    in_cell: Complex | None = (
        None  # on the downlink, every amplitude inside a cell: (…, beam, user)
    )
    # On the uplink, as the station reckons them: the signal's amplitude, and all other power.
    estimated_own: Complex | None = None
    estimated_rest: Real | None = None

    @classmethod
    def of(cls, measured: Mapping[str, Any]) -> "Reception":
        found = cls(**{name: measured[name] for name in cls._fields if name in measured})
        if "distortion" not in measured:
            return found
        return found._replace(noise=found.noise + measured["distortion"])

    @property
    def over_noise(self) -> Real:
        """The three powers over the noise, along a first axis."""
        return np.moveaxis(self.powers, -1, 0) / self.noise


def _ergodic(sinr: Real) -> Real:
    return sinr[:, 0] if sinr.shape[1] == 1 else np.expm1(np.log1p(sinr).mean(axis=1))


def none(received: Reception, network: Network) -> Real:
    """The paper's measure: the receiver knows its effective channel in every block."""
    signal, own_cell, other_cell = received.over_noise
    return _ergodic(signal / (own_cell + other_cell + 1))


def without_bias(sinr: Real, replicas: Real) -> Real:
    """Return the SINR of the jackknifed rate. Each replica (D, R, …) leaves out one fading block.

    The square of a sample mean is too large by the variance of that mean. Over R blocks, the
    replicas have R/(R − 1) times that bias, which tells its size.
    """
    blocks = replicas.shape[1]
    return np.expm1(
        (blocks * np.log1p(sinr) - (blocks - 1) * np.log1p(replicas).mean(axis=1)).clip(min=0)
    )


def hardening(received: Reception, network: Network) -> Real:
    """Theorems 4.4 and 4.6: the receiver knows only the mean, and the rest counts as noise."""
    own = received.own
    assert own is not None
    others, mean = own.shape[1] - 1, own.mean(axis=1, keepdims=True)
    shifts = (mean - own) / others  # of the mean, if a block is left out
    rest = received.powers[..., 1] + received.powers[..., 2] + received.noise + power(mean - own)
    disturbance = rest.mean(axis=1, keepdims=True)
    left_out = disturbance + (disturbance - rest) / others - power(shifts)
    return without_bias((power(mean) / disturbance)[:, 0], power(mean + shifts) / left_out)


def _decoded_by_the_estimate(received: Reception) -> Real:
    """Return what a decoder achieves that takes the estimate for the channel.

    Behind distortion the linear estimate is not the conditional mean, which Theorem 4.1 rests on.
    This is the bound by an auxiliary channel, of Arnold and others (2006). It holds for any
    estimate, and is that theorem's where the estimate is the conditional mean.
    """
    own, expected, rest = received.own, received.estimated_own, received.estimated_rest
    assert own is not None and expected is not None and rest is not None
    disturbance = received.powers[..., 1] + received.powers[..., 2] + received.noise
    variance = rest * ((disturbance + power(own - expected)) / rest).mean(axis=1, keepdims=True)
    nats = np.log1p(power(expected) / variance) - 1
    nats += (power(own) + disturbance) / (power(expected) + variance)
    return np.expm1(nats.mean(axis=1).clip(min=0))


def estimate(received: Reception, network: Network) -> Real:
    """Theorem 4.1 on the uplink, and Theorem 4.9 on the downlink.

    There a user pays for learning the amplitudes of its own cell's beams from the data.
    """
    if received.estimated_own is not None and is_distorting(network):
        return _decoded_by_the_estimate(received)
    if received.estimated_own is not None:
        return _ergodic(power(received.estimated_own) / received.estimated_rest)
    assert received.in_cell is not None and network.coherence_block
    signal, own_cell, other_cell = np.moveaxis(received.powers, -1, 0)
    data = network.coherence_block - network.pilot_length
    unknown = (other_cell + received.noise).mean(axis=1, keepdims=True)
    nats = np.log1p(signal / (own_cell + unknown)).mean(axis=1)
    learning = np.log1p(data * received.in_cell.var(axis=1)).sum(axis=-2) / data
    return np.expm1((nats - learning).clip(min=0))


def best(received: Reception, network: Network) -> Real:
    return np.maximum(hardening(received, network), estimate(received, network))


def _has_enough_blocks(case: Case) -> str | None:
    if case.realisations >= FEWEST_REALISATIONS:
        return None
    return (
        f"bound = {case.options[BOUND]} takes moments over a drop's fading blocks, and "
        f"realisations = {case.realisations} is too few. Give {FEWEST_REALISATIONS} or more."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Bound(Part[Callable[[Reception, Network], Real]]):
    estimates: bool = False  # the receiver estimates its channel
    uses_the_mean: bool = False  # of the effective channel


_OF_MOMENTS: dict[str, Any] = {"requires": (Need.MOMENTS,), "conflict": _has_enough_blocks}
BOUNDS = {
    "none": Bound(none, "known effective channel"),
    "hardening": Bound(hardening, "hardening bound", uses_the_mean=True, **_OF_MOMENTS),
    "estimate": Bound(estimate, "estimate bound", estimates=True, **_OF_MOMENTS),
    "best": Bound(best, "best bound", estimates=True, uses_the_mean=True, **_OF_MOMENTS),
}
BOUND: Choice[Bound] = choice("bound", BOUNDS, takes=WITH_A_RATE)


def measure_of(options: Options) -> tuple[str, str]:
    """The link and the bound. Two curves can be compared only if they have the same."""
    return options[LINK], options[BOUND]


def measure_title(options: Options) -> str:
    return f"{LINK.chosen(options).title}, {BOUND.chosen(options).title}"
