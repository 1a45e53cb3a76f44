"""Users spread over the whole of a wrapped area, as in a cell-free network.

Points are complex numbers x + iy, in metres.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from pilotlab.model.array_types import Complex, Real, power
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.streams import DROPS_IN_A_SET, DropSet, stream
from pilotlab.model.values import number
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.deployment.pathloss import (
    NEPERS_PER_DB,
    PATHLOSS,
    SHADOWING,
    SHADOWING_DISTANCE,
    gain_at,
)
from pilotlab.simulation.deployment.torus import Torus

SIDE = Option("side_m", 1000.0, number(1e-3, 1e7), title="Side of the area (m)")
_PRIOR_LINKS = 400_000


def _root(correlations: Real) -> Real:
    """Wrapping can leave the correlations of a long distance with negative eigenvalues."""
    try:
        return np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        powers, directions = np.linalg.eigh(correlations)
        root = directions * np.sqrt(powers.clip(min=0)) @ directions.T
        return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))


class Area:
    """A square with its stations at random places, new in each drop; or else a `Torus` of cells."""

    faintest_gain = 0.0

    def __init__(self, network: Network, torus: Torus | None = None) -> None:
        self.network, self.torus = network, torus

    def obstacle(self, users: int, needs_bearings: bool) -> str | None:
        if self.network.is_cell_free:
            return None
        return "network.layout = random has no cells to hold K users each. Set service: cell_free."

    def coupling(self) -> Real:
        return np.zeros((1, 1))

    def reuse_pattern(self, factor: int) -> None:
        return None

    def _users(self, rng: Generator, drops: int, count: int) -> Complex:
        if not (torus := self.torus):
            return np.asarray(self.network[SIDE] * rng.random((drops, count, 2)) @ [1, 1j])
        centres = rng.choice(torus.tiling.stations, (drops, count))
        return np.asarray(torus.corner_radius_m * (centres + torus.scatter(rng, drops, count)))

    def _stations(self, rng: Generator, drops: int) -> Complex:
        if not (torus := self.torus):
            return self._users(rng, drops, self.network.cells)
        return np.tile(torus.corner_radius_m * torus.tiling.stations, (drops, 1))

    def _nearest(self, lines: Complex) -> Complex:
        """Return the line to the nearest image of each end."""
        if not (torus := self.torus):
            side = self.network[SIDE]
            return np.asarray(lines - side * np.round(lines / side))
        images = lines[..., None] + torus.corner_radius_m * torus.tiling.images
        return np.take_along_axis(images, power(images).argmin(axis=-1)[..., None], -1)[..., 0]

    def links(
        self, stations: Complex, users: Complex, normals: Real, is_correlated: bool = True
    ) -> LargeScaleFading:
        """For stations (D, J), users (D, N), and the shadowing's normal variates (D, N, J)."""
        network, lines = self.network, self._nearest(users[:, None] - stations[..., None])
        if is_correlated and (halving := network[SHADOWING_DISTANCE]):
            apart = np.abs(self._nearest(users[:, None] - users[..., None]))
            normals = np.array([*map(_root, 2 ** (-apart / halving))]) @ normals
        log_gains, is_shadowed = PATHLOSS.chosen(network).run(network, power(lines))
        gains = np.exp(log_gains + network[SHADOWING] * NEPERS_PER_DB * is_shadowed * normals.mT)
        found = LargeScaleFading(gains, lines, masters=gains.argmax(axis=1))
        return replace(found, station_places=stations, user_places=users)

    def draw(self, drop_set: DropSet) -> Iterator[LargeScaleFading]:
        stations = self._stations(drop_set.stream("stations"), DROPS_IN_A_SET)
        users = self._users(drop_set.stream("positions"), DROPS_IN_A_SET, drop_set.users)
        rng, shape = (
            drop_set.stream("shadowing"),
            (drop_set.batch_drops, drop_set.users, self.network.cells),
        )
        for batch in drop_set.batches:
            yield self.links(stations[batch], users[batch], rng.standard_normal(shape))

    def _uncorrelated(self, rng: Generator, stations: Complex, count: int) -> Real:
        users = self._users(rng, len(stations), count)
        normals = rng.standard_normal((*users.shape, self.network.cells))
        return self.links(stations, users, normals, is_correlated=False).gains

    def idle_gains(self, rng: Generator, links: LargeScaleFading, devices: int) -> Real:
        assert links.station_places is not None
        return self._uncorrelated(rng, links.station_places, devices)

    @cached_property
    def _sample(self) -> Real:
        """Gains (drop, station, 1), from a stream that no simulated drop uses."""
        rng = stream(0, "deployment")
        return self._uncorrelated(rng, self._stations(rng, _PRIOR_LINKS // self.network.cells), 1)

    @property
    def usual_gain(self) -> float:
        """At the median distance to the nearest station."""
        if self.torus:
            return self.torus.usual_gain
        area = self.network[SIDE] ** 2 / self.network.cells
        return gain_at(self.network, np.log(2) * area / np.pi)

    @cached_property
    def serving_gains(self) -> Real:
        return np.asarray(self._sample.max(axis=1))

    @cached_property
    def _statistics(self) -> tuple[Real, Real]:
        """The area looks the same from every station."""
        levels, each = np.log(self._sample), np.ones((self.network.cells, 1))
        return each * levels.mean(), each * levels.var()

    def log_gain_statistics(self) -> tuple[Real, Real]:
        return self._statistics
