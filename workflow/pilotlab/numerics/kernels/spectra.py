"""Give white noise the angular spectrum of scattering. An FFT then turns it into a channel."""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import kernel


@kernel
def spread(
    white: Complex, amplitudes: Real, bins: Integer, counts: Integer, rows: Integer
) -> Complex:
    """For each of `rows`: its first `counts` amplitudes times the next white values, in its bins.

    Single precision halves the FFT that follows. Its rounding, at −140 dB, becomes part of the
    channel, which every later step takes in double precision.
    """
    waves = np.zeros((len(rows), bins.shape[1]), np.complex64)
    taken = 0
    for link, row in enumerate(rows):
        values, scales, places, out = white[taken:], amplitudes[row], bins[row], waves[link]
        for n in range(counts[row]):
            out[places[n]] = complex(scales[n] * values[n].real, scales[n] * values[n].imag)
        taken += counts[row]
    return waves


@kernel
def weigh_by_gaussians(white: Complex, widths: Real) -> None:
    """Multiply each row by the root of a Gaussian spectrum of total power one, wrapped around.

    A row's bins span 2π, and its width is the standard deviation in that unit.
    """
    bins = white.shape[1]
    spectrum, roots = np.empty(bins + 1), np.empty(bins + 1)
    for link, width in enumerate(widths):
        step = 2 * np.pi / (bins * width)
        value, ratio = step / np.sqrt(2 * np.pi), np.exp(-0.5 * step**2)
        decay, place = ratio**2, 0
        spectrum[:] = 0  # of the side above the centre
        spectrum[0] = value / 2
        for _ in range(int(9.2 / step)):  # beyond which it is below 10⁻¹⁸
            value, ratio, place = value * ratio, ratio * decay, place + 1 if place < bins else 1
            spectrum[place] += value
        spectrum[0] = spectrum[bins] = spectrum[0] + spectrum[bins]
        for b in range(bins // 2 + 1):
            roots[b] = np.sqrt(spectrum[b] + spectrum[bins - b])
        for b in range(bins // 2):
            roots[bins - b] = roots[b]
        row = white[link]
        for b in range(bins):
            row[b] = complex(roots[b] * row[b].real, roots[b] * row[b].imag)


@kernel
def steered(rows: Complex, slopes: Real, antennas: int) -> Complex:
    """The first entries of each row, times exp(i·slope·m)."""
    channels = np.empty((len(rows), antennas), np.complex128)
    for link, slope in enumerate(slopes):
        step, phasor = complex(np.cos(slope), np.sin(slope)), 1 + 0j
        for m in range(antennas):
            channels[link, m] = rows[link, m] * phasor
            phasor *= step
    return channels
