"""When each part of a link arrives, and how that turns it over frequency and time.

A path with the delay τ and the Doppler shift ν is multiplied by exp(2πi·(ν·t − (τ − τ₀ + δ)·f)). τ₀
is the mean delay of the user's serving link, and δ the error of its timing advance. A single tile
and a whole grid both follow from this. docs/reference/radios.md has the model.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.network import Network
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.channels.radio import DELAY_SPREAD, LIGHT_SPEED, doppler_hz
from pilotlab.simulation.deployment.given import GivenChannels


class Arrivals(NamedTuple):
    """The delays τ − τ₀ + δ of some links, in seconds."""

    scattered: Real  # (D, J, N): where the exponential profile of the scattered part starts
    of_paths: Real  # one for each of the links' `waves`, or else (D, J, N, cluster)


def _mean_delays(links: Links) -> Real:
    """Return that of each link's paths, or else the delay along its straight line; (D, J, N)."""
    if given := clusters_of(links):
        return given.power_and_delay[1][links.points, links.stations[:, None]]
    if not links.fading.is_traced or links.waves.delays is None:
        return links.distances / LIGHT_SPEED
    waves = links.waves
    delays = np.bincount(waves.links, waves.shares * waves.delays, links.gains.size)
    return delays.reshape(links.gains.shape)


def clusters_of(links: Links) -> GivenChannels | None:
    """Return a scenario's channels. Its clusters are paths with responses of their own."""
    has_clusters = links.fading.is_given and links.gain_map and links.gain_map.has_clusters
    return links.gain_map.channels if has_clusters and links.gain_map else None


def arrivals(links: Links) -> Arrivals:
    stations = np.arange(links.network.cells)
    of_all = links if len(stations) == len(links.stations) else replace(links, stations=stations)
    serving = links.drop.at_master(_mean_delays(of_all)).reshape(len(links.drop), -1)
    offsets = (links.timing_errors - serving)[:, None] - links.share * links.network[DELAY_SPREAD]
    starts = _mean_delays(links) + offsets
    if (given := clusters_of(links)) and given.delays is not None:
        return Arrivals(
            starts, given.delays[links.points, links.stations[:, None]] + offsets[..., None]
        )
    if links.share == 1:
        return Arrivals(starts, np.zeros(0))
    if (waves := links.waves).delays is None:
        return Arrivals(starts, starts.ravel()[waves.links])
    return Arrivals(
        starts, waves.delays + np.broadcast_to(offsets, starts.shape).ravel()[waves.links]
    )


def cluster_responses(links: Links) -> tuple[Complex, Real]:
    """Return a scenario's clusters (D, J, N, cluster, M), and what scales each link to its gain."""
    given, at = clusters_of(links), (links.points, links.stations[:, None])
    assert given and given.clusters is not None
    return given.clusters[at], np.sqrt(links.gains / given.power_and_delay[0][at])[..., None]


def doppler_shifts(network: Network, uniforms: Real) -> Real:
    """Each path comes from a uniformly random direction."""
    return doppler_hz(network) * np.cos(2 * np.pi * uniforms, dtype=np.float32)


def over_time(network: Network, seconds: Real) -> Real:
    """Return the correlation that this gives at these lags: Jakes's."""
    from scipy.special import j0

    return j0(2 * np.pi * doppler_hz(network) * seconds)


def over_frequency(network: Network, hertz: Real) -> Complex:
    """Return E h(f + hertz)·h(f)* of an exponential profile that starts at the delay zero."""
    return 1 / (1 + 2j * np.pi * network[DELAY_SPREAD] * hertz)
