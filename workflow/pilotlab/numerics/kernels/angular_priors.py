"""Update what a station believes about each user's channel, given that user's despread signal.

In the angular bins a channel is the sum of three parts: a few plane waves at any angles; clusters,
which are Gaussian with a variance that changes from bin to bin; and a diffuse floor, which is
Gaussian with one variance. All powers are in units of the training noise.

On a resource grid one axis of the bins is the delay. There the floor has a shape: its variance is a
profile along one axis times a profile along the other.
"""

from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.numerics.compiling import helper, kernel, lean_helper
from pilotlab.numerics.kernels.off_grid import (
    Axis,
    Fit,
    fit_rows,
    locate_peak,
    make_axis,
    make_fit,
    wave_in_bins,
)

_LONGEST_MOVE = 0.4  # of a bin, in one step
_LEAST_POWER = 1e-3
_LEAST_SHARE = 1e-9


class Tuning(NamedTuple):
    damping: float  # the share of a new belief that replaces the old one
    adding_snr: float  # that a bin needs for a wave to be tried there
    keeping_snr: float  # that a wave needs to stay
    first_spread: float  # of a new wave's angle, in bins squared
    least_spread: float  # of any wave's angle
    cluster_penalty: float  # a cluster stays if its SNR exceeds about one plus this
    least_cluster: float  # as a share of the floor, so that a cluster can grow again
    least_hidden: float  # a cluster's least power, as a share of its bin's noise and interference
    floor_margin: float  # the factor by which the floor errs on the high side
    least_floor: float  # as a share of the user's noise and interference


class Beliefs(NamedTuple):
    """Over (S stations, n users, …)."""

    means: Real  # (S, real or imaginary, n, bins): the channel in a bin, as the other bins tell it
    variances: Real  # (S, n, bins): of that
    floors: Real  # (S, n)
    shapes: Real  # (S, n, long axis + short axis), each with the mean 1; or empty for flat floors
    clusters: Real  # (S, n, bins), before each is spread over its two neighbours
    wave_counts: Integer  # (S, n)
    wave_angles: Real  # (S, n, most waves, 2)
    wave_priors: Real  # (S, n, most waves·terms): the variances of a wave and of its derivatives


class _Bins(NamedTuple):
    """Room for one user's values in each bin."""

    observed: Real  # (real or imaginary, bins): the channel plus noise and interference
    noise: Real  # the variance of those
    residual: Real  # (real or imaginary, bins): what the waves leave of `observed`
    scattered: Real  # the variance of clusters and floor together
    weights: Real
    uncertainty: Real  # of the waves' sum
    seen: Real  # the slope of the log-likelihood in `scattered` is `seen` less `expected`
    expected: Real
    floor: Real
    pooled: Real  # (3, bins)


@helper
def _pool(values: Real, stride: int, pooled: Real) -> None:
    """Each bin, and half of its two neighbours at this stride, which wraps around."""
    bins = len(values)
    before, middle, after, inner = values, values[stride:], values[2 * stride :], pooled[stride:]
    for b in range(bins - 2 * stride):
        inner[b] = middle[b] + (before[b] + after[b]) / 2
    for b in range(stride):
        last = bins - stride + b
        pooled[b] = values[b] + (values[last] + values[b + stride]) / 2
        pooled[last] = values[last] + (values[last - stride] + values[b]) / 2


@helper
def _update_means(bins: _Bins, real: Real, imag: Real, damping: float) -> None:
    """Leave each bin out of the waves' fit, since its own signal must not count twice."""
    for b in range(len(real)):
        kept = max(1 - bins.weights[b] * bins.uncertainty[b], _LEAST_SHARE)
        x, y, factor = bins.residual[0, b], bins.residual[1, b], 1 / kept
        bins.seen[b], bins.expected[b] = (
            bins.weights[b] ** 2 * (x * x + y * y),
            bins.weights[b] * kept,
        )
        bins.uncertainty[b] *= factor
        bins.observed[0, b] -= factor * x
        bins.observed[1, b] -= factor * y
    for b in range(len(real)):
        real[b] += damping * (bins.observed[0, b] - real[b])
        imag[b] += damping * (bins.observed[1, b] - imag[b])


@helper
def _pool_across(values: Real, width: int, room: Real) -> None:
    """Likewise along the short axis, in place. A width of 0 leaves them as they are."""
    if not width:
        return
    for b in range(len(values)):
        room[b] = values[b]
    _pool(room, 1, values)
    for first in range(0, len(values), width):  # each row wraps around on its own
        last = first + width - 1
        values[first] += (room[last] - room[first - 1]) / 2
        values[last] += (room[first] - room[(last + 1) % len(values)]) / 2


@helper
def _fill_floor(floors: Real, floor: float, shape: Real, width: int) -> None:
    for b in range(len(floors)):
        floors[b] = floor
    length = len(shape) - width
    for i in range(length):
        row, level, across = floors[i * width :], shape[i], shape[length:]
        for k in range(width):
            row[k] *= level * across[k]


