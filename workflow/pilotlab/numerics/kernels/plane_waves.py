"""The sum of a few plane waves at an array."""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import add_multiple

_WIDTH = 16  # columns in a strip. A wave is the same on every strip, but for one factor.


@helper
def _phasor(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@kernel
def superpose(
    starts: Integer, amplitudes: Real, phases: Real, u: Real, v: Real, columns: int, rows: int
) -> Complex:
    """For each link, the sum of its waves at each element; (links, columns·rows).

    A wave's phase is given at the array's centre, and grows by πu a column and by πv a row upward.
    """
    channels = np.zeros((len(starts) - 1, columns * rows), np.complex128)
    strips = -(-columns // _WIDTH)
    wave, total = np.empty((1, 2, _WIDTH)), np.empty((strips * rows, 2, _WIDTH))
    for link in range(len(channels)):
        if starts[link] == starts[link + 1]:
            continue
        total[:] = 0
        for n in range(starts[link], starts[link + 1]):
            across, next_strip = _phasor(np.pi * u[n]), 1 + 0j
            down = _phasor(-np.pi * v[n]) if rows > 1 else 1 + 0j
            for column in range(_WIDTH):
                wave[0, 0, column], wave[0, 1, column] = next_strip.real, next_strip.imag
                next_strip *= across
            corner = np.pi / 2 * (v[n] * (rows - 1) - u[n] * (columns - 1))
            top = amplitudes[n] * _phasor(phases[n] + corner)
            for strip in range(strips):
                factor = top
                for row in range(rows):
                    add_multiple(total, strip * rows + row, factor, wave, 0, _WIDTH)
                    factor *= down
                top *= next_strip
        for column in range(columns):
            first, place = column // _WIDTH * rows, column % _WIDTH
            for row in range(rows):
                value = complex(total[first + row, 0, place], total[first + row, 1, place])
                channels[link, column * rows + row] = value
    return channels
