"""Fit a few plane waves, at any angles, to one user's channel in the angular bins.

An angle is counted in bins, along the array's long axis and along its short one. Bin b is
long·(length of the short axis) + short. In the bins a wave is the real Dirichlet kernel.
"""

from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import helper

_OFF_CENTRE = 1e-4  # of a bin: nearer to its centre the kernel's formula divides zero by zero
_LONGEST_OFFSET = 0.6  # of a bin
_TINY = 1e-30


class Axis(NamedTuple):
    """The constants of an axis's bins, and room for one wave's kernel and its slope."""

    cosines: Real
    sines: Real
    signs: Real
    kernel: Real
    slope: Real


@helper
def make_axis(length: int) -> Axis:
    axis = Axis(
        np.empty(length), np.empty(length), np.empty(length), np.empty(length), np.empty(length)
    )
    for k in range(length):
        axis.cosines[k], axis.sines[k] = np.cos(np.pi * k / length), np.sin(np.pi * k / length)
        axis.signs[k] = 1 - 2 * (k % 2)
    return axis


@helper
def _dirichlet(angle: float, axis: Axis, kernel: Real, slope: Real) -> None:
    """sin(πx)/(L·sin(πx/L)) at x = angle − k for each bin k, and its derivative."""
    length = len(axis.signs)
    if abs(angle - np.rint(angle)) < _OFF_CENTRE:
        angle = np.rint(angle) + _OFF_CENTRE
    sine, cosine = np.sin(np.pi * angle) / length, np.cos(np.pi * angle)
    slow_sine, slow_cosine = np.sin(np.pi * angle / length), np.cos(np.pi * angle / length)
    scale = np.pi / length
    for k in range(length):
        reciprocal = 1 / (slow_sine * axis.cosines[k] - slow_cosine * axis.sines[k])
        turn = slow_cosine * axis.cosines[k] + slow_sine * axis.sines[k]
        kernel[k] = value = sine * axis.signs[k] * reciprocal
        slope[k] = scale * reciprocal * (cosine * axis.signs[k] - value * turn)


@helper
def wave_in_bins(angles: Real, long: Axis, short: Axis, rows: Real, first: int) -> None:
    """From rows[first] on: a wave of norm one, and its derivative along each axis of the array."""
    width = len(short.signs)
    if width == 1:
        _dirichlet(angles[0], long, rows[first], rows[first + 1])
        return
    _dirichlet(angles[0], long, long.kernel, long.slope)
    _dirichlet(angles[1], short, short.kernel, short.slope)
    for term in range(3):
        outer = long.slope if term == 1 else long.kernel
        inner = short.slope if term == 2 else short.kernel
        row = rows[first + term].reshape(-1, width)
        for i in range(len(outer)):
            for k in range(width):
                row[i, k] = outer[i] * inner[k]


@helper
def _offset(values: Real, start: int, stride: int, place: int, length: int) -> float:
    """Jacobsen's estimate of a wave's distance from the centre of its strongest bin."""
    weighted, difference = 0j, 0j
    for step in (-1, 0, 1):
        b = start + (place + step) % length * stride
        value = complex(values[0, b], values[1, b])
        if length % 2 == 0 and not 0 <= place + step < length:
            value = -value  # the kernel of an even axis changes its sign as it wraps around
        weighted += (2 - abs(step)) * value
        difference += step * value
    offset = (difference * weighted.conjugate()).real / (abs(weighted) ** 2 + _TINY)
    return min(max(offset, -_LONGEST_OFFSET), _LONGEST_OFFSET)


@helper
def locate_peak(values: Real, start: int, length: int, width: int, angles: Real) -> None:
    """The angles of the peak in `values` (real or imaginary, bins) that lies uphill of a bin."""
    peak = start
    for _ in range(3):
        i, k = peak // width, peak % width
        for step in (-1, 1):
            for b in ((i + step) % length * width + k, i * width + (k + step) % width):
                if (
                    values[0, b] ** 2 + values[1, b] ** 2
                    > values[0, peak] ** 2 + values[1, peak] ** 2
                ):
                    peak = b
    i, k = peak // width, peak % width
    angles[0] = i + _offset(values, k, width, i, length)
    angles[1] = k + _offset(values, i * width, 1, k, width)


class Fit(NamedTuple):
    """Room for a Bayesian linear fit of some real rows to one user's bins."""

    rows: Real  # (terms, bins); the fit overwrites them
    weighted: Real  # (bins,)
    overlaps: Real  # (terms,)
    mixing: Real  # (terms, terms): the inverse of the Cholesky factor of the posterior's precision
    projections: Complex  # (terms,)
    means: Complex  # (terms,): the posterior of each row's coefficient
    variances: Real


@helper
def make_fit(terms: int, bins: int) -> Fit:
    return Fit(
        np.empty((terms, bins)),
        np.empty(bins),
        np.empty(terms),
        np.empty((terms, terms)),
        np.empty(terms, np.complex128),
        np.empty(terms, np.complex128),
        np.empty(terms),
    )


@helper
def fit_rows(fit: Fit, priors: Real, weights: Real, residual: Real, uncertainty: Real) -> None:
    """Fit as many rows as there are prior variances, by Gram–Schmidt with the noise's precisions
    as `weights`. Take the fit off `residual`, and add its variance in each bin to `uncertainty`."""
    rows, weighted, overlaps, mixing = fit.rows, fit.weighted, fit.overlaps, fit.mixing
    bins, terms = len(weights), len(priors)
    for t in range(terms):
        real = imag = energy = 0.0
        for b in range(bins):
            weighted[b] = value = weights[b] * rows[t, b]
            real += value * residual[0, b]
            imag += value * residual[1, b]
            energy += value * rows[t, b]
        left = energy
        for k in range(t):
            overlap = 0.0
            for b in range(bins):
                overlap += weighted[b] * rows[k, b]
            for b in range(bins):
                rows[t, b] -= overlap * rows[k, b]
            overlaps[k] = overlap
            left -= overlap**2
        mixing[t, t] = scale = 1 / np.sqrt(max(left, 1e-12 * energy) + 1 / priors[t])
        for i in range(t):
            total = 0.0
            for k in range(i, t):
                total -= overlaps[k] * mixing[k, i]
            mixing[t, i] = scale * total
        real, imag = scale * real, scale * imag
        fit.projections[t] = complex(real, imag)
        for b in range(bins):
            rows[t, b] = value = scale * rows[t, b]
            uncertainty[b] += value**2
            residual[0, b] -= value * real
            residual[1, b] -= value * imag
    for t in range(terms):
        mean, variance = 0j, 0.0
        for k in range(t, terms):
            mean += mixing[k, t] * fit.projections[k]
            variance += mixing[k, t] ** 2
        fit.means[t], fit.variances[t] = mean, variance
