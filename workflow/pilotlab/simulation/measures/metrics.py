"""The table of metrics. Each measures a fading block, and then sums up a drop's blocks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Real, power
from pilotlab.model.case import Case
from pilotlab.model.options import Part
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.measures import cell_free
from pilotlab.simulation.measures.bounds import BOUND
from pilotlab.simulation.measures.detection import (
    at_any_station,
    convergence,
    detection,
    of_the_one_block,
)
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.outcome import Outcome, Results
from pilotlab.simulation.measures.rate import rates, received_powers
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.precoding.schemes import BEAM_NORM
from pilotlab.simulation.records import Drop


def _own_gains(outcome: Outcome) -> Real:
    return outcome.of_own_users(outcome.drop.links.gains[:, outcome.channels.stations])


def nmse(outcome: Outcome) -> Results:
    """‖ĥ − h‖²/E‖h‖² of each user at its own station. At an ideal array, E‖h‖² = M·g."""
    channels, array = outcome.channels, outcome.drop.links.array_errors
    errors = power(outcome.estimate.own_channels - outcome.of_own_users(channels.training)).sum(-1)
    errors += channels.left_out() if channels.left_out else 0
    if array is not None:
        errors /= power(array[:, channels.stations]).mean(axis=-1, keepdims=True)
    errors /= outcome.case.network.antennas * _own_gains(outcome)
    return {"nmse": np.where(outcome.detection.missed, 1, errors) if outcome.detection else errors}


def cluster_nmse(outcome: Outcome) -> Results:
    """The same, over the antennas of all access points that serve the user."""
    links, serving = outcome.drop.links, outcome.estimate.observation.clusters.serving
    errors = power(outcome.estimate.own_channels - outcome.channels.training).sum(axis=-1)
    array = links.array_errors
    antennas = outcome.case.network.antennas if array is None else power(array).sum(-1)[..., None]
    wrong, whole = (
        (v * serving).sum(axis=1, keepdims=True) for v in (errors, antennas * links.gains)
    )
    errors = np.divide(wrong, whole, out=np.ones_like(whole), where=whole > 0)
    return {"nmse": np.where(outcome.detection.missed, 1, errors) if outcome.detection else errors}


def master_gain_error(outcome: Outcome) -> Results:
    links = outcome.drop.links
    estimated, true = map(links.at_own_station, (outcome.estimate.gains, links.gains))
    return {"gain_error": 10 * np.log10(estimated / true)}


def gain_error(outcome: Outcome) -> Results:
    """10·log₁₀(ĝ/g) of each user at its own station."""
    estimated = outcome.estimate.observation.own_rows(outcome.estimate.gains)
    return {"gain_error": 10 * np.log10(estimated / _own_gains(outcome))}


@dataclass(frozen=True, kw_only=True)
class Metric(Part[Callable[[Outcome], Results]]):
    """`run` gives arrays (D, J, …), over the outcome's stations or as their part of all cells'.

    `finish` takes them as (D, R fading blocks, J, …), and gives the variables of the drops.
    """

    finish: Callable[[Results, Case, Drop], Results]
    needs_beams: bool = False
    needs_estimates: bool = True


METRICS = {
    "rate": Metric(
        received_powers,
        "rate",
        (LINK, BOUND, DOWNLINK_POWER, BEAM_NORM),
        finish=rates,
        needs_beams=True,
    ),
    "nmse": Metric(nmse, "NMSE", finish=lambda found, *_: {"nmse": found["nmse"].mean(axis=1)}),
    # That of the first fading block. A mean over the blocks would hide what one estimate is off by.
    "gain_error": Metric(
        gain_error,
        "gain error",
        (GAINS, KNOWN_CODES),
        finish=lambda found, *_: {"gain_error": found["gain_error"][:, 0]},
    ),
    "detection": Metric(detection, "detection", finish=of_the_one_block, needs_estimates=False),
}

# Whatever a case with a pool measures, it also records this.
CONVERGENCE = Metric(convergence, "convergence", finish=at_any_station, needs_estimates=False)
CELL_FREE_METRICS = METRICS | {
    "rate": replace(METRICS["rate"], run=cell_free.measure, finish=cell_free.rates),
    "nmse": replace(METRICS["nmse"], run=cluster_nmse),
    "gain_error": replace(METRICS["gain_error"], run=master_gain_error),
}


def forms_beams(metrics: Iterable[str]) -> bool:
    return any(METRICS[name].needs_beams for name in metrics)


def needs_estimates(metrics: Iterable[str]) -> bool:
    return any(METRICS[name].needs_estimates for name in metrics)
