"""Sums of a few plane waves at an array.

A wave's phase is given at the array's centre, and grows by πu a column and by πv a row upward.
"""

import math

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    LANES,
    Lanes,
    add_multiple,
    columns_for,
    element,
    put,
    spread,
    zeros,
)

# Taylor's series in x², highest term first, of cos(x) + i·sin(x)/x.
_SERIES = tuple(
    (-1) ** n * complex(1 / math.factorial(2 * n), 1 / math.factorial(2 * n + 1))
    for n in range(6, -1, -1)
)


@helper
def _phasor(cycles: float) -> complex:
    """Return exp(2πi·cycles), as the fourth power of a short turn. The error is below 10⁻¹¹."""
    quarter, cosine, sinc = (cycles - np.rint(cycles)) * (math.pi / 2), 0.0, 0.0
    for term in _SERIES:
        cosine, sinc = cosine * quarter**2 + term.real, sinc * quarter**2 + term.imag
    turn = complex(cosine, quarter * sinc)
    return (turn * turn) * (turn * turn)


@helper
def _respond(u: float, v: float, columns: int, rows: int, response: Lanes) -> None:
    """Fill in the array's response to one wave: row after row, each over whole strips of lanes."""
    strips, across, stride = columns_for(columns), _phasor(u / 2), 1 + 0j
    for lane in range(LANES):
        put(response, 0, 0, lane, stride)
        stride *= across
    response[0, 0] *= _phasor((v * (rows - 1) - u * (columns - 1)) / 4)
    filled = 1
    while filled < strips:  # by doubling, so that no product waits for the one before
        for strip in range(np.uint64(min(filled, strips - filled))):
            response[0, np.uint64(filled) + strip] = response[0, strip] * stride
        filled, stride = 2 * filled, stride * stride
    down = _phasor(-v / 2)
    for strip in range(np.uint64((rows - 1) * strips)):
        response[0, np.uint64(strips) + strip] = response[0, strip] * down


@kernel
def superpose(
    starts: Integer, u: Real, v: Real, weights: Complex, columns: int, rows: int
) -> Complex:
    """Return weighted sums of each group's waves, as (group, sum, element).

    `starts` says where each group's waves begin, and `weights` is (wave, sum).
    """
    sums, strips = weights.shape[1], columns_for(columns)
    signals = np.empty((len(starts) - 1, sums, columns * rows), np.complex128)
    response, totals = zeros(1, rows * strips), zeros(sums, rows * strips)
    for group in range(len(signals)):
        for wave in range(starts[group], starts[group + 1]):
            _respond(u[wave], v[wave], columns, rows, response)
            for n in range(sums):
                add_multiple(totals, n, spread(weights[wave, n]), response, 0, rows * strips)
        for n in range(sums):
            for row in range(rows):
                for column in range(columns):
                    place = row * strips * LANES + column
                    signals[group, n, np.uint64(column * rows + row)] = element(totals, n, place)
            for strip in range(rows * strips):
                totals[n, strip] = spread(0)
    return signals
