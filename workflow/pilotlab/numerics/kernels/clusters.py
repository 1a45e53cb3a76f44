"""The loops over a cell-free network's links: for its channels, beams and amplitudes.

Channels are (D, J, N, M), and beams (D, J, M, S). Work matrices are complex, as `vectors` has them.
"""

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import add_multiple, inner, padded, subtract_products


@kernel
def multiply(rows: Complex, matrices: Complex) -> Complex:
    """Multiply the rows (D, J, N, M) by their links' matrices (J, N, M or 1, M or 1), in place."""
    (blocks, stations, users, antennas), size = rows.shape, matrices.shape[2]
    product = np.empty(antennas, np.complex128)
    for j in range(stations):
        for d in range(blocks):
            for n in range(users):
                for a in range(antennas):
                    total = 0j
                    for b in range(size):
                        total += (
                            rows[d, j, n, b if size > 1 else a]
                            * matrices[j, n, b, a if size > 1 else 0]
                        )
                    product[a] = total
                for a in range(antennas):
                    rows[d, j, n, a] = product[a]
    return rows


@helper
def _whiten(
    channels: Complex, whitening: Complex, stations: Integer, users: Integer, rows: Real
) -> None:
    """Fill `rows` with ĥ·Wᴴ, over the antennas of all these stations."""
    antennas, is_scalar = channels.shape[2], whitening.shape[1] == 1
    for place, station in enumerate(stations):
        for a in range(antennas):
            column, weights = place * antennas + a, whitening[place, 0 if is_scalar else a]
            first = a if is_scalar else 0
            for row, user in enumerate(users):
                total = 0j
                for b in range(first, a + 1):
                    total += channels[station, user, b] * weights[b - first].conjugate()
                rows[row, 0, column], rows[row, 1, column] = total.real, total.imag


@helper
def _factor(rows: Real, factor: Real, pivots: Real) -> None:
    """Cholesky's factor of rows·rowsᴴ + I, with its diagonal apart in `pivots`."""
    factor[:] = 0
    for j in range(len(rows)):
        known = padded(j)
        rest = inner(rows, j, rows, j, rows.shape[2]) - inner(factor, j, factor, j, known)
        pivots[j] = np.sqrt(1 + max(rest.real, 0))
        for i in range(j + 1, len(rows)):
            rest = inner(rows, i, rows, j, rows.shape[2]) - inner(factor, i, factor, j, known)
            factor[i, 0, j], factor[i, 1, j] = rest.real / pivots[j], rest.imag / pivots[j]


@helper
def _combination(rows: Real, factor: Real, pivots: Real, own: int, work: Real) -> None:
    """Fill work[1] with row `own` of (rows·rowsᴴ + I)⁻¹·rows."""
    work[:] = 0
    for i in range(own, len(rows)):  # work[0] is the conjugate of L⁻¹·e
        value = ((i == own) - inner(factor, i, work, 0, padded(i))) / pivots[i]
        work[0, 0, i], work[0, 1, i] = value.real, -value.imag
    for i in range(len(rows) - 1, -1, -1):
        weight = complex(work[0, 0, i], work[0, 1, i]) / pivots[i]
        add_multiple(work, 0, -weight, factor, i, padded(i))
        add_multiple(work, 1, weight, rows, i, rows.shape[2])


@kernel
def solve(
    channels: Complex,
    whitening: Complex,
    stations: Integer,
    counted: Integer,
    users: Integer,
    slots: Integer,
    beams: Complex,
) -> None:
    """Fill in the beams (ĤᴴĤ + Z)⁻¹·ĥᴴ of these users, where Ĥ has the counted users' rows.

    Z is block diagonal. Its inverse is Wᴴ·W, with the lower triangular `whitening`, (D or 1,
    station, M or 1, M or 1). The system is solved among the users, who are the fewer as a rule.
    """
    antennas, is_scalar = channels.shape[3], whitening.shape[2] == 1
    rows = np.zeros((len(counted), 2, padded(len(stations) * antennas)))
    factor, pivots = np.zeros((len(counted), 2, padded(len(counted)))), np.empty(len(counted))
    work = np.zeros((2, 2, max(rows.shape[2], factor.shape[2])))
    for d in range(len(channels)):
        weights = whitening[d % len(whitening)]
        _whiten(channels[d], weights, stations, counted, rows)
        _factor(rows, factor, pivots)
        for user in users:
            _combination(rows, factor, pivots, int((counted < user).sum()), work)
            for place, station in enumerate(stations):
                for a in range(antennas):
                    total = 0j
                    for b in range(a, a + 1 if is_scalar else antennas):
                        weight = weights[place, 0, 0] if is_scalar else weights[place, b, a]
                        column = place * antennas + b
                        total += complex(work[1, 0, column], work[1, 1, column]) * weight
                    beams[d, station, a, slots[station, user]] = total.conjugate()


@helper
def _by_antenna(channels: Complex, rows: Real) -> None:
    for user in range(len(channels)):
        for a in range(channels.shape[1]):
            rows[a, 0, user], rows[a, 1, user] = channels[user, a].real, channels[user, a].imag


@kernel
def joint_amplitudes(channels: Complex, beams: Complex, users: Integer, is_filled: Boolean) -> Real:
    """Return Σ h·v over each beam's stations; (D, beam, real or imaginary, padded N)."""
    blocks, stations, count, antennas = channels.shape
    length = padded(count)
    sums, rows = np.zeros((blocks, count, 2, length)), np.zeros((antennas, 2, length))
    for d in range(blocks):
        of_block = sums[d]
        for j in range(stations):
            _by_antenna(channels[d, j], rows)
            for slot in range(beams.shape[3]):
                for a in range(antennas if is_filled[j, slot] else 0):
                    add_multiple(of_block, users[j, slot], beams[d, j, a, slot], rows, a, length)
    return sums


@kernel
def local_moments(channels: Complex, beams: Complex, is_filled: Boolean) -> tuple[Complex, Real]:
    """Return the sums of h·v and of |h·v|² over the blocks, at each station; (J, S, N)."""
    (blocks, stations, count, antennas), slots = channels.shape, beams.shape[3]
    length = padded(count)
    first, second = (
        np.empty((stations, slots, count), np.complex128),
        np.empty((stations, slots, count)),
    )
    rows, heard = np.zeros((antennas, 2, length)), np.empty((slots, 2, length))
    for j in range(stations):
        sums, losses = np.zeros((slots, 2, length)), np.zeros((slots, 2, length))
        for d in range(blocks):
            _by_antenna(channels[d, j], rows)
            heard[:] = 0
            for slot in range(slots):
                if is_filled[j, slot]:
                    for a in range(antennas):
                        add_multiple(heard, slot, beams[d, j, a, slot], rows, a, length)
                    add_multiple(sums, slot, 1 + 0j, heard, slot, length)
                    subtract_products(losses, slot, heard, slot, heard, slot, length)
        for slot in range(slots):
            for user in range(count):
                first[j, slot, user] = complex(sums[slot, 0, user], sums[slot, 1, user])
                second[j, slot, user] = -losses[slot, 0, user]
    return first, second
