"""Pieces of the Moore–Penrose inverse of matrices (B, rows, columns) with badly scaled rows."""

import numpy as np

from pilotlab.arrays import Boolean, Complex, Integer, Real
from pilotlab.engine.kernels.compile import helper, kernel

# A row depends on others if this little of its own length lies outside their span.
RANK_TOLERANCE = 1e-10


@helper
def _orthogonalise(basis: Complex, count: int, coefficients: Complex) -> float:
    """Clear basis[count] of the orthonormal rows before it, normalise it, and return the
    fraction of its length that was left. coefficients[count] rebuilds it from the basis."""
    columns = basis.shape[1]
    removed = 0.0
    for row in range(count):
        overlap = 0j
        for c in range(columns):
            overlap += basis[count, c] * basis[row, c].conjugate()
        for c in range(columns):
            basis[count, c] -= overlap * basis[row, c]
        coefficients[count, row] = overlap
        removed += overlap.real**2 + overlap.imag**2
    left = 0.0
    for c in range(columns):
        left += basis[count, c].real ** 2 + basis[count, c].imag ** 2
    coefficients[count, count] = np.sqrt(left)
    if left == 0:
        return 0.0
    scale = 1 / np.sqrt(left)
    for c in range(columns):
        basis[count, c] = complex(scale * basis[count, c].real, scale * basis[count, c].imag)
    return float(np.sqrt(left / (left + removed)))


@kernel
def first_independent(rows: Complex, order: Integer, most: int) -> Integer:
    """The first `most` entries of each order (D, J, n) whose rows (D, N, columns) do not depend
    on those before them. A negative entry is no row, and pads the result (D, J, most)."""
    drops, cells, candidates = order.shape
    chosen = np.full((drops, cells, most), -1)
    basis = np.empty((most, rows.shape[2]), np.complex128)
    coefficients = np.empty((most, most), np.complex128)
    for d in range(drops):
        for j in range(cells):
            count = 0
            for place in range(candidates):
                row = order[d, j, place]
                if row >= 0 and count < most:
                    for c in range(rows.shape[2]):
                        basis[count, c] = rows[d, row, c]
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
    basis = np.empty((size, columns), np.complex128)
    null = np.empty((size, size), np.complex128)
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
            for c in range(columns):
                basis[rank, c] = pattern[b, row, c]
            if _orthogonalise(basis, rank, coefficients) > RANK_TOLERANCE:
                spanning[b, row] = True
                kept[rank] = row
                rank += 1
                continue
            for r in range(size):
                null[nullity, r] = 1 if r == row else 0
            for i in range(rank - 1, -1, -1):
                share = coefficients[rank, i] * (1 / coefficients[i, i].real)
                for earlier in range(i):
                    coefficients[rank, earlier] -= share * coefficients[i, earlier]
                null[nullity, kept[i]] = -share * (scales[b, row] / scales[b, kept[i]])
            _orthogonalise(null, nullity, unused)
            for r in range(size):
                for k in range(wanted):
                    targets[b, r, k] -= null[nullity, r].conjugate() * null[nullity, k]
            nullity += 1
    return spanning, targets


@kernel
def least_norm(matrices: Complex, spanning: Boolean, targets: Complex) -> Complex:
    """The shortest columns X with A·X = targets on the spanning rows of A."""
    batch, size, columns = matrices.shape
    wanted = targets.shape[2]
    solutions = np.empty((batch, columns, wanted), np.complex128)
    basis = np.empty((size, columns), np.complex128)
    coefficients = np.empty((size, size), np.complex128)
    weights = np.empty((size, wanted), np.complex128)
    x = np.empty((wanted, columns), np.complex128)
    for b in range(batch):
        rank = 0
        for row in range(size):
            if spanning[b, row]:
                for c in range(columns):
                    basis[rank, c] = matrices[b, row, c]
                _orthogonalise(basis, rank, coefficients)
                scale = 1 / coefficients[rank, rank].real
                for k in range(wanted):
                    value = targets[b, row, k]
                    for earlier in range(rank):
                        value -= coefficients[rank, earlier] * weights[earlier, k]
                    weights[rank, k] = complex(scale * value.real, scale * value.imag)
                rank += 1
        for k in range(wanted):
            for c in range(columns):
                x[k, c] = 0
        # Backwards, with Björck's correction for the basis's lost orthogonality.
        for row in range(rank - 1, -1, -1):
            for k in range(wanted):
                step = weights[row, k]
                for c in range(columns):
                    step -= basis[row, c] * x[k, c]
                for c in range(columns):
                    x[k, c] += step * basis[row, c].conjugate()
        for k in range(wanted):
            for c in range(columns):
                solutions[b, c, k] = x[k, c]
    return solutions
