"""Assignment methods that know the gains of all users to all stations."""

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.simulation.assignment.contamination import pair_costs

_SMART_SWEEPS = 4
_SWEEPS = 8  # turns of each cell, at least
_WORK = 14_000  # in users × codes, so a small network gets more turns


def coordinated(rng: np.random.Generator, gains: Real, overlaps: Real, users: int) -> Integer:
    """Search for the codes with the least contamination."""
    from pilotlab.simulation.assignment import matching

    cells, codes = overlaps.shape[:2]
    turns = max(_SWEEPS * cells, _WORK // (cells * users * codes + 30))
    return matching.coordinate(rng, pair_costs(gains), overlaps, users, turns)


def smart(gains: Real, overlaps: Real, start: Integer) -> Integer:
    """Zhu, Wang, Dai and Qian, *Smart Pilot Assignment for Massive MIMO* (2015).

    Cell after cell, the weakest user takes the code with the least Σ ρ·g² from other cells, the
    next weakest the next, and so on. Their pilots are equal or orthogonal, so ρ is 1 or 0 there.
    """
    held = start.copy()
    drops, cells, users = held.shape
    for cell in list(range(cells)) * _SMART_SWEEPS:
        heard = overlaps[np.arange(cells)[:, None], held, cell].reshape(drops, cells * users, -1)
        interference = (gains[:, cell, None] ** 2 @ heard)[:, 0]
        weakest_first = gains[:, cell, cell * users : (cell + 1) * users].argsort(kind="stable")
        cleanest_first = interference.argsort(kind="stable")[:, :users]
        np.put_along_axis(held[:, cell], weakest_first, cleanest_first, axis=-1)
    return held
