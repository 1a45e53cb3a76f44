"""`correlation: learned`: channel estimates from the angles that one training signal shows.

Nothing here reads more than P, Y, the noise, the array's shape, the size of its phase errors, and
which users are a station's own. One that sees no angles falls back on the gains of `map`.
"""

from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint, power
from pilotlab.model.costs import Cost, Sizes
from pilotlab.numerics.linalg import linear_estimates
from pilotlab.simulation.codes import SAME_CODE
from pilotlab.simulation.covariances.angular_bins import AngularBins
from pilotlab.simulation.covariances.residuals import ChannelEstimates, diagonal_residual
from pilotlab.simulation.estimation import sparse_bayes
from pilotlab.simulation.estimation.calibration import calibrated_bins
from pilotlab.simulation.estimation.gains import floored, ml, posterior_mode
from pilotlab.simulation.estimation.observation import Observation

LEAST_KURTOSIS = 6.0  # in standard deviations above that of white fading
_PEAK_BINS = 2
_VALUES_AT_ONCE = 100_000  # of the stations that are fitted together, which stay in the cache


class Learned(NamedTuple):
    estimates: ChannelEstimates
    powers: Real  # (B, J, N, bins): the posterior mean of |h|² in each bin
    bins: AngularBins
    errors: Real  # the posterior variance in each bin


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
    is_same, is_own = 1.0 * (observation.overlaps > SAME_CODE), observation.is_own
    is_other = observation.may_be_active & ~is_own
    is_behind = is_own[:, None] @ is_same + is_other[:, None] @ np.triu(is_same, 1) > 0
    shape = (*observation.received.shape[:2], is_own.shape[1])
    return np.broadcast_to(is_own | (is_other & ~is_behind[:, :, 0]), shape)


def white_gains(observation: Observation) -> Real:
    fit = posterior_mode if observation.log_gain_statistics else ml
    return floored(observation, observation.once(fit))


def _without_angles(observation: Observation) -> tuple[Complex, Real]:
    """Return the estimates of white fading, and their errors' variances."""
    gains, (pilots, received) = white_gains(observation), observation.in_pilots_span
    channels, shares = linear_estimates(
        pilots, gains, observation.noise, received, np.arange(gains.shape[-1])
    )
    return channels, gains * (1 - shares).clip(min=0)


def learn(
    observation: Observation, schedule: sparse_bayes.Schedule = sparse_bayes.ANGLES
) -> Learned:
    network, noise = observation.network, observation.noise[..., None]
    bins = calibrated_bins(observation)
    received = bins.to_bins(observation.received) / np.sqrt(noise)
    is_fitted, has_angles = distinct_users(observation), _shows_angles(received)
    if bins.calibration is not None:  # which makes a peak of its own, even out of white fading
        has_angles = _shows_angles(_without_peak(received))
    means = np.zeros((*is_fitted.shape, network.antennas), dtype=complex)
    errors = np.zeros(means.shape)
    if not has_angles.all():
        channels, variances = _without_angles(observation)
        means[~has_angles] = bins.to_bins(channels)[~has_angles]
        errors[~has_angles] = variances[~has_angles][..., None]
    most = is_fitted.sum(axis=-1).max()
    at_once = max(_VALUES_AT_ONCE // ((most + network.pilot_length**2) * network.antennas), 1)
    places = np.argwhere(has_angles)
    every = np.broadcast_to(observation.pilots, (*received.shape[:3], is_fitted.shape[-1]))
    for first in range(0, len(places), at_once):
        drop, cell = places[first : first + at_once].T[..., None]
        users = np.argsort(~is_fitted[drop, cell][:, 0], kind="stable")[:, :most]
        pilots = every[drop, cell, :, users] * is_fitted[drop, cell, users][..., None]
        mean, error = sparse_bayes.learn(
            pilots.swapaxes(1, 2),
            received[drop, cell][:, 0],
            observation.is_own[cell, users],
            bins.width,
            schedule,
        )
        scales = noise[drop, cell, 0]
        means[drop, cell, users], errors[drop, cell, users] = np.sqrt(scales) * mean, scales * error
    powers = power(means) + errors
    powers[~has_angles] = powers[~has_angles].mean(axis=-1, keepdims=True)
    return Learned(
        ChannelEstimates(bins.from_bins(means), diagonal_residual(errors, powers.view, bins)),
        powers,
        bins,
        errors,
    )


def cost_of_learning(sizes: Sizes) -> Cost:
    """The estimates in every bin, and the beliefs of the stations that are fitted together."""
    in_bins, pairs = sizes.known_codes * sizes.antennas, sizes.known_codes * sizes.symbols**2
    work = sizes.antennas * (200 * sizes.known_codes + pairs * 3 + 6 * sizes.symbols**3)
    fixed = 10 * (in_bins + _VALUES_AT_ONCE) + 3 * pairs
    return Cost(
        6 * in_bins + 20 * sizes.symbols * sizes.antennas,
        3 * sizes.known_codes**2 * sizes.views,
        fixed=fixed,
        block_ns=work,
    )
