"""The plane waves of correlated fading."""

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
