"""The downlink's policies. Beams have unit norm, and do not depend on their powers."""

from collections.abc import Callable

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options, Part, choice
from pilotlab.model.values import number
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution
from pilotlab.simulation.power.max_min import max_min
from pilotlab.simulation.power.max_product import max_product

POWER_EXPONENT = Option("power_exponent", 0.0, number(-5, 5), knows=Knowledge.OWN_USERS)

DOWNLINK_POLICIES: dict[str, Part[Callable[[BeamStatistics], Solution] | None]] = {
    "equal": Part(None, "equal downlink powers", knows=Knowledge.NOTHING),
    "max_min": Part(max_min, "max-min power", knows=Knowledge.ALL_STATISTICS),
    "max_product": Part(max_product, "max-product power", knows=Knowledge.ALL_STATISTICS),
    "by_estimate": Part(None, "powers by the estimates", knows=Knowledge.NOTHING),  # cell-free
}
DOWNLINK_POWER = choice("downlink_power", DOWNLINK_POLICIES)

FEWEST_FITTING_BLOCKS = 100
NO_SIGNAL_DB = -10  # a user whose best SINR is below this counts as having almost no signal


def fits_powers(options: Options) -> bool:
    return DOWNLINK_POWER.chosen(options).run is not None


def powers_by_gain(own_gains: Real, exponent: float) -> Real:
    """Proportional to the gains (…, K) to this power, with a mean of one in each cell."""
    levels = exponent * np.log(own_gains)
    powers = np.exp(levels - levels.max(axis=-1, keepdims=True))
    return np.asarray(powers / powers.mean(axis=-1, keepdims=True))
