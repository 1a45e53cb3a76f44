"""The laws of path loss, for the layouts that pilotlab makes up."""

from collections.abc import Callable

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number

NEPERS_PER_DB = np.log(10) / 10
MADE_UP_GAINS = "a network without a gain_map or a scenario"
_ONE_EXPONENT = f"pathloss = exponent, in {MADE_UP_GAINS}"

EXPONENT = Option(
    "pathloss_exponent", 2.5, number(0, 8), title="Path-loss exponent, α", takes=_ONE_EXPONENT
)
INTERCEPT = Option("pathloss_intercept_db", 0.0, number(-200, 200), takes=_ONE_EXPONENT)
SHADOWING = Option(
    "shadowing_db",
    0.0,
    number(0, 30),
    takes=f"{MADE_UP_GAINS}, whose gains have their shadowing in them",
)
SHADOWING_DISTANCE = Option(
    "shadowing_distance_m",
    0.0,
    number(0, 1e6),
    acts=lambda network: network[SHADOWING],
    takes="shadowing_db",
)
HEIGHT = Option("height_m", 0.0, number(0, 1e6), takes=MADE_UP_GAINS)

_LOSS_AT_1_KM_DB, _FLAT_M, _NEAR_M = 140.715, 10, 50


def exponent(network: Network, squared_m: Real) -> tuple[Real, Real | float]:
    """g = 10^(−intercept/10)·d^−α, where d includes the height."""
    log_gains = np.log(squared_m + network[HEIGHT] ** 2) * (-network[EXPONENT] / 2)
    return log_gains - network[INTERCEPT] * NEPERS_PER_DB, 1.0


def three_slope(network: Network, squared_m: Real) -> tuple[Real, Real | float]:
    """As in Ngo et al. (2017): flat to 10 m, d⁻² to 50 m, and then d^−3.5 with shadowing."""
    log_km = np.log(squared_m.clip(min=_FLAT_M**2) / 1e6) / 2
    beyond = 1.5 * log_km.clip(min=np.log(_NEAR_M / 1e3))
    return -_LOSS_AT_1_KM_DB * NEPERS_PER_DB - 2 * log_km - beyond, squared_m > _NEAR_M**2


# From the squared horizontal distances, to the logarithms of the gains, and which are shadowed.
LAWS: dict[str, Part[Callable[[Network, Real], tuple[Real, Real | float]]]] = {
    "exponent": Part(exponent, "one exponent", (EXPONENT, INTERCEPT)),
    "three_slope": Part(three_slope, "three slopes"),
}
PATHLOSS = choice("pathloss", LAWS, takes=MADE_UP_GAINS)
PATHLOSS_OPTIONS = (PATHLOSS, SHADOWING, HEIGHT, SHADOWING_DISTANCE)


def gain_at(network: Network, squared_m: float) -> float:
    """Return the gain without shadowing, at this squared horizontal distance."""
    log_gains, _ = PATHLOSS.chosen(network).run(network, np.array([squared_m]))
    return float(np.exp(log_gains[0]))
