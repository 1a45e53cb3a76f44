"""The map of tests/data/saved-maps, and what it means to have read it right."""

from pathlib import Path

import numpy as np

from pilotlab.config.arguments import split_network
from pilotlab.model.network import Network
from pilotlab.simulation.deployment.mapped import Mapped

FOLDER = Path(__file__).parent / "data/saved-maps"
CLEAN = dict(np.load(FOLDER / "clean.npz"))
DB, X, Y, STATION_X, STATION_Y = (CLEAN[k] for k in ("gain", "x", "y", "station_x", "station_y"))
GRID = DB.reshape(3, 10, 12)
SITES = {"station_x": STATION_X, "station_y": STATION_Y}
BEARINGS = np.arctan2(Y - STATION_Y[:, None], X - STATION_X[:, None])


def read(gain_map):
    return split_network({"gain_map": gain_map})[1]


def assert_is_the_map(found, ordered=True, bearings=False, gain_db=DB, radians=BEARINGS):
    """A point with no link may be left out, and `ordered=False` lets the rest move."""
    gains = np.nan_to_num(10 ** (gain_db.T / 10))
    ours, theirs = (np.flatnonzero(g.any(axis=1)) for g in (found.gains, gains))
    if not ordered:
        ours, theirs = ours[np.lexsort(found.gains[ours].T)], theirs[np.lexsort(gains[theirs].T)]
    np.testing.assert_allclose(found.gains[ours], gains[theirs], rtol=1e-5)
    if bearings:
        deployment = Mapped(found, Network())
        assert found.has_bearings
        turns = deployment._sight_lines(ours) * np.exp(-1j * radians.T[theirs])
        assert np.abs(np.angle(turns))[gains[theirs] > 0].max() < 0.005
