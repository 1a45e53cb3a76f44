"""The downlink's policies. Beams do not depend on their powers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution
from pilotlab.simulation.power.max_min import max_min
from pilotlab.simulation.power.max_product import max_product

_ON_THE_DOWNLINK = "a rate with link = downlink"
POWER_EXPONENT = Option(
    "power_exponent",
    0.0,
    number(-5, 5),
    when_set=Part(None, knows=Knowledge.OWN_USERS, requires=(Need.CELLS, Need.KNOWN_USERS)),
    takes=f"{_ON_THE_DOWNLINK} and downlink_power = equal",
)


def _fitted(title: str, solve: Callable[[BeamStatistics], Solution]) -> Part[Any]:
    """Declare a policy that shares each cell's budget by what the beams deliver."""
    return Part(solve, title, knows=Knowledge.ALL_STATISTICS, requires=(Need.CELLS, Need.MOMENTS))


def _only_distributed(case: Case) -> str | None:
    if case.options.stored.get("processing") == "centralized":
        return "downlink_power = by_estimate is a local rule, so set processing: distributed."
    return None


DOWNLINK_POLICIES: dict[str, Part[Callable[[BeamStatistics], Solution] | None]] = {
    "equal": Part(None, "equal downlink powers", (POWER_EXPONENT,)),
    "max_min": _fitted("max-min power", max_min),
    "max_product": _fitted("max-product power", max_product),
    "by_estimate": Part(
        None, "powers by the estimates", requires=(Need.ACCESS_POINTS,), conflict=_only_distributed
    ),
}
DOWNLINK_POWER = choice("downlink_power", DOWNLINK_POLICIES, takes=_ON_THE_DOWNLINK)


def powers_by_gain(own_gains: Real, exponent: float) -> Real:
    """Proportional to the gains (…, K) to this power, with a mean of one in each cell."""
    levels = exponent * np.log(own_gains)
    powers = np.exp(levels - levels.max(axis=-1, keepdims=True))
    return np.asarray(powers / powers.mean(axis=-1, keepdims=True))
