"""Give white noise the angular spectrum of scattering. An FFT then turns it into a channel.

Single precision halves that FFT. Its rounding, at −140 dB, becomes part of the channel, which every
later step takes in double precision.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel

_REACH = 9.2  # standard deviations, beyond which a Gaussian is below 10⁻¹⁸ of its peak
_LANES = 8


@helper
def _weigh(white: Complex, roots: Real, waves: Complex) -> None:
    for b in range(len(roots)):
        waves[b] = np.complex64(complex(roots[b] * white[b].real, roots[b] * white[b].imag))


@kernel
def spread(white: Complex, amplitudes: Real, runs: Integer, rows: Integer) -> Complex:
    """For each of `rows`: its amplitudes times the next white values, in the bins that have power.

    `runs` has the start and the stop of each run of such bins; (row, run, 2).
    """
    waves = np.zeros((len(rows), amplitudes.shape[1]), np.complex64)
    taken = 0
    for link, row in enumerate(rows):
        for run in range(runs.shape[1]):
            start, stop = runs[row, run, 0], runs[row, run, 1]
            _weigh(white[taken:], amplitudes[row, start:stop], waves[link, start:])
            taken += stop - start
    return waves


@helper
def _gaussian(step: float, values: Real, ratios: Real) -> None:
    """The standard normal's mass at 0, step, 2·step and so on, by interleaved recurrences."""
    value, ratio = step / np.sqrt(2 * np.pi), np.exp(-0.5 * step**2)
    far_ratio, far_decay = ratio ** (_LANES**2), ratio ** (2 * _LANES)
    decay, lane_decay = ratio**2, far_ratio**2
    for n in range(_LANES):
        values[n], ratios[n] = value, far_ratio
        value, ratio, far_ratio = value * ratio, ratio * decay, far_ratio * far_decay
    for n in range(len(values) - _LANES):
        values[n + _LANES], ratios[n + _LANES] = values[n] * ratios[n], ratios[n] * lane_decay


@kernel
def weighed_by_gaussians(white: Complex, widths: Real, bins: int) -> Complex:
    """Each row's first `bins` values, times the root of a wrapped Gaussian of total power one.

    The bins span 2π, and a row's width is the standard deviation in that unit.
    """
    waves = np.empty((len(widths), bins), np.complex64)
    longest = _LANES + int(_REACH * bins * widths.max() / (2 * np.pi)) + 1
    tail, ratios = np.empty(longest), np.empty(longest)
    side, roots = np.empty(bins), np.empty(bins, np.float32)
    for link, width in enumerate(widths):
        step = 2 * np.pi / (bins * width)
        length = _LANES + int(_REACH / step)
        _gaussian(step, tail[:length], ratios)
        tail[0] /= 2  # the two sides share the centre
        side[:] = 0
        for start in range(0, length, bins):
            turn = tail[start : min(start + bins, length)]
            for b in range(len(turn)):
                side[b] += turn[b]
        roots[0], upward, downward, later = np.sqrt(2 * side[0]), side[1:], side[:0:-1], roots[1:]
        for b in range(bins - 1):
            later[b] = np.sqrt(np.float32(upward[b] + downward[b]))
        _weigh(white[link], roots, waves[link])
    return waves


@kernel
def steered(rows: Complex, slopes: Real) -> Complex:
    """Each row times exp(i·slope·m)."""
    channels, antennas = np.empty(rows.shape, np.complex128), rows.shape[1]
    phasors = np.empty(antennas + _LANES, np.complex128)
    for link, slope in enumerate(slopes):
        step, phasor = complex(np.cos(slope), np.sin(slope)), 1 + 0j
        for m in range(_LANES):
            phasors[m], phasor = phasor, phasor * step
        row, channel = rows[link], channels[link]
        for m in range(antennas):
            channel[m], phasors[m + _LANES] = row[m] * phasors[m], phasors[m] * phasor
    return channels
