"""The downlink powers that maximise Σ log SINR.

That sum is concave in the logarithms of the powers ρ, and does not depend on the signals. At its
maximum ρₘ = 1/(λ + Σₙ bₘₙ/Iₙ), where b is the interference, I the disturbance, and λ ≥ 0 the price
of the cell's budget. Iterating this equation always climbs, but crawls where interference rules.
So each such step is followed by one of Newton's.
"""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution

TOLERANCE = 1e-8  # of each power, in that equation
STEPS = 200
_LONGEST_STEP = 2.0  # in a power's logarithm
_HALVINGS = 30


def fixed_point_step(statistics: BeamStatistics, powers: Real, weights: Real) -> tuple[Real, Real]:
    """Climb the weighted sum of log SINR. Return the new powers, and each cell's price.

    That price is the least that keeps the cell within its budget.
    """
    budget = statistics.users
    harm = (statistics.interference @ (weights / statistics.disturbance(powers))).reshape(
        -1, budget
    )
    weights = weights.reshape(harm.shape)
    prices = (weights / budget - harm).max(axis=1).clip(min=0)
    for _ in range(100):  # Newton's method on 1/Σρ, which rises to the root from below
        powers = weights / (prices[:, None] + harm)
        totals = powers.sum(axis=1)
        excess = (totals / budget - 1).clip(min=0)
        if excess.max() < 1e-13:
            break
        prices = prices + excess * totals / (powers**2 / weights).sum(axis=1)
    return (powers / (1 + excess[:, None])).ravel(), prices


def _newton_direction(statistics: BeamStatistics, powers: Real, prices: Real) -> Real:
    """For the logarithms, such that cells with a price go on spending their whole budget."""
    count, cells = len(powers), np.arange(len(powers)) // statistics.users
    shares = powers[:, None] * statistics.interference / statistics.disturbance(powers)
    curvatures = shares.sum(axis=1) + prices[cells] * powers
    spending = (np.flatnonzero(prices)[:, None] == cells) * powers
    system = np.zeros((count + len(spending),) * 2)
    system[:count, :count] = np.diag(curvatures + 1e-12) - shares @ shares.T
    system[count:, :count], system[:count, count:] = spending, spending.T
    slopes = np.append(1 - curvatures, np.zeros(len(spending)))
    return np.linalg.solve(system, slopes)[:count]


def _newton_step(statistics: BeamStatistics, powers: Real, prices: Real) -> Real:
    """Shortened until the sum does not fall."""
    direction = _newton_direction(statistics, powers, prices)
    direction /= max(np.abs(direction).max() / _LONGEST_STEP, 1)
    disturbance = statistics.disturbance(powers)
    for halvings in range(_HALVINGS):
        moved = powers * np.exp(direction / 2**halvings)
        moved /= statistics.loads(moved).clip(min=1).repeat(statistics.users)
        if np.log(moved / powers * disturbance / statistics.disturbance(moved)).sum() > -1e-13:
            return np.asarray(moved)
    return powers


def max_product(statistics: BeamStatistics) -> Solution:
    powers = np.ones(len(statistics.signal))
    for _ in range(STEPS):
        stepped, prices = fixed_point_step(statistics, powers, np.ones_like(powers))
        if np.abs(stepped / powers - 1).max() < TOLERANCE:
            return Solution(stepped)
        powers = _newton_step(statistics, stepped, prices)
    return Solution(powers, has_converged=False)
