"""Linear algebra on stacks of small matrices. All tolerances are relative."""

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real
from pilotlab.numerics import kernels


def _flat(matrices: Complex) -> Complex:
    return matrices.reshape(-1, *matrices.shape[-2:])


def column_power(matrices: Complex) -> Real:
    """The squared norm of every column."""
    return kernels.products.summed_power(_flat(matrices)).reshape(*matrices.shape[:-2], -1)


def right_solve(matrices: Complex, targets: Complex) -> Complex:
    """A⁺·targets, for matrices A (…, rows, columns) of full row rank."""
    every_row = np.ones(_flat(matrices).shape[:2], dtype=bool)
    solved = kernels.inverse.least_norm(_flat(matrices), every_row, _flat(targets))
    return solved.reshape(*matrices.shape[:-2], *solved.shape[1:])


def pinv_columns(
    matrices: Complex, count: int, pattern: Complex, scales: Real | None = None
) -> tuple[Complex, Boolean]:
    """The first `count` columns of A⁺, and whether A's non-zero rows are linearly dependent.

    A must be diag(scales)·pattern·T for some T of full row rank. Channel estimates have this
    form, with unit-norm pilots as the pattern. The rank is decided on the pattern, so it never
    hangs on gains that span many orders of magnitude.
    """
    batch, rows = matrices.shape[:-2], matrices.shape[-2]
    scales = np.ones((*batch, rows)) if scales is None else scales
    spanning, targets = kernels.inverse.reachable(_flat(pattern), scales.reshape(-1, rows), count)
    columns = kernels.inverse.least_norm(_flat(matrices), spanning, targets)
    deficient = (spanning.reshape(scales.shape) != (scales > 0)).any(axis=-1)
    return columns.reshape(*batch, *columns.shape[1:]), np.asarray(deficient)
