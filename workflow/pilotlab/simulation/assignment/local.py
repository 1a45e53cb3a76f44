"""Assignment by each cell alone, against what the other cells' users do on average.

The plan is learned from a large sample of simulated users, here called the crowd. Its cells take
turns to choose codes against the rest, until that settles. In effect every code gets a region of
every cell. Each term of the cost depends on one number of the user's, so the plan is a set of
tables. `contamination` defines those numbers: a user's standing and its exposure.
"""

from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.numerics.streams import stream
from pilotlab.simulation.assignment.contamination import by_cell, charge, exposures
from pilotlab.simulation.drop import CROWD_SEED, DropSource

GRID = np.linspace(-24, 24, 193)
_ROUNDS = 12
_MOST_STARTS, _STARTING_WORK = 24, 9000  # the second in J²·codes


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
        self._counts = np.zeros((cells, cells, len(GRID), codes))  # of users a drop, as the tables

    def hold(self, cell: int, codes: Integer) -> None:
        counts = self._counts[cell]
        spots = self._bins[cell] * counts.shape[-1] + codes[..., None]
        counts[...] = np.bincount(spots.ravel(), minlength=counts.size).reshape(counts.shape)
        counts /= len(codes)

    def tables(self, cell: int) -> Real:
        each = np.arange(len(self._counts))
        mixing = self._overlaps[:, :, cell]  # [their cell, their code, our code]
        tables: Real = self._charges @ self._counts[each, each] @ mixing
        tables[cell] = self._charges.T @ (self._counts[:, cell] @ mixing).sum(axis=0)
        return tables

    def settle(self, rng: np.random.Generator, rounds: int) -> tuple[float, Real]:
        """From a random start: the expected cost of a drop, and every cell's tables."""
        from pilotlab.simulation.assignment import matching

        cells, drops, users, _ = self._places.shape
        for cell in range(cells):
            self.hold(cell, rng.random((drops, self._counts.shape[-1])).argsort()[:, :users])
        for cell in list(range(cells)) * rounds:
            self.hold(cell, matching.match_by_tables(self._places[cell], self.tables(cell)))
        tables = np.array([self.tables(cell) for cell in range(cells)])
        return float((tables * self._counts).sum() / 2), tables


def learn(source: DropSource) -> LocalPlan:
    """Learn the plan, as the best of several random starts. No study's seed affects it."""
    overlaps, reported = source.codes.fixed.overlaps_between_cells, by_cell(source.crowd(100))
    cells, codes = overlaps.shape[:2]
    unit = float(np.median(reported[np.arange(cells), :, :, np.arange(cells)]))
    crowd = _Crowd(np.array([_places(own, j, unit) for j, own in enumerate(reported)]), overlaps)
    rng = stream(CROWD_SEED, "plan", source.users)
    starts = min(max(_STARTING_WORK // (cells * cells * codes), 2), _MOST_STARTS)
    settled = (crowd.settle(rng, _ROUNDS) for _ in range(starts))
    return LocalPlan(min(settled, key=lambda found: found[0])[1], unit)
