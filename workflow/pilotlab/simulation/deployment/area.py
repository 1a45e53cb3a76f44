"""Users spread over the whole of a wrapped area, as in a cell-free network.

Points are complex numbers x + iy, in metres.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Real, power
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.values import number
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.deployment.interface import Placement
from pilotlab.simulation.deployment.pathloss import (
    MADE_UP_GAINS,
    NEPERS_PER_DB,
    PATHLOSS,
    SHADOWING,
    SHADOWING_DISTANCE,
    gain_at,
)
from pilotlab.simulation.deployment.torus import Torus

SIDE = Option(
    "side_m",
    1000.0,
    number(1e-3, 1e7),
    title="Side of the area (m)",
    takes=f"layout = random, in {MADE_UP_GAINS}",
)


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

    def coupling(self) -> Real:
        return np.zeros((1, 1))

    def reuse_pattern(self, factor: int) -> None:
        return None

    def _scatter(self, streams: Streams, count: int) -> Complex:
        if not (torus := self.torus):
            return self.network[SIDE] * streams.uniform(count, 2) @ [1, 1j]
        centres = torus.tiling.stations[streams.of("cells").integers(self.network.cells, count)]
        return torus.corner_radius_m * (centres + torus.scatter(streams, count))

    def _nearest(self, lines: Complex) -> Complex:
        """Return the line to the nearest image of each end."""
        if not (torus := self.torus):
            side = self.network[SIDE]
            return np.asarray(lines - side * np.round(lines / side))
        images = lines[..., None] + torus.corner_radius_m * torus.tiling.images
        return np.take_along_axis(images, power(images).argmin(axis=-1)[..., None], -1)[..., 0]

    def links(self, stations: Complex, users: Complex, normals: Real) -> Placement:
        """Join stations (D, J), users (D, N), and the shadowing's normal variates (D, N, J)."""
        network, lines = self.network, self._nearest(users[:, None] - stations[..., None])
        log_gains, is_shadowed = PATHLOSS.chosen(network).run(network, power(lines))
        gains = np.exp(log_gains + network[SHADOWING] * NEPERS_PER_DB * is_shadowed * normals.mT)
        return Placement(gains, lines, station_places=stations, user_places=users)

    def correlated(self, users: Complex, normals: Real) -> Real:
        """Give the shadowing of neighbouring users its correlation."""
        if not (halving := self.network[SHADOWING_DISTANCE]):
            return normals
        apart = np.abs(self._nearest(users[:, None] - users[..., None]))
        return np.array([*map(_root, 2 ** (-apart / halving))]) @ normals

    def draw(self, streams: Streams, users: int) -> Placement:
        places = self._scatter(streams.of("positions"), users)
        normals = streams.of("shadowing").normal(users, self.network.cells)
        if torus := self.torus:
            stations = np.tile(torus.corner_radius_m * torus.tiling.stations, (len(places), 1))
        else:
            stations = self._scatter(streams.of("stations"), self.network.cells)
        return self.links(stations, places, self.correlated(places, normals))

    def idle_gains(self, streams: Streams, placed: Placement, devices: int) -> Real:
        assert placed.station_places is not None
        normals = streams.of("shadowing").normal(devices, self.network.cells)
        return self.links(placed.station_places, self._scatter(streams, devices), normals).gains

    @property
    def usual_gain(self) -> float:
        """At the median distance to the nearest station."""
        if self.torus:
            return self.torus.usual_gain
        area = self.network[SIDE] ** 2 / self.network.cells
        return gain_at(self.network, np.log(2) * area / np.pi)
