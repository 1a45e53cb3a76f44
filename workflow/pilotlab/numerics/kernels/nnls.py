"""Non-negative least squares on a Gram matrix that may be singular."""

import numpy as np

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.lanes import Lanes, add_multiple, as_lanes, real_zeros, spread

# Both are relative: to the largest right-hand side, and to a column's own squared norm.
GRADIENT_TOLERANCE = 1e-14
PIVOT_TOLERANCE = 1e-10


@helper
def _sweep(
    table: Real, wide: Lanes, count: int, row: int, column: int, state: Real, sign: float
) -> None:
    """Exchange variable `column`, held in `row`, with its gradient: in (+1) or out (−1)."""
    inverse = 1 / table[row, column]
    step = state[0, column] * inverse
    for n in range(table.shape[1]):
        state[0, n] -= step * table[row, n]
        state[1, n] -= inverse * table[row, n] * table[row, n]
    state[0, column], state[1, column] = sign * step, -inverse
    for other in range(count):
        if other != row:
            factor = table[other, column] * inverse
            add_multiple(wide, other, spread(-factor), wide, row, wide.shape[1])
            table[other, column] = sign * factor
    for part in range(wide.shape[1]):
        wide[row, part] *= sign * inverse
    table[row, column] = -inverse


@helper
def _solve(
    gram: Real, rhs: Real, allowed: Boolean, x: Real, table: Real, state: Real, free: Integer
) -> bool:
    """Lawson and Hanson's active-set method, on the rows of a swept Gram matrix.

    free[:count] lists the positive variables, and table holds their rows. state[0] is the
    unconstrained solution at a free variable and the downhill gradient at any other. state[1]
    is the diagonal: negative at a free variable, else the squared distance of a column from
    the span of the free ones. A column enters only if that exceeds state[2], so a singular
    matrix does no harm.
    """
    size, wide = rhs.size, as_lanes(table)
    scale = 0.0
    for n in range(size):
        state[0, n], state[1, n] = rhs[n], gram[n, n]
        state[2, n] = PIVOT_TOLERANCE * gram[n, n] if allowed[n] else np.inf
        scale = max(scale, abs(rhs[n]))
    tolerance = GRADIENT_TOLERANCE * scale
    count = 0
    for _ in range(30 * size):
        entering, steepest = -1, tolerance
        for n in range(size):
            # Written without branches, which the processor would guess wrong.
            slope = state[0, n] * (state[1, n] > state[2, n])
            entering = n if slope > steepest else entering
            steepest = max(steepest, slope)
        if entering < 0:
            return True
        for n in range(size):
            table[count, n] = gram[entering, n]
        for row in range(count):
            add_multiple(wide, count, spread(-gram[entering, free[row]]), wide, row, wide.shape[1])
        for row in range(count):
            table[count, free[row]] = table[row, entering]
        table[count, entering] = state[1, entering]
        free[count] = entering
        count += 1
        _sweep(table, wide, count, count - 1, entering, state, 1.0)
        while True:
            # Walk toward the unconstrained solution until a variable reaches zero.
            leaving, fraction = -1, 1.0
            for row in range(count):
                now, target = x[free[row]], state[0, free[row]]
                if target < 0 and now <= fraction * (now - target):
                    leaving, fraction = row, now / (now - target)
            if leaving < 0:
                break
            for row in range(count):
                x[free[row]] += fraction * (state[0, free[row]] - x[free[row]])
            x[free[leaving]] = 0.0
            _sweep(table, wide, count, leaving, free[leaving], state, -1.0)
            count -= 1
            free[leaving] = free[count]
            for n in range(size):
                table[leaving, n] = table[count, n]
        for row in range(count):
            x[free[row]] = state[0, free[row]]
    return False


@kernel
def solve(gram: Real, rhs: Real, allowed: Boolean) -> Real:
    """Return the x ≥ 0 that minimises xᵀ·gram·x − 2·rhsᵀ·x and is zero where not allowed.

    `gram` is (block, station, N, N), with one entry on either axis if all have the same. `rhs` is
    (block, station, N), and `allowed` (station, N).
    """
    blocks, stations, size = rhs.shape
    solutions, free = np.zeros(rhs.shape), np.empty(size, np.int64)
    table, state = real_zeros(size, size), real_zeros(3, size)
    for b, j in np.ndindex(blocks, stations):
        system = gram[b % gram.shape[0], j % gram.shape[1]]
        if not _solve(system, rhs[b, j], allowed[j], solutions[b, j], table, state, free):
            raise ArithmeticError("the non-negative least-squares fit did not converge")
    return solutions
