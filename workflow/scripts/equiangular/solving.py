"""Solve for a design that has a given symmetry, from random starts."""

from collections.abc import Callable
from functools import partial

import numpy as np
from compiling import compiled
from scipy.linalg import lapack
from symmetries import Invariants, Symmetry

from pilotlab.codebooks.quality import coherence_bound
from pilotlab.model.array_types import Complex, Integer, Real, adjoint

Equations = Callable[[Real], tuple[Real, Real]]  # x → the residuals and their Jacobian

MOST_UNKNOWNS = 130


def solve(equations: Equations, x: Real) -> Real | None:
    """Levenberg–Marquardt down to rounding. Unlike SciPy's, it gives up on a start that stalls."""
    residuals, jacobian = equations(x)
    damping, costs = 1.0, [residuals @ residuals]
    for _ in range(400):
        normal = jacobian.T @ jacobian
        normal.flat[:: len(x) + 1] += damping
        moved = x - lapack.dposv(normal.T, residuals @ jacobian, overwrite_a=True)[1]
        tried = equations(moved)
        if tried[0] @ tried[0] < costs[-1]:
            x, (residuals, jacobian), damping = moved, tried, max(damping / 4, 1e-12)
        else:
            damping *= 6
        costs.append(residuals @ residuals)
        if costs[-1] < 1e-28 or (len(costs) > 8 and costs[-1] > 0.9 * costs[-8]):
            break
    return x if costs[-1] < 1e-24 else None


@compiled
def _two_eigenvalues(
    space: Invariants, codes: int, slope: float, shift: float, x: Real
) -> tuple[Real, Real]:
    """S² = slope·S + shift·I, where S has entries of modulus one between cells."""
    places, factors, count = space.places, space.factors, len(space.places)
    matrix = np.empty((count, count), np.complex128)
    for i in range(count):
        for j in range(count):
            matrix[i, j] = (
                x[places[i, j, 0]] * factors[i, j, 0] + x[places[i, j, 1]] * factors[i, j, 1]
            )
    residuals, jacobian = np.zeros((len(space.pairs), 3)), np.zeros((len(space.pairs), 3, len(x)))
    scale, row = 1 / np.sqrt(count), np.empty(len(x), np.complex128)
    for n, (i, j) in enumerate(space.pairs):
        value = -slope * matrix[i, j] - shift * (i == j)
        row[:] = 0
        for k in range(count):
            value += matrix[i, k] * matrix[k, j]
            for part in range(2):
                row[places[i, k, part]] += factors[i, k, part] * matrix[k, j]
                row[places[k, j, part]] += matrix[i, k] * factors[k, j, part]
        for part in range(2):
            row[places[i, j, part]] -= slope * factors[i, j, part]
            jacobian[n, 2, places[i, j, part]] += (
                2 * (np.conj(matrix[i, j]) * factors[i, j, part]).real
            )
        residuals[n, 0], residuals[n, 1] = scale * value.real, scale * value.imag
        residuals[n, 2] = abs(matrix[i, j]) ** 2 - (i // codes != j // codes)
        for t in range(len(x)):
            jacobian[n, 0, t], jacobian[n, 1, t] = scale * row[t].real, scale * row[t].imag
    return residuals.ravel(), jacobian.reshape(-1, len(x))


def optimal_design(
    rng: np.random.Generator, symmetry: Symmetry, symbols: int, starts: int
) -> Complex | None:
    """Codes (Q, N) that meet the bound: their Gram matrix I + c·S is N/Q times a projection."""
    space, count = symmetry.invariants(with_cells=False), symmetry.images.shape[1]
    c, ratio = coherence_bound(count // symmetry.codes, symbols, symmetry.codes), count / symbols
    equations = partial(
        _two_eigenvalues, space, symmetry.codes, (ratio - 2) / c, (ratio - 1) / c**2
    )
    for _ in range(starts if space.size <= MOST_UNKNOWNS else 0):
        if (x := solve(equations, 0.7 * rng.standard_normal(space.size))) is not None:
            values, vectors = np.linalg.eigh(np.eye(count) + c * space.matrix(x))
            return adjoint(vectors[:, -symbols:] * np.sqrt(values[-symbols:]))
    return None


@compiled
def _equal_overlaps(basis: Complex, pairs: Integer, codes: int, x: Real) -> tuple[Real, Real]:
    """The codes are `basis` (N, Q, unknowns) times x. The last of x is their common overlap."""
    count, symbols, unknowns = basis.shape
    vectors = (basis.reshape(-1, unknowns) @ x[:-1].astype(np.complex128)).reshape(count, symbols)
    residuals, jacobian = np.zeros(2 * len(pairs)), np.zeros((2 * len(pairs), len(x)))
    row, n = np.empty(unknowns, np.complex128), 0
    for i, j in pairs:
        value = np.vdot(vectors[i], vectors[j]) - (i == j)
        row[:] = 0
        for q in range(symbols):
            for t in range(unknowns):
                row[t] += (
                    np.conj(basis[i, q, t]) * vectors[j, q]
                    + np.conj(vectors[i, q]) * basis[j, q, t]
                )
        if i // codes == j // codes:
            residuals[n], residuals[n + 1] = value.real, value.imag
            jacobian[n, :-1], jacobian[n + 1, :-1] = row.real, row.imag
            n += 2
        else:
            residuals[n], jacobian[n, -1] = abs(value) ** 2 - x[-1], -1
            jacobian[n, :-1] = 2 * (np.conj(value) * row).real
            n += 1
    return residuals[:n], jacobian[:n]


def _symmetric_codes(rng: np.random.Generator, space: Invariants, symbols: int) -> Complex | None:
    """A basis (N, Q, unknowns) of the codes on which the group acts by a random representation."""

    def draw() -> Complex:
        return space.matrix(rng.standard_normal(space.size))

    values, vectors = np.linalg.eigh(draw())
    eigenspaces = np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > 1e-8) + 1)
    chosen: list[int] = []
    for n in rng.permutation(len(eigenspaces)):
        if len(chosen) + len(eigenspaces[n]) <= symbols:
            chosen += [*eigenspaces[n]]
    if len(chosen) < symbols:
        return None
    count = 6 + 3 * space.size * symbols // len(values)
    samples = np.array([adjoint(vectors[:, chosen]) @ draw() @ draw() for _ in range(count)])
    flat = samples.reshape(count, -1).view(float)
    squares, mixing = np.linalg.eigh(flat @ flat.T)
    kept = squares > 1e-9 * squares[-1]
    basis = (mixing[:, kept] / np.sqrt(squares[kept])).T @ flat
    return np.ascontiguousarray(basis.view(complex).reshape(-1, symbols, len(values)).T)


def equal_design(
    rng: np.random.Generator, symmetry: Symmetry, symbols: int, starts: int
) -> Complex | None:
    """Codes (Q, N) whose overlaps between cells are equal, at any value below one."""
    space, count = symmetry.invariants(with_cells=True), symmetry.images.shape[1]
    if 2 * space.size * symbols / count > MOST_UNKNOWNS:
        return None
    if (basis := _symmetric_codes(rng, space, symbols)) is None:
        return None
    equations = partial(_equal_overlaps, basis, space.pairs, symmetry.codes)
    for _ in range(starts):
        start = rng.standard_normal(basis.shape[-1]) * np.sqrt(count / basis.shape[-1])
        x = solve(equations, np.append(start, 1 / symbols))
        if x is not None and x[-1] < 0.999:  # at K = 1, all cells could send one code
            return (basis @ x[:-1]).T
    return None
