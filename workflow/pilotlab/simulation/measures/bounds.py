"""From the received powers in a drop's fading blocks to each user's rate.

The bounds are those of Björnson, Hoydis and Sanguinetti, *Massive MIMO Networks* (2017). Each
function returns the SINR that gives the rate, (D, J, K).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex, Real, power
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Options, Part, choice
from pilotlab.simulation.measures.links import LINK

FEWEST_REALISATIONS, USUAL_REALISATIONS = 20, 100  # for moments


@dataclass(frozen=True)
class ReceivedPowers:
    """What each user receives, over (D drops, R fading blocks, J, K), in units of the noise."""

    powers: Real  # signal, own-cell and other-cell interference, along a first axis
    deficient: Real  # (D, R, J): the station inverted a matrix with dependent rows
    amplitudes: Complex | None = None  # (D, R, J, beam, user), inside each cell
    estimated_sinr: Real | None = None  # on the uplink
    norms: Real | None = None  # (D, R, J, K), of an uplink's beams that keep their scale

    def shares(self) -> Real:
        """The mean share of each of POWER_PARTS in a user's received power; (D, 4)."""
        parts = self.powers.reshape(*self.powers.shape[:2], -1)
        weights = 1 / parts.shape[-1] / (parts.sum(axis=0) + 1)
        return np.column_stack([np.einsum("pdn,dn->dp", parts, weights), weights.sum(axis=1)])

    def levels_db(self) -> Real:
        """The mean of 10·log₁₀(1 + power/noise) for each of POWER_PARTS; (D, 4).

        The noise alone is 0 dB. A plain mean of powers would be ruled by the user nearest to a
        station.
        """
        levels = 10 / np.log(10) * np.log(1 + self.powers).mean(axis=(2, 3, 4)).T
        return np.column_stack([levels, np.zeros(len(levels))])


def _ergodic(sinr: Real) -> Real:
    return sinr[:, 0] if sinr.shape[1] == 1 else np.expm1(np.log1p(sinr).mean(axis=1))


def none(received: ReceivedPowers, network: Network, options: Options) -> Real:
    """The paper's measure: the receiver knows its effective channel in every block."""
    signal, own_cell, other_cell = received.powers
    return _ergodic(signal / (own_cell + other_cell + 1))


def without_bias(sinr: Real, replicas: Real, axis: int) -> Real:
    """Return the SINR of the jackknifed rate. Each replica leaves out one group of fading blocks.

    The square of a sample mean is too large by the variance of that mean. Over n groups, the
    replicas have n/(n − 1) times that bias, which tells its size.
    """
    groups = replicas.shape[axis]
    nats = groups * np.log1p(sinr) - (groups - 1) * np.log1p(replicas).mean(axis=axis)
    return np.asarray(np.expm1(nats.clip(min=0)))


def hardening(received: ReceivedPowers, network: Network, options: Options) -> Real:
    """Theorems 4.4 and 4.6: the receiver knows only the mean, and the rest counts as noise."""
    assert received.amplitudes is not None
    own, rest = received.amplitudes.diagonal(0, -2, -1), received.powers[1:].sum(axis=0) + 1
    if received.norms is not None:
        own, rest = own * received.norms, rest * received.norms**2
    others, mean = own.shape[1] - 1, own.mean(axis=1, keepdims=True)
    shifts = (mean - own) / others  # of the mean, if a block is left out
    rest = rest + power(mean - own)
    disturbance = rest.mean(axis=1, keepdims=True)
    left_out = disturbance + (disturbance - rest) / others - power(shifts)
    return without_bias((power(mean) / disturbance)[:, 0], power(mean + shifts) / left_out, axis=1)


def estimate(received: ReceivedPowers, network: Network, options: Options) -> Real:
    """Theorem 4.1 on the uplink. Theorem 4.9 on the downlink, where a user pays for learning the
    amplitudes of its own cell's beams from the data."""
    if options[LINK] == "uplink":
        assert received.estimated_sinr is not None
        return _ergodic(received.estimated_sinr)
    assert received.amplitudes is not None and network.coherence_block
    signal, own_cell, other_cell = received.powers
    data = network.coherence_block - network.pilot_length
    nats = np.log1p(signal / (own_cell + other_cell.mean(axis=1, keepdims=True) + 1)).mean(axis=1)
    learning = np.log1p(data * received.amplitudes.var(axis=1)).sum(axis=-2) / data
    sinr: Real = np.expm1((nats - learning).clip(min=0))
    return sinr


def best(received: ReceivedPowers, network: Network, options: Options) -> Real:
    return np.asarray(np.maximum(*(b(received, network, options) for b in (hardening, estimate))))


@dataclass(frozen=True)
class Bound(Part[Callable[[ReceivedPowers, Network, Options], Real]]):
    needs_moments: bool = True
    estimates: bool = False  # the receiver estimates its channel
    uses_the_mean: bool = False  # of the effective channel


BOUNDS = {
    "none": Bound(none, "known effective channel", needs_moments=False, knows=Knowledge.NOTHING),
    "hardening": Bound(hardening, "hardening bound", uses_the_mean=True, knows=Knowledge.NOTHING),
    "estimate": Bound(estimate, "estimate bound", estimates=True, knows=Knowledge.NOTHING),
    "best": Bound(best, "best bound", estimates=True, uses_the_mean=True, knows=Knowledge.NOTHING),
}
BOUND = choice("bound", BOUNDS)


def needs_true_estimates(options: Options) -> bool:
    """The uplink's `estimate` is a bound only if it uses the true statistics."""
    return BOUND.chosen(options).estimates and options[LINK] == "uplink"


def measure_of(options: Options) -> tuple[str, str]:
    """The link and the bound. Two curves can be compared only if they have the same."""
    return options[LINK], options[BOUND]


def measure_title(options: Options) -> str:
    return f"{LINK.chosen(options).title}, {BOUND.chosen(options).title}"
