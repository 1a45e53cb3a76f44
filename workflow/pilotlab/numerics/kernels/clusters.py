"""What the stations' beams deliver, with a fading block in each lane.

Channels are (block, station, user, antenna), and beams (block, station, antenna, slot).
"""

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    LANES,
    Lanes,
    give,
    power,
    put,
    spread,
    take,
    total,
    zeros,
)


@helper
def _amplitude(channels: Lanes, user: int, beams: Lanes, slot: int) -> Lanes:
    amplitude = spread(0)
    for antenna in range(len(beams)):
        amplitude += channels[user, antenna] * beams[antenna, slot]
    return amplitude


@kernel
def joint_amplitudes(
    channels: Complex, beams: Complex, users: Integer, is_filled: Boolean
) -> Complex:
    """Return Σ h·v over the slots of each user's beam; (block, 1, beam, user)."""
    (blocks, stations, count, antennas), slots = channels.shape, beams.shape[3]
    amplitudes = np.empty((blocks, 1, count, count), np.complex128)
    rows, columns = zeros(count, antennas), zeros(antennas, slots)
    for first in range(0, blocks, LANES):
        sums = zeros(count, count)
        for j in range(stations):
            take(channels[:, j : j + 1], 1, first, rows)
            take(beams[:, j : j + 1], 1, first, columns)
            for slot in range(slots):
                for n in range(count if is_filled[j, slot] else 0):
                    sums[users[j, slot], n] += _amplitude(rows, n, columns, slot)
        give(sums, first, amplitudes)
    return amplitudes


@kernel
def moments(channels: Complex, beams: Complex) -> tuple[Complex, Real]:
    """Return the sums of h·v and of |h·v|² over the blocks; each (station, slot, user)."""
    (blocks, stations, count, antennas), slots = channels.shape, beams.shape[3]
    means, powers = (
        np.empty((stations, slots, count), np.complex128),
        np.empty((stations, slots, count)),
    )
    rows, columns, is_block = zeros(count, antennas), zeros(antennas, slots), zeros(1, 1)
    for j in range(stations):
        sums, squares = zeros(slots, count), zeros(slots, count)
        for first in range(0, blocks, LANES):
            take(channels[:, j : j + 1], 1, first, rows)
            take(beams[:, j : j + 1], 1, first, columns)
            for lane in range(LANES):  # the last lanes may repeat earlier blocks
                put(is_block, 0, 0, lane, int(first + lane < blocks) + 0j)
            for slot in range(slots):
                for antenna in range(antennas):
                    columns[antenna, slot] *= is_block[0, 0]
                for n in range(count):
                    amplitude = _amplitude(rows, n, columns, slot)
                    sums[slot, n] += amplitude
                    squares[slot, n] += power(amplitude)
        for slot, n in np.ndindex(slots, count):
            means[j, slot, n], powers[j, slot, n] = (
                total(sums[slot, n]),
                total(squares[slot, n]).real,
            )
    return means, powers
