"""The sum of a few plane waves at an array.

A wave's phase is given at the array's centre, and grows by πu a column and by πv a row upward.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import add_multiple

_WIDTH = 16  # columns in a strip. A wave is the same on every strip, but for one factor.


@helper
def _phasor(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@helper
def _first_strip(wave: Real, u: float, v: float, rows: int) -> tuple[complex, complex]:
    """Fill in the wave, and return the factors that lead to the next strip and the next row."""
    across, next_strip = _phasor(np.pi * u), 1 + 0j
    for column in range(_WIDTH):
        wave[0, 0, column], wave[0, 1, column] = next_strip.real, next_strip.imag
        next_strip *= across
    return next_strip, _phasor(-np.pi * v) if rows > 1 else 1 + 0j


@helper
def _corner(u: float, v: float, columns: int, rows: int) -> float:
    """The phase of element 0."""
    return np.pi / 2 * (v * (rows - 1) - u * (columns - 1))


@helper
def _add_wave(
    total: Real, wave: Real, top: complex, next_strip: complex, down: complex, rows: int
) -> None:
    for strip in range(len(total) // rows):
        factor = top
        for row in range(rows):
            add_multiple(total, strip * rows + row, factor, wave, 0, _WIDTH)
            factor *= down
        top *= next_strip


@helper
def _to_elements(total: Real, elements: Complex, rows: int) -> None:
    for column in range(len(elements) // rows):
        first, place = column // _WIDTH * rows, column % _WIDTH
        for row in range(rows):
            value = complex(total[first + row, 0, place], total[first + row, 1, place])
            elements[column * rows + row] = value


@kernel
def superpose(
    starts: Integer, amplitudes: Real, phases: Real, u: Real, v: Real, columns: int, rows: int
) -> Complex:
    """For each link, the sum of its waves at each element; (links, columns·rows)."""
    channels = np.zeros((len(starts) - 1, columns * rows), np.complex128)
    wave, total = np.empty((1, 2, _WIDTH)), np.empty((-(-columns // _WIDTH) * rows, 2, _WIDTH))
    for link in range(len(channels)):
        if starts[link] == starts[link + 1]:
            continue
        total[:] = 0
        for n in range(starts[link], starts[link + 1]):
            next_strip, down = _first_strip(wave, u[n], v[n], rows)
            top = amplitudes[n] * _phasor(phases[n] + _corner(u[n], v[n], columns, rows))
            _add_wave(total, wave, top, next_strip, down, rows)
        _to_elements(total, channels[link], rows)
    return channels


@kernel
def superpose_pilots(
    starts: Integer, amplitudes: Real, phases: Real, u: Real, v: Real, columns: int, rows: int,
    slopes: Real, pilots: Complex,
) -> Complex:  # fmt: skip
    """What each station receives of the pilots (D, Q, N); (D, J, Q, columns·rows).

    The links are in the order (drop, station, user). A wave has its phase in the middle of the
    pilot, and that grows by its slope from symbol to symbol.
    """
    drops, symbols, users = pilots.shape
    cells = (len(starts) - 1) // (drops * users)
    signals = np.empty((drops * cells, symbols, columns * rows), np.complex128)
    wave = np.empty((1, 2, _WIDTH))
    totals = np.empty((symbols, -(-columns // _WIDTH) * rows, 2, _WIDTH))
    for station in range(len(signals)):
        totals[:] = 0
        for user in range(users):
            link, code = station * users + user, pilots[station // cells, :, user]
            for n in range(starts[link], starts[link + 1]):
                next_strip, down = _first_strip(wave, u[n], v[n], rows)
                phase = phases[n] - slopes[n] * (symbols - 1) / 2
                top = amplitudes[n] * _phasor(phase + _corner(u[n], v[n], columns, rows))
                step = _phasor(slopes[n])
                for t in range(symbols):
                    _add_wave(totals[t], wave, top * code[t], next_strip, down, rows)
                    top *= step
        for t in range(symbols):
            _to_elements(totals[t], signals[station, t], rows)
    return signals.reshape(drops, cells, symbols, -1)
