"""The paper's tiling: hexagons."""

from functools import cache

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_CELLS
from pilotlab.simulation.deployment.torus import Tiling

_SIXTH_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
_CORNERS = _SIXTH_TURNS * np.exp(1j * np.pi / 6)

# Cell count i² + ij + j² → (i, j), the step to the next wrap-around image.
CLUSTERS = {
    i * i + i * j + j * j: (i, j)
    for i in range(1, 12)
    for j in range(i + 1)
    if i * i + i * j + j * j <= MAX_CELLS
}


def _spread(uniforms: Real) -> Complex:
    """A hexagon is three rhombi, each spanned by two corners 120° apart."""
    rhombus = 2 * (3 * uniforms[..., 2]).astype(int)
    return uniforms[..., 0] * _CORNERS[rhombus] + uniforms[..., 1] * _CORNERS[rhombus - 2]


@cache
def hexagons(cells: int) -> Tiling:
    """The compact cluster of i² + ij + j² cells, with neighbours √3 apart."""
    if cells not in CLUSTERS:
        below = max(size for size in CLUSTERS if size < cells)
        above = min(size for size in CLUSTERS if size > cells)
        raise PilotlabError(
            f"network.cells = {cells} does not wrap around. "
            f"A cluster has i² + ij + j² cells: try {below} or {above}."
        )
    i, j = CLUSTERS[cells]
    period = i + j * _SIXTH_TURNS[1]

    def residue(point: complex) -> tuple[int, int]:
        """Equal for lattice points that are images of each other."""
        scaled = point * period.conjugate()
        b = round(scaled.imag / _SIXTH_TURNS[1].imag)
        return round(scaled.real - b / 2) % cells, b % cells

    steps = range(-i - j, i + j + 1)
    lattice = [a + b * _SIXTH_TURNS[1] for a in steps for b in steps]
    lattice.sort(key=lambda z: (round(abs(z) ** 2), round(np.angle(z, deg=True)) % 360))
    nearest: dict[tuple[int, int], complex] = {}
    for point in lattice:
        nearest.setdefault(residue(point), point)
    number = {key: index for index, key in enumerate(nearest)}
    points = list(nearest.values())
    return Tiling(
        stations=np.sqrt(3) * np.array(points),
        images=np.sqrt(3) * np.append(0, period * _SIXTH_TURNS),
        relative=np.array([[number[residue(a - b)] for b in points] for a in points]),
        corners=_CORNERS,
        corner_over_edge=2 / np.sqrt(3),
        squared_spacing=3,
        spread=_spread,
    )
