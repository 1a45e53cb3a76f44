"""Hexagonal cells on a torus, their users, and the large-scale gains.

Points are complex numbers x + iy. `Cluster` measures in corner radii.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pilotlab.arrays import Complex, Integer, Real, power
from pilotlab.config.network import CLUSTERS, Network
from pilotlab.engine import kernels

_SIXTH_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
CORNERS = _SIXTH_TURNS * np.exp(1j * np.pi / 6)


@dataclass(frozen=True)
class Cluster:
    stations: Complex  # (J,), the first at the origin, √3 from its neighbours
    images: Complex  # (7,): no shift, and the shifts to the six copies around the cluster
    relative: Integer  # [i, j]: the station that lies from station 0 as i lies from j


@cache
def cluster(cells: int) -> Cluster:
    """The compact cluster of i² + ij + j² cells, whose copies tile the plane."""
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
    return Cluster(
        stations=np.sqrt(3) * np.array(points),
        images=np.sqrt(3) * np.append(0, period * _SIXTH_TURNS),
        relative=np.array([[number[residue(a - b)] for b in points] for a in points]),
    )


def draw_offsets(rng: np.random.Generator, network: Network, drops: int, users: int) -> Complex:
    """Users' positions from their cell's centre, uniform in the hexagon; (D, J, K), in radii."""
    offsets = np.empty(drops * network.cells * users, dtype=np.complex128)
    too_near = np.arange(offsets.size)
    while too_near.size:
        # A hexagon is three rhombi, each spanned by two corners 120° apart.
        first, second = rng.random((2, too_near.size))
        rhombus = 2 * rng.integers(3, size=too_near.size)
        drawn = first * CORNERS[rhombus] + second * CORNERS[rhombus - 2]
        offsets[too_near] = drawn
        too_near = too_near[power(drawn) <= (network.min_distance_m / network.corner_radius_m) ** 2]
    return offsets.reshape(drops, network.cells, users)


@dataclass(frozen=True)
class Links:
    """Every station's view of every user, (D, J, N). Users are in the order of their cells."""

    gains: Real
    sight_lines: Complex  # from the station to the user's nearest image, in radii


def draw_links(rng: np.random.Generator, network: Network, offsets: Complex) -> Links:
    """g = 10^((shadowing − intercept)/10) · d^−α, each user served by its strongest station.

    Every user is first placed in cell 0. The torus looks the same from every station, so moving
    the user until its strongest station is the serving one is an exact draw from that station's
    users, and every cell keeps K of them.
    """
    drops, cells, users = offsets.shape
    layout = cluster(cells)
    lines = kernels.geometry.sight_lines(offsets, layout.stations, layout.images)  # (D, J, K, J)
    log_gains = np.log(power(lines) * network.corner_radius_m**2) * (-network.pathloss_exponent / 2)
    nepers = np.log(10) / 10
    # seen[d, j, k, i]: which of the J drawn links is the one to station i.
    seen = layout.relative.T[:, None, :]
    if network.shadowing_db:
        log_gains += network.shadowing_db * nepers * rng.standard_normal(log_gains.shape)
        opposite = layout.relative[0, log_gains.argmax(axis=-1)]
        seen = layout.relative[seen, opposite[..., None]]
    log_gains -= network.pathloss_intercept_db * nepers
    flat = cells * np.arange(offsets.size).reshape(drops, cells, users, 1) + seen
    by_station = flat.reshape(drops, cells * users, cells).swapaxes(1, 2)
    return Links(np.exp(log_gains).take(by_station), lines.take(by_station))
