import numpy as np


def cell_edge(cells):
    """Stations at the corners of a square of 300 m, each with two users near its centre."""
    turns = 1j ** np.arange(1, cells + 1)
    users = 49.5 * np.outer(turns, np.exp(1j * np.pi * np.array([39, 1]) / 80)).ravel()
    lines = users - 150 * (1 + 1j) * turns[:, None]
    return {"gains": 10**-3.53 * abs(lines) ** -3.76, "bearing": np.angle(lines)}


def multicell_zf(estimates, own):
    return np.linalg.pinv(estimates)[:, own]
