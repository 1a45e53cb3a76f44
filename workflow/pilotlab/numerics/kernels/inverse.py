"""Decide the rank of matrices (B, rows, columns) whose rows are badly scaled."""

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import (
    Lanes,
    add_multiple,
    columns_for,
    dot,
    element,
    set_element,
    spread,
    zeros,
)

# A row depends on others if this little of its own length lies outside their span.
RANK_TOLERANCE = 1e-10


@helper
def _append(basis: Lanes, count: int, row: Complex, coefficients: Complex) -> bool:
    """Orthonormalise a row against the first of the basis, and return whether it is independent.

    It becomes basis[count], and coefficients[count] rebuilds it from the basis.
    """
    length = basis.shape[1]
    for n in range(len(row)):
        set_element(basis, count, n, row[n])
    whole = dot(basis, count, basis, count, length).real
    for earlier in range(count):
        coefficients[count, earlier] = share = dot(basis, count, basis, earlier, length)
        add_multiple(basis, count, spread(-share), basis, earlier, length)
    left = dot(basis, count, basis, count, length).real
    coefficients[count, count] = np.sqrt(left)
    for column in range(length if left else 0):
        basis[count, column] *= 1 / np.sqrt(left)
    return left > RANK_TOLERANCE**2 * whole


@kernel
def first_independent(rows: Complex, order: Integer, most: int) -> Integer:
    """Return the first entries of each order (B, n) whose rows do not depend on those before them.

    A negative entry is no row, and pads the result (B, most).
    """
    chosen = np.full((len(order), most), -1)
    basis, coefficients = (
        zeros(most, columns_for(rows.shape[2])),
        np.empty((most, most), np.complex128),
    )
    for b in range(len(order)):
        count = 0
        for row in order[b]:
            if row >= 0 and count < most and _append(basis, count, rows[b, row], coefficients):
                chosen[b, count] = row
                count += 1
    return chosen


@kernel
def reachable(
    pattern: Complex, scales: Real, order: Integer, wanted: int
) -> tuple[Boolean, Complex]:
    """For A = diag(scales)·pattern, return rows that span all of A's, and some columns of A·A⁺.

    That is the identity less the projector on the left null space. The `order` goes from the
    largest scale down. A dependent row is then made of larger ones, so the null vectors stay
    bounded however far apart the scales are.
    """
    batch, size, columns = pattern.shape
    spanning, targets = (
        np.zeros((batch, size), np.bool_),
        np.zeros((batch, size, wanted), np.complex128),
    )
    basis, null = zeros(size, columns_for(columns)), zeros(size, columns_for(size))
    coefficients, unused = np.empty((2, size, size), np.complex128)
    kept, vector = np.empty(size, np.int64), np.empty(size, np.complex128)
    for b in range(batch):
        for k in range(wanted):
            targets[b, k, k] = 1
        rank = nullity = 0
        for row in order[b]:
            if scales[b, row] == 0:
                break
            if _append(basis, rank, pattern[b, row], coefficients):
                spanning[b, row], kept[rank] = True, row
                rank += 1
                continue
            vector[:], vector[row] = 0, 1
            for i in range(rank - 1, -1, -1):
                share = coefficients[rank, i] * (1 / coefficients[i, i].real)
                for earlier in range(i):
                    coefficients[rank, earlier] -= share * coefficients[i, earlier]
                vector[kept[i]] = share * (-scales[b, row] / scales[b, kept[i]])
            _append(null, nullity, vector, unused)
            for r, k in np.ndindex(size, wanted):
                targets[b, r, k] -= element(null, nullity, r).conjugate() * element(
                    null, nullity, k
                )
            nullity += 1
    return spanning, targets
