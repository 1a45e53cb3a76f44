"""Give white noise the angular spectrum of scattering. An FFT then turns it into a channel.

Single precision halves that FFT. Its rounding, at −140 dB, becomes part of the channel, which every
later step takes in double precision.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels.variates import fill_normal


@kernel
def coloured(
    states: Integer, rows: Integer, amplitudes: Real, bins: Integer, counts: Integer
) -> Complex:
    """Return a spectrum for each link (stream, user), from its row of a table.

    Row r has `counts[r]` waves, in these bins and with these amplitudes.
    """
    spectra = np.zeros((*rows.shape, bins.shape[1]), np.complex64)
    white = np.empty(bins.shape[1], np.complex128)
    for stream, state in enumerate(states):
        for user, row in enumerate(rows[stream]):
            state = fill_normal(state, white[: counts[row]])
            spectrum, sizes, places = spectra[stream, user], amplitudes[row], bins[row]
            for n in range(counts[row]):
                spectrum[places[n]] = complex(sizes[n] * white[n].real, sizes[n] * white[n].imag)
    return spectra


@kernel
def steered(sums: Complex, scales: Real, slopes: Real, antennas: int) -> Complex:
    """Return the first values of each row, times its scale and exp(i·slope·m)."""
    channels = np.empty((len(sums), antennas), np.complex128)
    phasors = np.empty(antennas + 8, np.complex128)
    for link, slope in enumerate(slopes):
        step, stride = complex(np.cos(slope), np.sin(slope)), 1 + 0j
        for m in range(8):  # so many chains of products, which run side by side
            phasors[m], stride = scales[link] * stride, stride * step
        for m in range(antennas):
            channels[link, m], phasors[m + 8] = sums[link, m] * phasors[m], phasors[m] * stride
    return channels
