"""Traced paths for the tests: the real ones, and small made-up ones."""

from pathlib import Path

import numpy as np

from pilotlab.model.locations import ROOT

FOLDER = Path(__file__).parent / "data/paths"
CHECK = dict(np.load(FOLDER / "sionna_check.npz"))
PLAIN = {"a": CHECK["a"].squeeze(), "theta_t": CHECK["theta_t"], "phi_t": CHECK["phi_t"]}
PLACES = {name: CHECK[name] for name in ("rx_positions", "tx_positions")}
MUNICH = {
    "gain_map": str(ROOT / "config/examples/munich_paths.npz"),
    "min_gain_db": -125,
    "uplink_snr_db": 118,
    "downlink_snr_db": 118,
}


def made_up(rng, points=6, stations=3, paths=4):
    """Point p belongs to station p modulo their number. Some paths and links are absent."""
    shape = points, stations, paths
    a = rng.uniform(0.02, 0.1, shape) * np.exp(6j * rng.random(shape)) * (rng.random(shape) < 0.7)
    a[0, 1] = 0
    a[np.arange(points), np.arange(points) % stations, 0] = 0.3
    return {"a": a, "theta_t": rng.uniform(1.6, 2.3, shape), "phi_t": rng.uniform(-3, 3, shape)}


def response(theta, phi, columns, rows, yaw=0, tilt=0):
    """The array's response to one path, element by element. All angles are in radians."""
    u = np.sin(theta) * np.sin(phi - yaw)
    v = np.cos(tilt) * np.cos(theta) + np.sin(tilt) * np.sin(theta) * np.cos(phi - yaw)
    return np.array(
        [
            np.exp(1j * np.pi * ((column - (columns - 1) / 2) * u + ((rows - 1) / 2 - row) * v))
            for column in range(columns)
            for row in range(rows)
        ]
    )
