"""Sight lines and shadowing on a torus of cells."""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels.variates import normal


@kernel
def sight_lines(points: Complex, stations: Complex, images: Complex) -> Complex:
    """From each station to the nearest image of each point (D, J, K) of cell 0; (D, J, K, J)."""
    drops, cells, users = points.shape
    lines = np.empty((drops, cells, users, cells), np.complex128)
    for d in range(drops):
        for j in range(cells):
            for k in range(users):
                for i in range(cells):
                    direct = points[d, j, k] - stations[i]
                    nearest, least = 0, np.inf
                    for image in range(images.size):
                        line = direct + images[image]
                        squared = line.real * line.real + line.imag * line.imag
                        nearest = image if squared < least else nearest
                        least = min(least, squared)
                    lines[d, j, k, i] = direct + images[nearest]
    return lines


@kernel
def shadow_until_first_wins(states: Integer, log_gains: Real, spread: float) -> Real:
    """Add Gaussian shadowing to (drop, user, station), redrawn until station 0 is the strongest.

    That station is the nearest, so a try succeeds with a probability of 1/J or more.
    """
    shadowed = np.empty_like(log_gains)
    for drop, state in enumerate(states):
        for user, row in enumerate(shadowed[drop]):
            station = 0
            while station < len(row):
                pair, state = normal(state, 2 * spread**2)
                row[station] = log_gains[drop, user, station] + pair.real
                station = 0 if row[station] > row[0] else station + 1
    return shadowed
