"""Sums of a few plane waves at an array.

A wave's phase is given at the array's centre, and grows by πu a column and by πv a row upward.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    LANES,
    columns_for,
    element,
    put,
    spread,
    zeros,
)


@helper
def _phasor(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@kernel
def superpose(
    starts: Integer, u: Real, v: Real, weights: Complex, columns: int, rows: int
) -> Complex:
    """Return weighted sums of each group's waves, as (group, sum, element).

    `starts` says where each group's waves begin, and `weights` is (wave, sum).
    """
    sums, strips = weights.shape[1], columns_for(columns)
    signals = np.empty((len(starts) - 1, sums, columns * rows), np.complex128)
    first_strip, totals = zeros(1, 1), zeros(sums, rows * strips)
    for group in range(len(signals)):
        for wave in range(starts[group], starts[group + 1]):
            across, down = (
                _phasor(np.pi * u[wave]),
                _phasor(-np.pi * v[wave]) if rows > 1 else 1 + 0j,
            )
            corner, stride = (
                _phasor(np.pi / 2 * (v[wave] * (rows - 1) - u[wave] * (columns - 1))),
                1 + 0j,
            )
            for lane in range(LANES):
                put(first_strip, 0, 0, lane, corner * stride)
                stride *= across
            left = first_strip[0, 0]
            for row in range(rows):
                response, left = left, left * down
                for strip in range(row * strips, (row + 1) * strips):
                    for n in range(sums):
                        totals[n, np.uint64(strip)] += weights[wave, n] * response
                    response *= stride
        for n in range(sums):
            for row in range(rows):
                for column in range(columns):
                    place = row * strips * LANES + column
                    signals[group, n, np.uint64(column * rows + row)] = element(totals, n, place)
            for strip in range(rows * strips):
                totals[n, strip] = spread(0)
    return signals
