"""Assignment by each cell alone, against what the other cells' users do on average.

The plan is learned from a large sample of simulated users, here called the crowd. Its cells take
turns to choose codes against the rest, until that settles. In effect every code gets a region of
every cell. Each term of the cost depends on one number of the user's, so the plan is a set of
tables. `contamination` defines those numbers: a user's standing and its exposure.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.numerics.streams import stream
from pilotlab.simulation.assignment.contamination import by_cell, charge, exposures
from pilotlab.simulation.drop import CROWD_SEED, DropSource

GRID = np.linspace(-24, 24, 193)
_ROUNDS = 6
_FEWEST_SHAKES, _MOST_SHAKES, _SHAKING_WORK = 2, 46, 17_000  # the last in J²·codes


def _places(gains: Real, cell: int, unit: float) -> Real:
    """Where on GRID a cell's users (…, station) are: by their standing at their own station, and
    by their exposure at the others."""
    levels = exposures(gains / unit, gains[..., cell, None] / unit)
    levels[..., cell] = np.log(gains[..., cell] / unit)
    places: Real = ((levels - GRID[0]) / (GRID[1] - GRID[0])).clip(0, len(GRID) - 1.001)
    return places


@dataclass(frozen=True)
class LocalPlan:
    tables: Real  # (cell, station, GRID, code): expected costs
    unit: float  # a usual serving gain

    def codes(self, cell: int, gains: Real) -> Integer:
        """(D, K), from the gains (D, K, station) of this cell's own users and nothing else."""
        from pilotlab.simulation.assignment import matching

        return matching.match_by_tables(_places(gains, cell, self.unit), self.tables[cell])


class _Crowd:
    def __init__(self, places: Real, overlaps: Real) -> None:
        """`places` is (cell, D, K, station)."""
        cells, codes = overlaps.shape[:2]
        self._places, self._overlaps = places, overlaps
        self._bins = np.rint(places).astype(int) + len(GRID) * np.arange(cells)
        self._charges = charge(GRID[:, None] - GRID)  # [exposure, standing]
        self.counts = np.zeros((cells, cells, len(GRID), codes))  # of users a drop, as the tables

    def hold(self, cell: int, codes: Integer) -> None:
        counts = self.counts[cell]
        spots = self._bins[cell] * counts.shape[-1] + codes[..., None]
        counts[...] = np.bincount(spots.ravel(), minlength=counts.size).reshape(counts.shape)
        counts /= len(codes)

    def tables(self, cell: int) -> Real:
        each = np.arange(len(self.counts))
        mixing = self._overlaps[:, :, cell]  # [their cell, their code, our code]
        tables: Real = self._charges @ self.counts[each, each] @ mixing
        tables[cell] = self._charges.T @ (self.counts[:, cell] @ mixing).sum(axis=0)
        return tables

    def settle(self, order: Iterable[int]) -> float:
        """Let the cells choose in turn, and return the expected cost of a drop."""
        from pilotlab.simulation.assignment import matching

        for cell in list(order) * _ROUNDS:
            self.hold(cell, matching.match_by_tables(self._places[cell], self.tables(cell)))
        return sum(np.vdot(self.tables(cell), held) for cell, held in enumerate(self.counts)) / 2


def learn(source: DropSource) -> LocalPlan:
    """Learn the plan. No study's seed affects it.

    Taking turns ends in a local optimum. So the best plan so far is shaken, again and again: half
    of the cells rename their codes at random, and the others are the first to answer.
    """
    overlaps, reported = source.codes.fixed.overlaps_between_cells, by_cell(source.crowd(100))
    cells, codes = overlaps.shape[:2]
    unit = float(np.median(reported[np.arange(cells), :, :, np.arange(cells)]))
    crowd = _Crowd(np.array([_places(own, j, unit) for j, own in enumerate(reported)]), overlaps)
    rng = stream(CROWD_SEED, "plan", source.users)
    for cell in range(cells):
        crowd.hold(cell, rng.random((reported.shape[1], codes)).argsort()[:, : source.users])
    least, best = crowd.settle(range(cells)), crowd.counts.copy()
    for _ in range(np.clip(_SHAKING_WORK // (cells**2 * codes), _FEWEST_SHAKES, _MOST_SHAKES)):
        order = rng.permutation(cells)
        for cell in order[cells // 2 :]:
            crowd.counts[cell] = crowd.counts[cell][..., rng.permutation(codes)]
        if (cost := crowd.settle(order)) < least:
            least, best = cost, crowd.counts.copy()
        crowd.counts[...] = best
    crowd.settle(range(cells))
    return LocalPlan(np.array([crowd.tables(cell) for cell in range(cells)]), unit)
