"""The powers that maximise the network's least SINR.

If the fullest cell spends its whole budget, the optimum lies between the least and the greatest
SINR. So the powers are optimal when those two meet.
"""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution

TOLERANCE = 1e-8  # of the least SINR
FIXED_POINT_STEPS = 150
BISECTIONS = 60


def _least_powers_for(statistics: BeamStatistics, target: float) -> Real | None:
    """Those that give every user this SINR, or None if the budgets do not allow it."""
    is_heard = statistics.signal > 0
    needs = target / statistics.signal[is_heard]
    # In units of what each user needs against the noise alone, which keeps the system well scaled.
    coupling = needs[:, None] * statistics.interference[np.ix_(is_heard, is_heard)]
    try:
        rises = np.linalg.solve(np.eye(len(needs)) - coupling.T, np.ones(len(needs)))
    except np.linalg.LinAlgError:
        return None
    powers = np.zeros(len(is_heard))
    powers[is_heard] = needs * rises
    return powers if (rises > 0).all() and statistics.loads(powers).max() <= 1 else None


def max_min(statistics: BeamStatistics) -> Solution:
    """A user whose signal is exactly zero gets no power, since no power would help it."""
    is_heard = statistics.signal > 0
    if not is_heard.any():
        return Solution(np.ones(len(is_heard)))
    powers, signal = 1.0 * is_heard, np.where(is_heard, statistics.signal, np.inf)
    for _ in range(FIXED_POINT_STEPS):
        powers = statistics.filled(statistics.disturbance(powers) / signal)
        sinr = statistics.sinr(powers)[is_heard]
        low, high = sinr.min(), sinr.max()
        if high <= low * (1 + TOLERANCE):
            return Solution(powers)
    # That iteration crawls where cells hardly hear each other, and swings where two hear only each
    # other. Bisection on the common SINR does neither, but each of its steps solves a system.
    for _ in range(BISECTIONS):
        target = np.sqrt(low) * np.sqrt(high)
        if (found := _least_powers_for(statistics, target)) is None:
            high = target
        else:
            low, powers = target, statistics.filled(found)
        if high <= low * (1 + TOLERANCE):
            return Solution(powers, statistics.sinr(powers)[is_heard].min() > high * (1 - 1e-5))
    return Solution(powers, has_converged=False)
