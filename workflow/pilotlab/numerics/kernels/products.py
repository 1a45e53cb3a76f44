"""Products and squared magnitudes, which NumPy would take in several passes over memory."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import kernel


@kernel
def summed_power(values: Complex) -> Real:
    """Σ |values|² over the middle axis of (B, rows, columns)."""
    batch, rows, columns = values.shape
    sums = np.zeros((batch, columns))
    for b in range(batch):
        for row in range(rows):
            for c in range(columns):
                sums[b, c] += values[b, row, c].real ** 2 + values[b, row, c].imag ** 2
    return sums


@kernel
def received_powers(amplitudes: Complex, first: int, is_uplink: bool) -> Real:
    """(signal, own-cell, other-cell) × D × N, from amplitudes (D, station, beam, N).

    On the downlink a user hears every beam. On the uplink a beam hears every user, on behalf of its
    own. Interference is summed, never found by subtracting a signal that may be 10¹⁶ times larger.
    """
    drops, cells, beams, users = amplitudes.shape
    parts, heard = np.zeros((3, drops, users)), np.empty(users)
    for d in range(drops):
        for j in range(cells):
            start = (first + j) * beams
            for k in range(beams):
                for n in range(users):
                    heard[n] = amplitudes[d, j, k, n].real ** 2 + amplitudes[d, j, k, n].imag ** 2
                for n in range(start, start + beams):
                    parts[0 if n == start + k else 1, d, start + k if is_uplink else n] += heard[n]
                    heard[n] = 0
                if is_uplink:
                    parts[2, d, start + k] = heard.sum()
                else:
                    for n in range(users):
                        parts[2, d, n] += heard[n]
    return parts


@kernel
def scaled_rows(rows: Complex, scales: Real) -> Complex:
    """Rows (D, J, N, M) of any precision times scales (D, J, N), in double precision."""
    scaled = np.empty(rows.shape, np.complex128)
    for at in np.ndindex(scales.shape):
        source, target, scale = rows[at], scaled[at], scales[at]
        for m in range(len(source)):
            target[m] = complex(scale * source[m].real, scale * source[m].imag)
    return scaled
