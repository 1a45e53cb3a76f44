"""Equal cells that wrap around a torus, with a path-loss law and log-normal shadowing.

Points are complex numbers x + iy. A `Tiling` measures in corner radii.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.streams import DROPS_IN_A_SET, DropSet, stream
from pilotlab.model.values import number, one_of
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.deployment.pathloss import (
    NEPERS_PER_DB,
    PATHLOSS,
    PATHLOSS_OPTIONS,
    SHADOWING,
    gain_at,
)

RADIUS = Option("radius_m", 10.0, number(1e-3, 1e6), stored_at_default=True)
RADIUS_TO = Option("radius_to", "corner", one_of(("corner", "edge")), stored_at_default=True)
MIN_DISTANCE = Option("min_distance_m", 0.0, number(0, 1e6), stored_at_default=True)
ASSOCIATION = Option("association", "strongest", one_of(("strongest", "redraw")))
TORUS_OPTIONS = (RADIUS, RADIUS_TO, MIN_DISTANCE, *PATHLOSS_OPTIONS, ASSOCIATION)

_PRIOR_USERS = 14_000


@dataclass(frozen=True)
class Tiling:
    """A cluster of regular polygons whose copies cover the plane."""

    stations: Complex  # (J,), the first at the origin
    images: Complex  # no shift, then the shifts to the copies around the cluster
    relative: Integer  # [i, j]: the station that lies from station 0 as i lies from j
    corners: Complex  # of the cell at the origin
    corner_over_edge: float  # the ratio of its two radii
    squared_spacing: float  # of neighbouring stations
    scatter: Callable[[np.random.Generator, int], Complex]  # so many points, uniform in that cell


class Torus:
    faintest_gain = 0.0

    def __init__(self, tiling: Tiling, network: Network) -> None:
        self.tiling, self.network = tiling, network
        to_edge = network[RADIUS_TO] == "edge"
        self.corner_radius_m = network[RADIUS] * (tiling.corner_over_edge if to_edge else 1)
        edge = network[RADIUS] / (1 if to_edge else tiling.corner_over_edge)
        if network[MIN_DISTANCE] > edge:
            raise PilotlabError(
                f"network.min_distance_m = {network[MIN_DISTANCE]:g} reaches past the cell's edge. "
                f"Give at most {math.floor(edge * 1000) / 1000:g}."
            )

    def obstacle(self, users: int, needs_bearings: bool) -> str | None:
        return None

    def coupling(self) -> Real:
        """(neighbours' spacing / the stations' distance)⁴."""
        tiling = self.tiling
        from_origin = np.abs(tiling.stations[:, None] + tiling.images).min(axis=1)
        squared = from_origin[tiling.relative] ** 2 / tiling.squared_spacing
        np.fill_diagonal(squared, np.inf)
        costs: Real = 1 / squared**2
        return costs

    def reuse_pattern(self, factor: int) -> Integer | None:
        """A group is the stations' lattice, scaled and turned by one of its own points. That fits
        if the torus's images lie on it."""
        tiling = self.tiling
        turn = np.exp(2j * np.pi / len(tiling.corners))

        def residues(points: Complex, period: complex) -> Integer:
            scaled = points / np.sqrt(tiling.squared_spacing) * period.conjugate()
            second = scaled.imag / turn.imag
            return np.asarray(np.rint([scaled.real - second * turn.real, second]).T % factor, int)

        for period in (a + b * turn for a, b in np.ndindex(12, 12)):
            if round(abs(period) ** 2) == factor and not residues(tiling.images, period).any():
                groups = np.unique(residues(tiling.stations, period), axis=0, return_inverse=True)
                return groups[1].ravel()
        return None

    def draw(self, drop_set: DropSet) -> Iterator[LargeScaleFading]:
        offsets = self.draw_offsets(drop_set.stream("positions"), DROPS_IN_A_SET, drop_set.users)
        shadowing = drop_set.stream("shadowing")
        return (self.draw_links(shadowing, offsets[batch]) for batch in drop_set.batches)

    def idle_gains(self, rng: np.random.Generator, links: LargeScaleFading, devices: int) -> Real:
        return self.draw_links(rng, self.draw_offsets(rng, len(links.gains), devices)).gains

    def draw_offsets(self, rng: np.random.Generator, drops: int, users: int) -> Complex:
        """Users' positions from their cell's centre; (D, J, K), in corner radii."""
        return self.scatter(rng, drops, self.network.cells, users)

    def scatter(self, rng: np.random.Generator, *shape: int) -> Complex:
        """Return points that are uniform in the cell at the origin, and not too near its centre."""
        offsets = np.empty(shape, dtype=np.complex128)
        nearest = self.network[MIN_DISTANCE] / self.corner_radius_m
        too_near = np.arange(offsets.size)
        while too_near.size:
            offsets.reshape(-1)[too_near] = drawn = self.tiling.scatter(rng, too_near.size)
            too_near = too_near[power(drawn) <= nearest**2]
        return offsets

    def draw_links(self, rng: np.random.Generator, offsets: Complex) -> LargeScaleFading:
        """Draw the gains, with each user served by its strongest station.

        Every user is first placed in cell 0. The torus looks the same from every station, so
        moving the user until its strongest station is the serving one is an exact draw from that
        station's users, and every cell keeps K of them. Under `redraw` the user stays, and the
        shadowing yields. Sight lines are in corner radii.
        """
        from pilotlab.simulation.deployment import torus_kernels

        network, tiling = self.network, self.tiling
        drops, cells, users = offsets.shape
        lines = torus_kernels.sight_lines(offsets, tiling.stations, tiling.images)  # (D, J, K, J)
        squared_m = power(lines) * self.corner_radius_m**2
        log_gains, is_shadowed = PATHLOSS.chosen(network).run(network, squared_m)
        spread = network[SHADOWING] * NEPERS_PER_DB
        # seen[d, j, k, i]: which of the J drawn links is the one to station i.
        seen = tiling.relative.T[:, None, :]
        if network[SHADOWING] and network[ASSOCIATION] == "redraw":
            log_gains = torus_kernels.shadow_until_first_wins(
                rng, log_gains.reshape(-1, cells), spread
            )
        elif network[SHADOWING]:
            log_gains += spread * is_shadowed * rng.standard_normal(log_gains.shape)
            opposite = tiling.relative[0, log_gains.argmax(axis=-1)]
            seen = tiling.relative[seen, opposite[..., None]]
        flat = cells * np.arange(offsets.size).reshape(drops, cells, users, 1) + seen
        by_station = flat.reshape(drops, cells * users, cells).swapaxes(1, 2)
        gains = np.exp(log_gains).take(by_station)
        return LargeScaleFading(gains, lines.take(by_station), unit_m=self.corner_radius_m)

    def log_gain_statistics(self) -> tuple[Real, Real]:
        return self._statistics

    def _sample(self) -> LargeScaleFading:
        """It describes the deployment, so it comes from a stream that no simulated drop uses."""
        rng = stream(0, "deployment")
        return self.draw_links(rng, self.draw_offsets(rng, _PRIOR_USERS // self.network.cells, 1))

    @property
    def usual_gain(self) -> float:
        """At the radius of the circle that holds half of a cell's users."""
        corners = len(self.tiling.corners)
        area = corners / 2 * np.sin(2 * np.pi / corners) * self.corner_radius_m**2
        return gain_at(self.network, (area / np.pi + self.network[MIN_DISTANCE] ** 2) / 2)

    @cached_property
    def serving_gains(self) -> Real:
        return self._sample().own_gains

    @cached_property
    def _statistics(self) -> tuple[Real, Real]:
        cells, relative = self.network.cells, self.tiling.relative
        log_gains = np.log(self._sample().gains)
        # Pool the links that are the same but for a shift of the torus.
        pooled = np.stack([log_gains[:, relative == kind] for kind in range(cells)])
        return pooled.mean(axis=(1, 2))[relative], pooled.var(axis=(1, 2))[relative]
