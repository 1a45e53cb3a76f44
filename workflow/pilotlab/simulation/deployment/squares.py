"""The textbook's tiling: squares."""

import math
from functools import cache

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.simulation.deployment.torus import Tiling

_SIDE = np.sqrt(2)


@cache
def squares(cells: int) -> Tiling:
    """An n×n grid, numbered row after row."""
    size = math.isqrt(cells)
    if size * size != cells:
        raise PilotlabError(
            f"network.cells = {cells} does not fill a square grid. "
            f"With layout = square, try {size**2} or {(size + 1) ** 2}."
        )
    row, column = np.divmod(np.arange(cells), size)
    shifts = [x + 1j * y for x in (0, -1, 1) for y in (0, -1, 1)]
    return Tiling(
        stations=_SIDE * (column + 1j * row),
        images=_SIDE * size * np.array(shifts),
        relative=(row[:, None] - row) % size * size + (column[:, None] - column) % size,
        corners=np.exp(1j * np.pi * np.arange(1, 8, 2) / 4),
        corner_over_edge=_SIDE,
        squared_spacing=2,
        spread=lambda uniforms: (uniforms - 0.5) @ [_SIDE, 1j * _SIDE, 0],
    )
