"""Given channels for the tests: 3GPP's, and small made-up ones."""

from pathlib import Path

import numpy as np

from pilotlab.numerics.streams import complex_normal

FOLDER = Path(__file__).parent / "data/channels"
LEVELS = {"min_gain_db": -125, "uplink_snr_db": 118, "downlink_snr_db": 118}
UMI = LEVELS | {"gain_map": str(FOLDER / "umi.npz")}


def made_up(points=9, stations=3, antennas=4, samples=5, seed=0):
    """Point p belongs to station p modulo their number. Antennas differ in their mean power."""
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-4.5, -2.5, (points, stations))
    gains[np.arange(points), np.arange(points) % stations] = 10 ** rng.uniform(-1.5, -1, points)
    mixing = np.eye(antennas) + 0.4 * complex_normal(rng, points, stations, antennas, antennas)
    white = complex_normal(rng, points, stations, antennas, samples)
    return (np.sqrt(gains)[..., None, None] * (mixing @ white)).astype(np.complex64)
