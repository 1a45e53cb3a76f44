"""Linear algebra on stacks of small matrices, (block, station, row, column).

Either of the first two axes may have the length 1, and then serves all. Tolerances are relative.
"""

from collections.abc import Callable

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint, power
from pilotlab.numerics import kernels

_LARGEST_BATCHED = 32  # rows. Beyond, LAPACK's routines for one matrix at a time are quicker.
_ROUNDING = 1e-15


def _flat(matrices: Complex) -> Complex:
    return matrices.reshape(-1, *matrices.shape[-2:])


def column_power(matrices: Complex) -> Real:
    """Return the squared norm of every column."""
    return kernels.products.summed_power(_flat(matrices)).reshape(*matrices.shape[:-2], -1)


def antenna_powers(channels: Complex) -> Real:
    """Return |h|² of every entry, in one pass over a large array."""
    return kernels.products.summed_power(channels.reshape(1, 1, -1)).reshape(channels.shape)


def amplitudes_and_noise(gains: Real, noise: Real | float) -> Real:
    """Return √G and then σ as a matrix of one row, which is how the kernels take them."""
    return np.sqrt(np.concatenate([gains, np.full((*gains.shape[:2], 1), noise)], -1))[:, :, None]


def linear_estimates(
    pilots: Complex, gains: Real, noise: Real | float, received: Complex, wanted: Integer
) -> tuple[Complex, Real]:
    """Return the wanted rows of G·Pᴴ·R⁻¹·Y, with R = P·G·Pᴴ + σ²·I, and gₙ·pₙᴴR⁻¹pₙ of each.

    `wanted` is (row), (station, row) or (block, station, row).
    """
    batch = np.broadcast_shapes(pilots.shape[:2], gains.shape[:2], received.shape[:2])
    chosen = np.array(wanted, ndmin=3)[:, :, None]
    return kernels.gram_schmidt.estimates(
        pilots, amplitudes_and_noise(gains, noise), received, chosen, *batch
    )


def ridge(rows: Complex, own: Integer) -> Complex:
    """Return the own columns, (station, count), of (AᴴA + I)⁻¹·Aᴴ.

    That has the form of an estimate both among the rows and among the columns. The fewer are taken.
    """
    count, columns = rows.shape[2:]
    if count <= columns:
        units = 1.0 * (np.arange(count)[:, None] == own[None, :, None])
        return linear_estimates(rows, np.ones((1, 1, columns)), 1, units + 0j, np.arange(columns))[
            0
        ]
    identity = np.eye(columns, dtype=complex)[None, None]
    return adjoint(linear_estimates(adjoint(rows), np.ones((1, 1, count)), 1, identity, own)[0])


def among_antennas(rows: Complex, loading: Complex, wanted: Complex) -> Complex:
    """Return wanted·(AᴴA + Z)⁻¹ for the rows A and the loading Z."""
    from scipy.linalg import blas, lapack

    if rows.shape[-1] <= _LARGEST_BATCHED:
        return kernels.hermitian.among_antennas(rows, loading, wanted)
    solved = np.empty_like(wanted)
    loadings = np.broadcast_to(loading, (*rows.shape[:2], *loading.shape[2:]))
    for at in np.ndindex(rows.shape[:2]):
        # LAPACK sees the transposes, and so solves the conjugate system.
        gram = blas.zherk(1, rows[at].T, 1, loadings[at].T, lower=True)
        np.einsum("ii->i", gram)[:] += _ROUNDING * gram.trace()
        _, columns, failed = lapack.zposv(gram, wanted[at].T, lower=True, overwrite_a=True)
        if failed:
            raise ArithmeticError("a station's covariance is not positive definite")
        solved[at] = columns.T
    return solved


def pivoted_factor(column: Callable[[int], Complex], size: int, negligible: float) -> Complex:
    """Return L (size, modes), with L·Lᴴ the correlation matrix that has these columns.

    It is a pivoted Cholesky factor, whose first mode is the first column.
    """
    modes, left = np.zeros((0, size), complex), np.ones(size)
    while left.max() > negligible:
        pivot = int(np.argmax(left > 0.9 * left.max()))  # so that no rounding settles a tie
        mode = (column(pivot) - modes[:, pivot].conj() @ modes) / np.sqrt(left[pivot])
        modes, left = np.vstack([modes, mode]), left - power(mode)
    return modes.T


def upper_roots(matrices: Complex) -> Complex:
    """Return the upper triangular F with Fᴴ·F = R. It raises LinAlgError if there is none."""
    return np.linalg.cholesky(matrices, upper=True)


def inverse_roots(matrices: Complex) -> Complex:
    """Return the upper triangular X with X·Xᴴ = R⁻¹, so that rows·X are white."""
    from scipy.linalg import get_lapack_funcs

    if matrices.shape[-1] <= _LARGEST_BATCHED:
        return np.linalg.inv(upper_roots(matrices))
    roots = matrices.copy()
    factorise, invert = get_lapack_funcs(("potrf", "trtri"), [roots])
    for root in _flat(roots):  # LAPACK works in place on the transpose
        if factorise(root.T, lower=True, overwrite_a=True)[1]:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        invert(root.T, lower=True, overwrite_c=True)
    return roots


def half_of_inverse(roots: Complex) -> Complex:
    """From such an X, return the upper triangular T with T + Tᴴ = R⁻¹."""
    from scipy.linalg import get_lapack_funcs

    halves = roots.copy()
    multiply = get_lapack_funcs("lauum", [halves])
    for half in _flat(halves):
        multiply(half.T, lower=True, overwrite_c=True)
        np.einsum("ii->i", half)[:] /= 2
    return halves


def pinv_columns(
    matrices: Complex, count: int, pattern: Complex, scales: Real | None = None
) -> tuple[Complex, Boolean]:
    """Return the first columns of A⁺, and whether the non-zero rows of A are linearly dependent.

    A must be diag(scales)·pattern·T for some T of full row rank. Channel estimates have this
    form, with unit-norm pilots as the pattern. The rank is decided on the pattern, so it never
    hangs on gains that span many orders of magnitude.
    """
    shape = matrices.shape[:-1]
    scales = (np.ones(shape) if scales is None else scales).reshape(-1, shape[-1])
    order = np.argsort(-scales, kind="stable")
    spanning, targets = kernels.inverse.reachable(
        _flat(np.broadcast_to(pattern, (*shape, pattern.shape[-1]))), scales, order, count
    )
    is_deficient = (spanning != (scales > 0)).any(axis=-1).reshape(shape[:-1])
    kept = matrices * spanning.reshape(*shape, 1) if is_deficient.any() else matrices
    return kernels.gram_schmidt.least_norm(kept, targets.reshape(*shape, count)), is_deficient


def each_times(rows: Complex, matrices: Complex) -> Complex:
    """Return rows @ matrices, in a single product where all blocks have the same matrices."""
    if len(matrices) > 1 or len(rows) == 1:
        return rows @ matrices
    by_station = rows.swapaxes(0, 1)
    products = by_station.reshape(len(by_station), -1, rows.shape[-1]) @ matrices[0]
    return products.reshape(*by_station.shape[:-1], -1).swapaxes(0, 1)