@helper
def _add_up_scattering(bins: _Bins, clusters: Real, width: int, across: int) -> None:
    _pool(clusters, width, bins.scattered)
    _pool_across(bins.scattered, across, bins.pooled[2])
    for b in range(len(clusters)):
        bins.scattered[b] += bins.floor[b]


@helper
def _update_shape(bins: _Bins, shape: Real, width: int) -> float:
    """MacKay's step for both profiles. Returns the factor by which the floor's mean grows."""
    along, across, sums, length = shape[:-width], shape[-width:], bins.pooled, len(shape) - width
    for side, values in enumerate((bins.seen, bins.expected)):
        columns = sums[side, length:]
        for k in range(width):
            columns[k] = 0.0
        for i in range(length):
            row, total = values[i * width :], 0.0
            for k in range(width):
                total += row[k] * across[k]
                columns[k] += row[k] * along[i]
            sums[2, i] = total
        _pool(sums[2, :length], 1, sums[side, :length])
    seen = expected = 0.0
    for k in range(width):
        seen += sums[0, length + k] * across[k]
        expected += sums[1, length + k] * across[k]
    for i in range(len(shape)):
        shape[i] = max(shape[i] * sums[0, i] / sums[1, i], _LEAST_SHARE)
    growth = expected / seen  # since each profile has taken the whole step
    for profile in (along, across):
        mean = profile.mean()
        growth *= mean
        for i in range(len(profile)):
            profile[i] /= mean
    return growth


@helper
def _next_floor(
    bins: _Bins, floor: float, shape: Real, width: int, tuning: Tuning, thinning: float
) -> float:
    """MacKay's multiplicative step."""
    seen = expected = 0.0
    for b in range(len(bins.seen)):
        seen += bins.seen[b]
        expected += bins.expected[b]
    growth = _update_shape(bins, shape, width) if len(shape) else seen / expected
    least = _LEAST_POWER + thinning * tuning.least_floor * len(bins.seen) / expected
    return float(max(floor * tuning.floor_margin * growth, least))


@helper
def _update_clusters(
    bins: _Bins, clusters: Real, width: int, across: int, tuning: Tuning, thinning: float
) -> None:
    """Likewise for the clusters."""
    _pool(bins.seen, width, bins.pooled[0])
    _pool(bins.expected, width, bins.pooled[1])
    _pool_across(bins.pooled[0], across, bins.pooled[2])
    _pool_across(bins.pooled[1], across, bins.pooled[2])
    for b in range(len(clusters)):
        penalty = tuning.cluster_penalty * max(1 - clusters[b] * bins.pooled[1, b], 0.0)
        ratio = bins.pooled[0, b] / (bins.pooled[1, b] * (1 + penalty))
        hidden = thinning * tuning.least_hidden * bins.noise[b]
        clusters[b] = max(clusters[b] * ratio, tuning.least_cluster * bins.floor[b] + hidden)


@helper
def _move_waves(fit: Fit, angles: Real, priors: Real, count: int, tuning: Tuning) -> int:
    """Drop the weak waves, and move the others by a Gauss–Newton step. Returns how many stay."""
    terms, kept = len(priors) // len(angles), 0
    for wave in range(count):
        amplitude, variance = fit.means[wave * terms], fit.variances[wave * terms]
        power = amplitude.real**2 + amplitude.imag**2
        determined = max(1 - variance / priors[wave * terms], _LEAST_SHARE)
        if power <= tuning.keeping_snr * variance * determined:
            continue
        priors[kept * terms] = power / determined
        for term in range(1, terms):
            slope = fit.means[wave * terms + term]
            move = (slope * amplitude.conjugate()).real / (power + variance)
            move = min(max(move, -_LONGEST_MOVE), _LONGEST_MOVE)
            angles[kept, term - 1] = angles[wave, term - 1] + move
            rest = slope - move * amplitude  # stands for paths that are too near to tell apart
            spread = (tuning.least_spread + move**4 / 4) * power + fit.variances[
                wave * terms + term
            ]
            priors[kept * terms + term] = rest.real**2 + rest.imag**2 + spread
        kept += 1
    return kept


@helper
def _clearest_bin(bins: _Bins, least_snr: float) -> int:
    """Where the estimate of the scattered parts stands out most, or −1 if it does so nowhere."""
    found, highest = -1, least_snr
    for b in range(len(bins.noise)):
        power = bins.residual[0, b] ** 2 + bins.residual[1, b] ** 2
        disturbance = bins.noise[b] + bins.floor[b] + bins.uncertainty[b]
        if power > highest * disturbance:
            found, highest = b, power / disturbance
    return found


