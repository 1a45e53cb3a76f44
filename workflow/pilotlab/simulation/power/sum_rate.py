"""The powers at a local maximum of the sum of the rates, climbing from equal powers.

log(1 + SINR) lies above a weighted log SINR that touches it at the present powers, so a step that
raises the one raises the other. This is SCALE, by Papandriopoulos and Evans (2009).
"""

import numpy as np

from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution
from pilotlab.simulation.power.max_product import fixed_point_step

TOLERANCE = 1e-9  # of the sum, in one step
STEPS = 20_000
_LEAST_WEIGHT = 1e-30  # of a user whom the solution switches off


def sum_rate(statistics: BeamStatistics) -> Solution:
    powers, before = np.ones(len(statistics.signal)), -1.0
    for _ in range(STEPS):
        sinr = statistics.sinr(powers)
        if (total := np.log1p(sinr).sum()) - before <= TOLERANCE * total:
            return Solution(powers)
        weights, before = (sinr / (1 + sinr)).clip(min=_LEAST_WEIGHT), total
        powers, _ = fixed_point_step(statistics, powers, weights)
    return Solution(powers, has_converged=False)
