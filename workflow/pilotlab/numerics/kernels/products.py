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
def received_powers(
    amplitudes: Complex, of_beams: Real, of_users: Real, first: int, is_uplink: bool
) -> Real:
    """Split each user's received power into signal, own-cell and other-cell interference.

    The amplitudes are (block, cell, beam, user), for the cells from `first` on. Their powers are
    multiplied by the factors of each beam and of each user. A user hears every downlink beam.
    On the uplink a beam hears every user, on behalf of its own. The result is (block, user, 3).
    Interference is summed, never found by subtracting a signal that may be 10¹⁶ times larger.
    """
    blocks, cells, beams, users = amplitudes.shape
    parts, heard = np.zeros((blocks, 3, users)), np.empty(users)
    for b, j, k in np.ndindex(blocks, cells, beams):
        start, row, scales = (first + j) * beams, amplitudes[b, j, k], of_users[b % len(of_users)]
        for n in range(users):
            heard[n] = (row[n].real ** 2 + row[n].imag ** 2) * of_beams[b, j, k] * scales[n]
        for n in range(start, start + beams):
            parts[b, 0 if n == start + k else 1, start + k if is_uplink else n] += heard[n]
            heard[n] = 0
        if is_uplink:
            others = 0.0
            for n in range(users):
                others += heard[n]
            parts[b, 2, start + k] = others
        else:
            for n in range(users):
                parts[b, 2, n] += heard[n]
    return parts.transpose(0, 2, 1)


# arcsin x = π/2 − √(1 − x)·Σ cₖ·xᵏ to 2·10⁻⁸, from Abramowitz and Stegun, 4.4.46. Last term first.
_ARCSINE = np.array([
    -0.0012624911, 0.0066700901, -0.0170881256, 0.0308918810,
    -0.0501743046, 0.0889789874, -0.2145988016, 1.5707963050,
], np.float32)  # fmt: skip


@kernel
def arcsine_excess(values: Real) -> None:
    """Replace each x of a flat array in single precision by arcsin x − x."""
    one, quarter_turn = np.float32(1), np.float32(np.pi / 2)
    for n in range(len(values)):
        size, series = min(abs(values[n]), one), np.float32(0)
        for k in range(8):
            series = series * size + _ARCSINE[k]
        excess = quarter_turn - np.sqrt(one - size) * series - size
        values[n] = excess if values[n] > 0 else -excess


@kernel
def tabulated(places: Real, tables: Real) -> Real:
    """Read each row of the tables at fractional indices, linearly. Its ends go on beyond."""
    found, last = np.empty((len(tables), len(places))), tables.shape[1] - 1
    for n in range(len(places)):
        place = min(max(places[n], 0.0), last)
        below = min(int(place), last - 1)
        for row in range(len(tables)):
            low, high = tables[row, below], tables[row, below + 1]
            found[row, n] = low + (place - below) * (high - low)
    return found
