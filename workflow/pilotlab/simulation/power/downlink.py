"""The downlink's policies. Beams do not depend on their powers."""

from collections.abc import Callable

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Option, Options, Part, choice
from pilotlab.model.values import number
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Fitted, Solution, fitted
from pilotlab.simulation.power.max_min import max_min
from pilotlab.simulation.power.max_product import max_product
from pilotlab.simulation.power.sum_rate import sum_rate

_ON_THE_DOWNLINK = "a rate with link = downlink"
POWER_EXPONENT = Option(
    "power_exponent",
    0.0,
    number(-5, 5),
    when_set=Part(None, knows=Knowledge.OWN_USERS, requires=(Need.CELLS, Need.KNOWN_USERS)),
    takes=f"{_ON_THE_DOWNLINK} and downlink_power = equal",
)


FITTING_TAKES = Need.CELLS, Need.MOMENTS


def _fitted(title: str, solve: Callable[[BeamStatistics], Solution]) -> Fitted:
    """Declare a policy that shares each cell's budget by what the beams deliver."""
    return fitted(title, solve, requires=FITTING_TAKES)


def by_gain(drop: Drop, options: Options) -> Real | None:
    """Proportional to the gains to the `power_exponent`, with a mean of one in each cell."""
    if not options[POWER_EXPONENT]:
        return None
    levels = options[POWER_EXPONENT] * np.log(drop.own_gains)
    powers = np.exp(levels - levels.max(axis=-1, keepdims=True))
    return powers / powers.mean(axis=-1, keepdims=True)


def _only_distributed(case: Case) -> str | None:
    if case.options.stored.get("processing") == "centralized":
        return "downlink_power = by_estimate is a local rule, so set processing: distributed."
    return None


# A policy that is not fitted returns the powers (D, cell, K), or None if they are equal.
DOWNLINK_POLICIES: dict[str, Part[Callable[[Drop, Options], Real | None] | None]] = {
    "equal": Part(by_gain, "equal downlink powers", (POWER_EXPONENT,)),
    "max_min": _fitted("max-min power", max_min),
    "max_product": _fitted("max-product power", max_product),
    "sum_rate": _fitted("sum-rate power", sum_rate),
    "by_estimate": Part(
        None, "powers by the estimates", requires=(Need.ACCESS_POINTS,), conflict=_only_distributed
    ),
}
DOWNLINK_POWER = choice("downlink_power", DOWNLINK_POLICIES, takes=_ON_THE_DOWNLINK)
