"""The torus's compiled loops."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import kernel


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
def shadow_until_first_wins(rng: np.random.Generator, log_gains: Real, spread: float) -> Real:
    """Add Gaussian shadowing to each row, redrawn until its first value is the greatest.

    The first station is the nearest, so a try succeeds with a probability of 1/J or more.
    """
    users, stations = log_gains.shape
    shadowed = np.empty((users, stations))
    for n in range(users):
        for _ in range(100 * stations):
            for i in range(stations):
                shadowed[n, i] = log_gains[n, i] + spread * rng.standard_normal()
                if shadowed[n, i] > shadowed[n, 0]:
                    break
            else:
                break
        else:
            raise ArithmeticError("no draw of the shadowing left a user with its own station")
    return shadowed
