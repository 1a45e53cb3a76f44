"""The sum of a few plane waves at an array.

A wave's phase is given at the array's centre, and grows by πu a column and by πv a row upward.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import add_multiple, scale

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
def _take_elements(total: Real, elements: Complex, rows: int) -> None:
    """Move the sum to the elements, and leave zeros for the next one."""
    columns = len(elements) // rows
    for strip in range(len(total) // rows):
        for row in range(rows):
            parts, first = total[strip * rows + row], strip * _WIDTH * rows + row
            for place in range(np.uint64(min(_WIDTH, columns - strip * _WIDTH))):
                at = np.uint64(first + np.int64(place) * rows)  # unsigned, so never checked
                elements[at] = complex(parts[0, place], parts[1, place])
            scale(total, strip * rows + row, 0.0, _WIDTH)


@kernel
def superpose(
    starts: Integer, amplitudes: Real, phases: Real, u: Real, v: Real, columns: int, rows: int
) -> Complex:
    """For each link, the sum of its waves at each element; (links, columns·rows)."""
    channels = np.empty((len(starts) - 1, columns * rows), np.complex128)
    wave, total = np.empty((1, 2, _WIDTH)), np.zeros((-(-columns // _WIDTH) * rows, 2, _WIDTH))
    for link in range(len(channels)):
        for n in range(starts[link], starts[link + 1]):
            next_strip, down = _first_strip(wave, u[n], v[n], rows)
            top = amplitudes[n] * _phasor(phases[n] + _corner(u[n], v[n], columns, rows))
            _add_wave(total, wave, top, next_strip, down, rows)
        _take_elements(total, channels[link], rows)
    return channels


@kernel
def superpose_turning(
    starts: Integer, amplitudes: Real, phases: Real, u: Real, v: Real, columns: int, rows: int,
    slopes: Real, ageing: Complex, pilots: Complex,
) -> tuple[Complex, Complex]:  # fmt: skip
    """Return the channels (1 or 2, links, M), and what stations receive of the pilots (D, Q, N).

    The links are in the order (drop, station, user), and the signals are (D·J, Q, M). A wave has
    its phase in the middle of the pilot, and that grows by its slope from symbol to symbol. Unless
    `ageing` is empty, the second channels have each wave times its factor there.
    """
    drops, symbols, users = pilots.shape
    cells, kinds = (len(starts) - 1) // (drops * users), 2 if len(ageing) else 1
    channels = np.empty((kinds, len(starts) - 1, columns * rows), np.complex128)
    signals = np.empty((drops * cells, symbols, columns * rows), np.complex128)
    wave = np.empty((1, 2, _WIDTH))
    totals = np.zeros((symbols + kinds, -(-columns // _WIDTH) * rows, 2, _WIDTH))
    for station in range(len(signals)):
        for user in range(users):
            link, code = station * users + user, pilots[station // cells, :, user]
            for n in range(starts[link], starts[link + 1]):
                next_strip, down = _first_strip(wave, u[n], v[n], rows)
                top = amplitudes[n] * _phasor(phases[n] + _corner(u[n], v[n], columns, rows))
                _add_wave(totals[symbols], wave, top, next_strip, down, rows)
                if kinds > 1:
                    _add_wave(totals[-1], wave, top * ageing[n], next_strip, down, rows)
                half_step = _phasor(slopes[n] / 2)
                for _ in range(symbols - 1):
                    top *= half_step.conjugate()
                for t in range(symbols):
                    _add_wave(totals[t], wave, top * code[t], next_strip, down, rows)
                    top *= half_step * half_step
            for kind in range(kinds):
                _take_elements(totals[symbols + kind], channels[kind, link], rows)
        for t in range(symbols):
            _take_elements(totals[t], signals[station, t], rows)
    return channels, signals
