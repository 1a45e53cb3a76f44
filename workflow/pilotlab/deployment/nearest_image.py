"""Distances on the torus."""

import numpy as np

from pilotlab.compiling import kernel
from pilotlab.model.arrays import Complex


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
