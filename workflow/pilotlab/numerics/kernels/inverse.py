"""Pieces of the Moore–Penrose inverse of matrices (B, rows, columns) with badly scaled rows."""

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import add_multiple, inner, padded, scale

# A row depends on others if this little of its own length lies outside their span.
RANK_TOLERANCE = 1e-10


@helper
def _orthogonalise(basis: Real, count: int, coefficients: Complex) -> float:
    """Clear basis[count] of the orthonormal rows before it, normalise it, and return the
    fraction of its length that was left. coefficients[count] rebuilds it from the basis."""
    length = basis.shape[2]
    whole = inner(basis, count, basis, count, length).real
    for row in range(count):
        coefficients[count, row] = inner(basis, count, basis, row, length)
        add_multiple(basis, count, -coefficients[count, row], basis, row, length)
    left = inner(basis, count, basis, count, length).real
    coefficients[count, count] = np.sqrt(left)
    if left == 0:
        return 0.0
    scale(basis, count, 1 / np.sqrt(left), length)
    return float(np.sqrt(left / whole))


@helper
def _set_row(basis: Real, count: int, matrices: Complex, b: int, row: int) -> None:
    for c in range(matrices.shape[2]):
        basis[count, 0, c], basis[count, 1, c] = matrices[b, row, c].real, matrices[b, row, c].imag


@kernel
def first_independent(rows: Complex, order: Integer, most: int) -> Integer:
    """The first `most` entries of each order (D, J, n) whose rows (D, N, columns) do not depend
    on those before them. A negative entry is no row, and pads the result (D, J, most)."""
    drops, cells, candidates = order.shape
    chosen = np.full((drops, cells, most), -1)
    basis = np.zeros((most, 2, padded(rows.shape[2])))
    coefficients = np.empty((most, most), np.complex128)
    for d in range(drops):
        for j in range(cells):
            count = 0
            for place in range(candidates):
                row = order[d, j, place]
                if row >= 0 and count < most:
                    _set_row(basis, count, rows, d, row)
                    if _orthogonalise(basis, count, coefficients) > RANK_TOLERANCE:
                        chosen[d, j, count] = row
                        count += 1
    return chosen


@kernel
def reachable(pattern: Complex, scales: Real, wanted: int) -> tuple[Boolean, Complex]:
    """For A = diag(scales)·pattern: rows that span all of A's, and the first `wanted` columns
    of A·A⁺, which is the identity less the projector on the left null space.

    Rows are taken from the largest scale down. A dependent row is then made of larger ones, so
    the null vectors stay bounded however far apart the scales are.
    """
    batch, size, columns = pattern.shape
    spanning = np.zeros((batch, size), np.bool_)
    targets = np.zeros((batch, size, wanted), np.complex128)
    basis = np.zeros((size, 2, padded(columns)))
    null = np.zeros((size, 2, padded(size)))
    coefficients = np.empty((size, size), np.complex128)
    unused = np.empty((size, size), np.complex128)
    order, kept = np.empty(size, np.int64), np.empty(size, np.int64)
    for b in range(batch):
        for row in range(size):
            place = row
            while place > 0 and scales[b, order[place - 1]] < scales[b, row]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = row
        for k in range(wanted):
            targets[b, k, k] = 1
        rank = nullity = 0
        for place in range(size):
            row = order[place]
            if scales[b, row] == 0:
                break
            _set_row(basis, rank, pattern, b, row)
            if _orthogonalise(basis, rank, coefficients) > RANK_TOLERANCE:
                spanning[b, row] = True
                kept[rank] = row
                rank += 1
                continue
            for r in range(size):
                null[nullity, 0, r], null[nullity, 1, r] = (1.0 if r == row else 0.0), 0.0
            for i in range(rank - 1, -1, -1):
                share = coefficients[rank, i] * (1 / coefficients[i, i].real)
                for earlier in range(i):
                    coefficients[rank, earlier] -= share * coefficients[i, earlier]
                share *= -scales[b, row] / scales[b, kept[i]]
                null[nullity, 0, kept[i]], null[nullity, 1, kept[i]] = share.real, share.imag
            _orthogonalise(null, nullity, unused)
            for r in range(size):
                conjugate = complex(null[nullity, 0, r], -null[nullity, 1, r])
                for k in range(wanted):
                    targets[b, r, k] -= conjugate * complex(
                        null[nullity, 0, k], null[nullity, 1, k]
                    )
            nullity += 1
    return spanning, targets


@kernel
def least_norm(matrices: Complex, spanning: Boolean, targets: Complex) -> Complex:
    """The shortest columns X with A·X = targets on the spanning rows of A."""
    batch, size, columns = matrices.shape
    wanted = targets.shape[2]
    solutions = np.empty((batch, columns, wanted), np.complex128)
    length = padded(columns)
    basis = np.zeros((size, 2, length))
    coefficients = np.empty((size, size), np.complex128)
    weights = np.empty((size, wanted), np.complex128)
    x = np.zeros((wanted, 2, length))  # the columns of X, conjugated
    for b in range(batch):
        rank = 0
        for row in range(size):
            if spanning[b, row]:
                _set_row(basis, rank, matrices, b, row)
                _orthogonalise(basis, rank, coefficients)
                inverse = 1 / coefficients[rank, rank].real
                for k in range(wanted):
                    value = targets[b, row, k]
                    for earlier in range(rank):
                        value -= coefficients[rank, earlier] * weights[earlier, k]
                    weights[rank, k] = complex(inverse * value.real, inverse * value.imag)
                rank += 1
        for k in range(wanted):
            for c in range(length):
                x[k, 0, c] = x[k, 1, c] = 0.0
        # Backwards, with Björck's correction for the basis's lost orthogonality.
        for row in range(rank - 1, -1, -1):
            for k in range(wanted):
                step = weights[row, k].conjugate() - inner(x, k, basis, row, length)
                add_multiple(x, k, step, basis, row, length)
        for k in range(wanted):
            for c in range(columns):
                solutions[b, c, k] = complex(x[k, 0, c], -x[k, 1, c])
    return solutions
