"""Fading from channels that were given: each block picks among a link's samples."""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, phasors
from pilotlab.simulation.channels.matrices import MatrixCovariances
from pilotlab.simulation.deployment.interface import LargeScaleFading


def _points(links: LargeScaleFading) -> Integer:
    """Where each user stands; (D, N)."""
    assert links.points is not None
    return links.points.reshape(len(links.points), -1)


def _pilot_amplitudes(links: LargeScaleFading) -> Real:
    """(D, 1, N)."""
    powers = links.uplink_powers
    return np.ones(links.gains[:, :1].shape) if powers is None else np.sqrt(powers[:, None])


def draw_samples(rng: np.random.Generator, links: LargeScaleFading) -> Complex:
    """Return H (D, J, N, M): a sample for each user, and a fresh phase for each link."""
    assert links.given is not None
    points, stations = _points(links)[:, None], np.arange(links.gains.shape[1])[:, None]
    chosen = rng.integers(links.given.count, size=points.shape)
    # In single precision, so that the file's precision makes no difference.
    samples = links.given.samples[points, chosen, stations].astype(np.complex64, copy=False)
    factors = _pilot_amplitudes(links) * phasors(2 * np.pi * rng.random(links.gains.shape))
    samples *= factors[..., None].astype(np.complex64)
    return np.asarray(samples, complex)


def clusters_of(links: LargeScaleFading, drop: int) -> tuple[Complex, Real]:
    """Return a scenario's clusters (J, N, C, M) in one drop, and their delays (J, N, C)."""
    given = links.given
    assert given and given.clusters is not None and given.delays is not None
    places = _points(links)[drop], np.arange(links.gains.shape[1])[:, None]
    return given.clusters[places], given.delays[places]


def samples_at(links: LargeScaleFading, station: int) -> Complex:
    """Return all that `draw_samples` may pick at one station, in the first drop; (N, S, M)."""
    assert links.given is not None
    samples = links.given.samples[_points(links)[0], :, station].astype(np.complex64)
    return np.asarray(_pilot_amplitudes(links)[0, 0, :, None, None] * samples)


def sample_covariances(links: LargeScaleFading, station: int) -> MatrixCovariances:
    samples = samples_at(links, station)
    return MatrixCovariances(np.zeros(samples[:, 0].shape), samples / np.sqrt(samples.shape[1]))
