"""The table of metrics. Each measures a fading block, and then sums up a drop's blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case
from pilotlab.model.options import Part
from pilotlab.simulation.estimation.estimators import Estimate
from pilotlab.simulation.measures.bounds import BOUND, ReceivedPowers, needs_true_estimates
from pilotlab.simulation.measures.links import LINK, estimated_sinr, link_noise
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.precoding.schemes import Beams
from pilotlab.simulation.records import Channels, Drop

Results = dict[str, NDArray[Any]]  # each has the drop as its first axis


class Air(Protocol):
    """What a metric may ask of `Steps`."""

    def transmit(self, beams: Beams, channels: Complex) -> Complex: ...
    def best_estimate(self) -> Estimate: ...


@dataclass(frozen=True)
class Outcome:
    """One fading block of D drops, at some stations."""

    case: Case
    drop: Drop
    channels: Channels
    estimate: Estimate
    beams: Beams
    air: Air

    def amplitudes(self) -> Complex:
        """Return each beam's at each user on the case's link, at a power of 1; (D, J, K, N)."""
        amplitudes = self.air.transmit(self.beams, self.channels.data)
        sent = self.drop.links.uplink_powers
        if sent is None or self.case.options[LINK] == "uplink":
            return amplitudes
        # The channels were drawn with the users' powers in them, which the downlink does not have.
        return np.asarray(amplitudes * (1 / np.sqrt(sent))[:, None, None])

    def in_own_cell(self, values: Complex) -> Complex:
        """(D, J, K, N) → (D, J, K, K)."""
        cells = np.arange(values.shape[1])
        by_cell = values.reshape(*values.shape[:3], -1, self.case.users)
        return by_cell[:, cells, :, self.channels.first + cells].swapaxes(0, 1)


def received_powers(outcome: Outcome) -> Results:
    """Return the fields of `ReceivedPowers`, from the beams of these stations."""
    case, first, beams = outcome.case, outcome.channels.first, outcome.beams
    noise, amplitudes = link_noise(case.network, case.users, case.options), outcome.amplitudes()
    if (sent := outcome.drop.beam_powers) is not None:
        amplitudes = amplitudes * np.sqrt(sent[:, outcome.channels.stations])[..., None]
    powers = LINK.chosen(case.options).run(amplitudes, first) / noise
    deficient = np.zeros(amplitudes.shape[:2], bool)
    found = {
        "powers": powers.reshape(3, len(amplitudes), -1, case.users).transpose(1, 2, 3, 0),
        "deficient": deficient if beams.rank_deficient is None else beams.rank_deficient,
    }
    if BOUND.chosen(case.options).needs_moments:
        found["amplitudes"] = outcome.in_own_cell(amplitudes) / np.sqrt(noise)
    if needs_true_estimates(case.options):
        best = outcome.air.best_estimate().of_all
        believed = outcome.air.transmit(beams, best.channels)
        found["estimated_sinr"] = estimated_sinr(
            believed, best.sums()[0], beams.vectors, first, noise
        )
    return found


def rates(measured: Results, case: Case) -> Results:
    received = ReceivedPowers(**measured | {"powers": np.moveaxis(measured["powers"], -1, 0)})
    sinr = BOUND.chosen(case.options).run(received, case.network, case.options)
    deficient = received.deficient
    if not np.isfinite(sinr).all():
        raise ArithmeticError("a scheme gave a SINR that is not finite")
    share = deficient.mean(axis=1) if case.realisations > 1 else np.int8(deficient[:, 0])
    return {
        "sinr": sinr,
        "rate": case.network.rate_factor(case.users) / np.log(2) * np.log1p(sinr),
        "power_share": received.shares(),
        "power_level": received.levels_db(),
        "rank_deficient": share,
    }


@dataclass(frozen=True, kw_only=True)
class Metric(Part[Callable[[Outcome], Results]]):
    """`run` gives arrays (D, J, …), over the outcome's stations or as their part of all cells'.

    `finish` takes them as (D, R fading blocks, J, …), and gives the variables of the drops.
    """

    finish: Callable[[Results, Case], Results]


METRICS = {"rate": Metric(received_powers, "rate", (LINK, BOUND, DOWNLINK_POWER), finish=rates)}
