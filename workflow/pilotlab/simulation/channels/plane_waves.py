"""The steady part of a channel: plane waves, whose phases alone change from block to block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.network import Network
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.arrays import array_shape, direction_cosines, responses
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.deployment.paths import Paths


@dataclass(frozen=True)
class PlaneWaves:
    """The waves of many links in one list, link after link."""

    starts: Integer  # (links + 1,): where each link's waves begin
    amplitudes: Real
    u: Real  # the direction cosines at the array
    v: Real
    delays: Real | None = None  # in seconds, of traced paths

    @cached_property
    def links(self) -> Integer:
        """The link of each wave."""
        return np.arange(len(self.starts) - 1).repeat(np.diff(self.starts))

    def channels(self, network: Network, phases: Real) -> Complex:
        """Σ amplitude·exp(i·phase)·response for each link; (links, M)."""
        return kernels.plane_waves.superpose(
            self.starts, self.amplitudes, phases, self.u, self.v, *array_shape(network)
        )

    def factors(self, network: Network) -> Complex:
        """Amplitude·response for each wave of each link, padded with zeros; (links, waves, M)."""
        counts = np.diff(self.starts)
        is_present = np.arange(counts.max()) < counts[:, None]
        factors = np.zeros((*is_present.shape, network.antennas), dtype=complex)
        factors[is_present] = self.amplitudes[:, None] * responses(network, self.u, self.v)
        return factors


def traced_paths(network: Network, links: LargeScaleFading, stations: Integer) -> Paths:
    """The map's paths from these stations to every user, in the order (drop, station, user)."""
    assert links.paths is not None and links.points is not None
    points = links.points.reshape(len(links.points), 1, -1)
    return links.paths.of_links((points * network.cells + stations[:, None]).ravel())


def lines_of_sight(network: Network, links: LargeScaleFading, stations: Integer) -> Paths:
    """Likewise, but one level path to each user, at its bearing."""
    bearings = np.angle(links.sight_lines[:, stations]).ravel()
    directions = np.column_stack([np.cos(bearings), np.sin(bearings), np.zeros(len(bearings))])
    return Paths(np.arange(len(bearings) + 1), np.ones(len(bearings)), directions)


def plane_waves(network: Network, paths: Paths, stations: Integer, powers: Real) -> PlaneWaves:
    """The waves of such paths, scaled so that the links have these powers (drop, station, user)."""
    links = paths.links
    totals = np.bincount(links, paths.amplitudes**2)
    amplitudes = paths.amplitudes * np.sqrt(powers.ravel()[links] / totals[links])
    owners = stations[links // powers.shape[-1] % len(stations)]
    u, v = direction_cosines(network, paths.directions, owners)
    return PlaneWaves(paths.starts, amplitudes, u, v, paths.delays)
