"""`correlation: learned`: channel estimates from the angles that one training signal shows.

Nothing here reads more than P, Y, the noise, the array's shape and which users are a station's own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint, power
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.estimation import sparse_bayes
from pilotlab.simulation.estimation.angular_bins import AngularBins, BinnedCovariance
from pilotlab.simulation.estimation.channel_estimates import Estimates
from pilotlab.simulation.estimation.stations import SAME_CODE, Stations

LEAST_KURTOSIS = 6.0  # in standard deviations above that of white fading
_VALUES_AT_ONCE = (
    100_000  # of the stations that are fitted together, so that they stay in the cache
)


@dataclass(frozen=True)
class Learned:
    estimates: Estimates[BinnedCovariance]
    powers: Real  # (D, J, N, bins): the posterior mean of |h|² in each bin


def _shows_angles(received: Complex) -> Boolean:
    """Mardia's kurtosis test, of signals (…, Q, bins) against fading that is alike in all bins."""
    symbols, bins = received.shape[-2:]
    leverages = power(np.linalg.qr(adjoint(received))[0]).sum(axis=-1)
    excess = bins * (leverages**2).sum(axis=-1) - symbols * (symbols + 1) * bins / (bins + 1)
    deviation = np.sqrt(2 * symbols * (symbols + 1) / bins) * (bins - symbols) / (bins + 1)
    return np.asarray((excess > LEAST_KURTOSIS * deviation) & (bins > symbols))


def _distinct_users(stations: Stations) -> Boolean:
    """Whom each station fits; (D, J, N).

    Users of one code cannot be told apart. A station takes their sum for its own user, or if it has
    none there, for one of the others.
    """
    is_same = power(adjoint(stations.pilots) @ stations.pilots) > SAME_CODE
    is_other = stations.may_be_active & ~stations.is_own
    behind_own = stations.is_own @ is_same
    behind_other = is_other @ np.triu(is_same, 1)
    return np.asarray(stations.is_own | (is_other & ~behind_own & ~behind_other))


def learn(stations: Stations, white_estimates: Callable[[], tuple[Complex, Real]]) -> Learned:
    """A station that sees no angles keeps its `white_estimates`: Ĥ, and the errors' variances."""
    network, noise = stations.network, stations.network.training_noise
    basis = stations.correlated.covariances if stations.correlated else None
    bins = AngularBins(*array_shape(network), basis)
    received = bins.to_bins(stations.received) / np.sqrt(noise)
    is_fitted, has_angles = _distinct_users(stations), _shows_angles(received)
    means = np.zeros((*is_fitted.shape, network.antennas), dtype=complex)
    errors = np.zeros(means.shape)
    if not has_angles.all():
        channels, variances = white_estimates()
        means[~has_angles] = bins.to_bins(channels[~has_angles])
        errors[~has_angles] = variances[~has_angles][..., None]
    most = is_fitted.sum(axis=-1).max()
    at_once = max(_VALUES_AT_ONCE // ((most + network.pilot_length**2) * network.antennas), 1)
    places = np.argwhere(has_angles)
    for first in range(0, len(places), at_once):
        drop, cell = places[first : first + at_once].T[..., None]
        users = np.argsort(~is_fitted[drop, cell][:, 0], kind="stable")[:, :most]
        pilots = stations.pilots[drop, :, users] * is_fitted[drop, cell, users][..., None]
        mean, error = sparse_bayes.learn(
            pilots.swapaxes(1, 2),
            received[drop, cell][:, 0],
            stations.is_own[cell, users],
            bins.width,
        )
        means[drop, cell, users], errors[drop, cell, users] = np.sqrt(noise) * mean, noise * error
    powers = power(means) + errors
    powers[~has_angles] = powers[~has_angles].mean(axis=-1, keepdims=True)
    sums = errors.sum(axis=2), np.where(stations.is_own[..., None], errors, powers).sum(axis=2)
    covariances = (BinnedCovariance(total, bins) for total in sums)
    return Learned(Estimates(bins.from_bins(means), *covariances), powers)
