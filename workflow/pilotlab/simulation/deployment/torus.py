"""Equal cells that wrap around a torus, with a path-loss law and log-normal shadowing.

Points are complex numbers x + iy. A `Tiling` measures in corner radii.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.values import number, one_of
from pilotlab.numerics import kernels
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.deployment.interface import Placement
from pilotlab.simulation.deployment.pathloss import (
    MADE_UP_GAINS,
    NEPERS_PER_DB,
    PATHLOSS,
    PATHLOSS_OPTIONS,
    SHADOWING,
    gain_at,
)

_TILED = f"layout = hexagonal or square, in {MADE_UP_GAINS}"

RADIUS = Option("radius_m", 10.0, number(1e-3, 1e6), takes=_TILED)
RADIUS_TO = Option("radius_to", "corner", one_of(("corner", "edge")), takes=_TILED)
MIN_DISTANCE = Option("min_distance_m", 0.0, number(0, 1e6), takes=_TILED)
ASSOCIATION = Option(
    "association",
    "strongest",
    one_of(("strongest", "redraw")),
    acts=lambda network: network[SHADOWING],
    takes=f"shadowing_db, with {_TILED}",
)
TORUS_OPTIONS = (RADIUS, RADIUS_TO, MIN_DISTANCE, *PATHLOSS_OPTIONS, ASSOCIATION)


@dataclass(frozen=True)
class Tiling:
    """A cluster of regular polygons whose copies cover the plane."""

    stations: Complex  # (J,), the first at the origin
    images: Complex  # no shift, then the shifts to the copies around the cluster
    relative: Integer  # [i, j]: the station that lies from station 0 as i lies from j
    corners: Complex  # of the cell at the origin
    corner_over_edge: float  # the ratio of its two radii
    squared_spacing: float  # of neighbouring stations
    spread: Callable[[Real], Complex]  # from three uniform variates each, to points in that cell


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

    def scatter(self, streams: Streams, *shape: int) -> Complex:
        """Return points that are uniform in the cell at the origin, and not too near its centre."""
        nearest = self.network[MIN_DISTANCE] / self.corner_radius_m
        offsets = self.tiling.spread(streams.uniform(*shape, 3))
        while (too_near := power(offsets) <= nearest**2).any():
            offsets[too_near] = self.tiling.spread(streams.uniform(*shape, 3)[too_near])
        return offsets

    def draw(self, streams: Streams, users: int) -> Placement:
        return self.links(
            streams.of("shadowing"),
            self.scatter(streams.of("positions"), self.network.cells, users),
        )

    def idle_gains(self, streams: Streams, placed: Placement, devices: int) -> Real:
        return self.draw(streams, devices).gains

    def links(self, streams: Streams, offsets: Complex) -> Placement:
        """Draw the gains of users at offsets (D, J, K), each served by its strongest station.

        Every user is first placed in cell 0. The torus looks the same from every station, so
        moving the user until its strongest station is the serving one is an exact draw from that
        station's users, and every cell keeps K of them. Under `redraw` the user stays, and the
        shadowing yields.
        """
        network, tiling, radius = self.network, self.tiling, self.corner_radius_m
        drops, cells, users = offsets.shape
        lines = kernels.torus.sight_lines(
            radius * offsets, radius * tiling.stations, radius * tiling.images
        )
        log_gains, is_shadowed = PATHLOSS.chosen(network).run(network, power(lines))
        spread = network[SHADOWING] * NEPERS_PER_DB
        # seen[d, j, k, i]: which of the J drawn links is the one to station i.
        seen = tiling.relative.T[:, None, :]
        if spread and network[ASSOCIATION] == "redraw":
            by_user = log_gains.reshape(drops, -1, cells)
            log_gains = kernels.torus.shadow_until_first_wins(streams.states, by_user, spread)
        elif spread:
            log_gains += is_shadowed * streams.normal(cells, users, cells, deviation=spread)
            opposite = tiling.relative[0, log_gains.argmax(axis=-1)]
            seen = tiling.relative[seen, opposite[..., None]]
        flat = cells * np.arange(offsets.size).reshape(drops, cells, users, 1) + seen
        by_station = flat.reshape(drops, cells * users, cells).swapaxes(1, 2)
        return Placement(np.exp(log_gains).take(by_station), lines.take(by_station))

    @property
    def usual_gain(self) -> float:
        """At the radius of the circle that holds half of a cell's users."""
        corners = len(self.tiling.corners)
        area = corners / 2 * np.sin(2 * np.pi / corners) * self.corner_radius_m**2
        return gain_at(self.network, (area / np.pi + self.network[MIN_DISTANCE] ** 2) / 2)
