"""The table of fading models."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.model.options import Choice, Option, choice
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.arrays import ROWS, TILT, YAW
from pilotlab.simulation.channels.arrivals import cluster_responses, clusters_of
from pilotlab.simulation.channels.links import DIFFUSE_SHARE, RICIAN_FACTOR, Fading, Links
from pilotlab.simulation.channels.scattering import (
    ANGULAR_SPREAD,
    CORRELATION_FACTOR,
    CORRELATION_PHASE,
    ELEVATION_SPREAD,
    by_spectra,
    exponential_rows,
    local_rows,
    small_angle_rows,
    toeplitz_covariances,
)
from pilotlab.simulation.covariances.dense import Dense


def rayleigh(links: Links, streams: Streams) -> Complex:
    """Every antenna fades independently."""
    shape = links.gains.shape[-1], links.network.antennas
    return streams.at(links.stations).complex_normal(*shape, variance=links.scattered_gains)


def _white_covariances(links: Links) -> Dense:
    identity = np.eye(links.network.antennas)
    return Dense(links.scattered_gains[0, ..., None, None] * identity, is_symmetric=True)


def by_covariances(links: Links, streams: Streams) -> Complex:
    """Draw from the roots of the covariances. This is the plain way for any Gaussian fading."""
    return links.scattering.draw(streams.at(links.stations))


def _samples(links: Links) -> Complex:
    """Return a map's channels, as (point, sample, station, antenna)."""
    assert links.gain_map and links.gain_map.channels
    return links.gain_map.channels.samples


def among_samples(links: Links, streams: Streams) -> Complex:
    """Pick one of the map's samples for each user, and a fresh phase for each link."""
    samples, users = _samples(links), links.gains.shape[-1]
    chosen = samples[
        links.points, streams.integers(samples.shape[1], 1, users), links.stations[:, None]
    ]
    # In single precision, so that the file's precision makes no difference.
    chosen = chosen.astype(np.complex64, copy=False)
    chosen *= streams.at(links.stations).phasors(users, 1).astype(np.complex64)
    return chosen.astype(complex)


def _sample_covariances(links: Links) -> Dense:
    if clusters_of(links) and links.network.grid:  # which draws from the clusters alone
        clusters, scales = cluster_responses(links)
        rows = clusters[0] * scales[0, ..., None]
        return Dense(adjoint(rows) @ rows)
    samples = (
        _samples(links)[links.points[0], :, links.stations[:, None]]
        .astype(np.complex64)
        .astype(complex)
    )
    return Dense(adjoint(samples) @ samples / samples.shape[2])


def _has_no_elevations(case: Case) -> str | None:
    if case.network[ROWS] == 1 and not np.any(case.network[TILT]):
        return None
    return (
        f"network.fading = {case.network[FADING]} has no angles of elevation, so it cannot go with "
        "antenna_rows or array_tilt_deg. Use paths, or rayleigh with a rician_factor_db."
    )


def _toeplitz(
    title: str, first_rows: Callable[[Network, Complex], Complex], *options: Option[Any]
) -> Fading:
    return Fading(
        by_spectra,
        title,
        (*options, RICIAN_FACTOR, ROWS, YAW, TILT),
        first_rows=first_rows,
        covariances=toeplitz_covariances,
        conflict=_has_no_elevations,
    )


FADING_MODELS = {
    "rayleigh": Fading(
        rayleigh,
        "Rayleigh fading",
        (RICIAN_FACTOR, ROWS),
        covariances=_white_covariances,
        needs_bearings=False,
        allows_shortcut=True,
    ),
    "local_scattering": _toeplitz("local scattering", local_rows, ANGULAR_SPREAD, ELEVATION_SPREAD),
    "small_angle_scattering": _toeplitz("small angles", small_angle_rows, ANGULAR_SPREAD),
    "paths": Fading(
        rayleigh,
        "traced paths",
        (DIFFUSE_SHARE, ROWS, YAW, TILT),
        covariances=_white_covariances,
        needs_bearings=False,
        is_traced=True,
    ),
    "exponential": _toeplitz(
        "exponential correlation", exponential_rows, CORRELATION_FACTOR, CORRELATION_PHASE
    ),
    "given": Fading(
        among_samples,
        "given channels",
        (ROWS,),
        covariances=_sample_covariances,
        needs_bearings=False,
        is_uneven=True,
        is_given=True,
    ),
}
FADING: Choice[Fading] = choice("fading", FADING_MODELS)
