"""`correlation: learned`: channel estimates from the angles that one training signal shows.

Nothing here reads more than P, Y, the noise, the array's shape, the size of its phase errors, and
which users are a station's own. One that sees no angles falls back on the gains of `map`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint, power
from pilotlab.simulation.estimation import sparse_bayes
from pilotlab.simulation.estimation.angular_bins import AngularBins, BinnedCovariance
from pilotlab.simulation.estimation.calibration import calibrated_bins
from pilotlab.simulation.estimation.channel_estimates import Estimates
from pilotlab.simulation.estimation.observation import SAME_CODE, Observation

LEAST_KURTOSIS = 6.0  # in standard deviations above that of white fading
_PEAK_BINS = 2
_VALUES_AT_ONCE = 100_000  # of the stations that are fitted together, which stay in the cache


@dataclass(frozen=True)
class Learned(Estimates):
    powers: Real  # (D, J, N, bins): the posterior mean of |h|² in each bin
    bins: AngularBins


def _leverages(received: Complex) -> Real:
    """Return each bin's power, once the signals (…, Q, bins) are whitened."""
    return np.asarray(power(np.linalg.qr(adjoint(received))[0]).sum(axis=-1))


def _shows_angles(received: Complex) -> Boolean:
    """Mardia's kurtosis test, of signals (…, Q, bins) against fading that is alike in all bins."""
    symbols, bins = received.shape[-2:]
    excess = bins * (_leverages(received) ** 2).sum(axis=-1) - symbols * (symbols + 1) * bins / (
        bins + 1
    )
    deviation = np.sqrt(2 * symbols * (symbols + 1) / bins) * (bins - symbols) / (bins + 1)
    return np.asarray((excess > LEAST_KURTOSIS * deviation) & (bins > symbols))


def _without_peak(received: Complex) -> Complex:
    """Leave out the bins in which the signals stand out most."""
    kept = max(received.shape[-1] - _PEAK_BINS, 1)
    return np.take_along_axis(received, _leverages(received).argsort()[..., None, :kept], axis=-1)


def distinct_users(observation: Observation) -> Boolean:
    """Whom each station fits; (D, J, N).

    Users of one code cannot be told apart. A station takes their sum for its own user, or if it has
    none there, for one of the others.
    """
    is_same = power(adjoint(observation.pilots) @ observation.pilots) > SAME_CODE
    is_other = observation.may_be_active & ~observation.is_own
    behind_own = observation.is_own @ is_same
    behind_other = is_other @ np.triu(is_same, 1)
    return np.asarray(observation.is_own | (is_other & ~behind_own & ~behind_other))


def learn(
    observation: Observation,
    white_estimates: Callable[[], tuple[Complex, Real]],
) -> Learned:
    """A station that sees no angles keeps its `white_estimates`: Ĥ, and the errors' variances."""
    network, noise = observation.network, observation.network.training_noise
    bins = calibrated_bins(observation)
    received = bins.to_bins(observation.received) / np.sqrt(noise)
    is_fitted, has_angles = distinct_users(observation), _shows_angles(received)
    if bins.calibration is not None:  # which makes a peak of its own, even out of white fading
        has_angles = _shows_angles(_without_peak(received))
    means = np.zeros((*is_fitted.shape, network.antennas), dtype=complex)
    errors = np.zeros(means.shape)
    if not has_angles.all():
        channels, variances = white_estimates()
        means[~has_angles] = bins.to_bins(channels)[~has_angles]
        errors[~has_angles] = variances[~has_angles][..., None]
    most = is_fitted.sum(axis=-1).max()
    at_once = max(_VALUES_AT_ONCE // ((most + network.pilot_length**2) * network.antennas), 1)
    places = np.argwhere(has_angles)
    for first in range(0, len(places), at_once):
        drop, cell = places[first : first + at_once].T[..., None]
        users = np.argsort(~is_fitted[drop, cell][:, 0], kind="stable")[:, :most]
        pilots = observation.pilots[drop, :, users] * is_fitted[drop, cell, users][..., None]
        mean, error = sparse_bayes.learn(
            pilots.swapaxes(1, 2),
            received[drop, cell][:, 0],
            observation.is_own[cell, users],
            bins.width,
        )
        means[drop, cell, users], errors[drop, cell, users] = np.sqrt(noise) * mean, noise * error
    powers = power(means) + errors
    powers[~has_angles] = powers[~has_angles].mean(axis=-1, keepdims=True)
    sums = errors.sum(axis=2), np.where(observation.is_own[..., None], errors, powers).sum(axis=2)
    of_all, beyond_own = (partial(BinnedCovariance, total, bins) for total in sums)
    return Learned(bins.from_bins(means), of_all, beyond_own, powers, bins)