@helper
def _take_from_clusters(bins: _Bins, wave: Real, clusters: Real) -> float:
    """Shrink the clusters by what a new wave explains. Returns the wave's power."""
    real = imag = 0.0
    for b in range(len(wave)):
        real += wave[b] * bins.residual[0, b]
        imag += wave[b] * bins.residual[1, b]
    for b in range(len(wave)):
        x, y = bins.residual[0, b], bins.residual[1, b]
        left = (x - real * wave[b]) ** 2 + (y - imag * wave[b]) ** 2
        clusters[b] *= min((left + bins.noise[b]) / (x * x + y * y + bins.noise[b]), 1.0)
    return real**2 + imag**2 + _LEAST_POWER


@lean_helper
def _update_user(
    beliefs: Beliefs, s: int, n: int, bins: _Bins, fit: Fit, long: Axis, short: Axis,
    tuning: Tuning, thinning: float, may_add: bool,
) -> None:  # fmt: skip
    clusters, variances = beliefs.clusters[s, n], beliefs.variances[s, n]
    angles, priors = beliefs.wave_angles[s, n], beliefs.wave_priors[s, n]
    count, terms, width = beliefs.wave_counts[s, n], len(priors) // len(angles), len(short.signs)
    floor, shape = beliefs.floors[s, n], beliefs.shapes[s, n]
    across = width if len(shape) else 0  # beside a shaped floor, clusters spread along both axes
    _fill_floor(bins.floor, floor, shape, width)
    _add_up_scattering(bins, clusters, width, across)
    for b in range(len(clusters)):
        bins.weights[b], bins.uncertainty[b] = 1 / (bins.noise[b] + bins.scattered[b]), 0.0
        bins.residual[0, b], bins.residual[1, b] = bins.observed[0, b], bins.observed[1, b]
    for wave in range(count):
        wave_in_bins(angles[wave], long, short, fit.rows, wave * terms)
    fit_rows(fit, priors[: count * terms], bins.weights, bins.residual, bins.uncertainty)
    _update_means(bins, beliefs.means[s, 0, n], beliefs.means[s, 1, n], tuning.damping)
    for b in range(len(clusters)):  # the residual becomes the estimate of the scattered parts
        share = bins.scattered[b] * bins.weights[b]
        bins.residual[0, b] *= share
        bins.residual[1, b] *= share
    floor = _next_floor(bins, floor, shape, width, tuning, thinning)
    _fill_floor(bins.floor, floor, shape, width)
    _update_clusters(bins, clusters, width, across, tuning, thinning)
    _add_up_scattering(bins, clusters, width, across)
    for b in range(len(clusters)):
        variances[b] += tuning.damping * (bins.scattered[b] + bins.uncertainty[b] - variances[b])
    count = _move_waves(fit, angles, priors, count, tuning)
    start = _clearest_bin(bins, tuning.adding_snr) if may_add and count < len(angles) else -1
    if start >= 0:
        locate_peak(bins.residual, start, len(long.signs), width, angles[count])
        wave_in_bins(angles[count], long, short, fit.rows, 0)
        power = _take_from_clusters(bins, fit.rows[0], clusters)
        for term in range(terms):
            priors[count * terms + term] = power * (tuning.first_spread if term else 1.0)
        count += 1
    beliefs.floors[s, n], beliefs.wave_counts[s, n] = floor, count


@kernel
def update(
    beliefs: Beliefs, matched: Real, precisions: Real, least_noise: Real, is_present: Boolean,
    is_own: Boolean, width: int, for_own: Tuning, for_others: Tuning, thinning: Real,
    may_add: bool,
) -> None:  # fmt: skip
    """One step for every user, in place. `width` is the length of the array's short axis.

    With C the covariance of a bin's y under the beliefs, `matched` is pᴴC⁻¹(y − P·means), shaped
    as the means, and `precisions` is pᴴC⁻¹p. `least_noise` is (S, bins). The others'
    `least_floor` and `least_hidden` are multiplied by their station's `thinning`.
    """
    stations, users, size = precisions.shape
    long, short = make_axis(size // width), make_axis(width)
    fit = make_fit(beliefs.wave_priors.shape[2], size)
    bins = _Bins(
        np.empty((2, size)), np.empty(size), np.empty((2, size)), np.empty(size), np.empty(size),
        np.empty(size), np.empty(size), np.empty(size), np.empty(size), np.empty((3, size)),
    )  # fmt: skip
    for s in range(stations):
        for n in range(users):
            if not is_present[s, n]:
                continue
            for b in range(size):
                total = 1 / precisions[s, n, b]
                bins.noise[b] = max(total - beliefs.variances[s, n, b], least_noise[s, b])
                bins.observed[0, b] = beliefs.means[s, 0, n, b] + total * matched[s, 0, n, b]
                bins.observed[1, b] = beliefs.means[s, 1, n, b] + total * matched[s, 1, n, b]
            tuning, share = (for_own, 1.0) if is_own[s, n] else (for_others, thinning[s])
            _update_user(beliefs, s, n, bins, fit, long, short, tuning, share, may_add)
