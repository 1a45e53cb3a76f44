"""The beams that every MMSE-like scheme shares: V = (AᴴA + Z)⁻¹·A_ownᴴ."""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, adjoint
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import right_solve
from pilotlab.simulation.channels.low_rank import LowRankCovariance
from pilotlab.simulation.estimation.angular_bins import BinnedCovariance
from pilotlab.simulation.estimation.channel_estimates import (
    Residual,
    ResidualCovariance,
    TrueResidual,
)

_ROUNDING = 1e-15
_LONGEST_FACTORED = 128  # symbols, since a factor costs their cube


def _by_factor(rows: Complex, own: Complex, loading: ResidualCovariance) -> Complex:
    """AᴴA + λ·I is λ times a covariance with Aᴴ for pilots, so the same stable factor serves."""
    drops, cells, count, columns = rows.shape
    flat = adjoint(rows).reshape(drops * cells, columns, count)
    scales = np.broadcast_to(1 / loading.values, (drops, cells)).reshape(-1, 1, 1)
    weights = np.broadcast_to(scales, (drops * cells, 1, count))
    factor = kernels.cholesky.root(flat, weights, 1.0).reshape(drops, cells, columns, columns)
    targets = adjoint(own) * scales.reshape(drops, cells, 1, 1)
    return right_solve(adjoint(factor), kernels.cholesky.whiten(factor, targets))


def _among_rows(rows: Complex, own: Integer, loading: TrueResidual) -> Complex:
    """The own columns of Z⁻¹Aᴴ·(A·Z⁻¹Aᴴ + I)⁻¹, which is cheaper when A has few rows."""
    flat, scales = rows.reshape(-1, rows.shape[-1]), np.ones(())
    if isinstance(loading, LowRankCovariance):
        weighted = loading.divide(flat).reshape(rows.shape)
    elif loading.is_white:
        weighted, scales = rows, 1 / loading.values[..., None, None]  # on the smaller matrices
    elif loading.values.ndim > 2:
        weighted = np.linalg.solve(loading.values.mT, rows.mT).mT
    else:
        weighted = (flat @ np.linalg.inv(loading.values)).reshape(rows.shape)
    gram, identity = scales * (rows @ adjoint(weighted)), np.eye(rows.shape[-2])
    gram += identity * np.maximum(1, _ROUNDING * len(identity) * gram.real)
    mixing = np.linalg.solve(gram, identity[own].swapaxes(-1, -2))
    return adjoint(adjoint(scales * mixing) @ weighted)


def _among_columns(rows: Complex, own: Complex, loading: ResidualCovariance) -> Complex:
    """One station at a time, since NumPy has no batched Hermitian product or solver."""
    from scipy.linalg import blas, lapack

    beams, identity = np.empty_like(own), np.eye(rows.shape[-1])
    levels = np.broadcast_to(loading.values if loading.is_white else 0, rows.shape[:2])
    fixed = None if loading.is_white else np.asfortranarray(loading.values.T, dtype=complex)
    for at in np.ndindex(rows.shape[:2]):
        start = levels[at] * identity if fixed is None else fixed
        # The transposes are what LAPACK sees anyway, and give the conjugate system.
        gram = blas.zherk(1, rows[at].T, 1, start, lower=True)
        diagonal = gram.T.reshape(-1)[:: len(gram) + 1]
        diagonal += _ROUNDING * diagonal.sum()
        _, solved, failed = lapack.zposv(gram, own[at].T, lower=True, overwrite_a=True)
        if failed:
            raise ArithmeticError("a station's covariance is not positive definite")
        beams[at] = solved.T
    return adjoint(beams)


def _in_bins(rows: Complex, own: Integer, loading: BinnedCovariance, symbols: int) -> Complex:
    """Z is diagonal there, and scaling each bin makes it I."""
    scales, unit = 1 / np.sqrt(loading.variances[:, :, None]), ResidualCovariance(np.ones((1, 1)))
    beams = regularised(loading.bins.to_bins(rows) * scales, own, unit, symbols)
    return adjoint(loading.bins.from_bins(adjoint(beams) * scales))


def regularised(rows: Complex, own: Integer, loading: Residual, symbols: int) -> Complex:
    """A is `rows` (D, J, n, T), `own` (J, K) picks from them, and Z is `loading`."""
    if isinstance(loading, BinnedCovariance):
        return _in_bins(rows, own, loading, symbols)
    if isinstance(loading, LowRankCovariance) or loading.values.ndim > 2:
        return _among_rows(rows, own, loading)
    own_rows = rows[:, np.arange(len(own))[:, None], own]
    if loading.is_white and rows.shape[-1] == symbols <= _LONGEST_FACTORED:
        return _by_factor(rows, own_rows, loading)
    if rows.shape[-2] < rows.shape[-1]:
        return _among_rows(rows, own, loading)
    return _among_columns(rows, own_rows, loading)
