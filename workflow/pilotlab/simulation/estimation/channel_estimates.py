"""MMSE channel estimates, and the covariance of what they leave unexplained."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.channels.low_rank import LowRankCovariance
from pilotlab.simulation.estimation.angular_bins import BinnedCovariance


@dataclass(frozen=True)
class ResidualCovariance:
    """A sum of covariances, which a beam treats as noise.

    If `is_white`, it is a multiple of I for each drop and station. Else it is one T×T matrix, or
    one for each drop and station.
    """

    values: Complex
    is_white: bool = True

    def plus(self, noise: float) -> "ResidualCovariance":
        white = noise if self.is_white else noise * np.eye(self.values.shape[-1])
        return ResidualCovariance(self.values + white, self.is_white)

    def matrices(self, columns: int) -> Complex:
        """(D, J, T, T), or what broadcasts to that."""
        return self.values[..., None, None] * np.eye(columns) if self.is_white else self.values

    def along(self, beams: Complex) -> Real:
        """vᴴCv for beams (D, J, T, K) of unit norm; (D, J, K), or what broadcasts to that."""
        if self.is_white:
            return self.values[..., None]
        assert self.values.ndim == 2  # as the true covariances' is
        columns = np.ascontiguousarray(np.moveaxis(beams, -2, 0)).reshape(len(self.values), -1)
        # A real C acts on each part of v alone, and Re(vᴴw) is the product of the parts.
        applied = self.values @ columns.view(self.values.dtype)
        parts = np.einsum("mc,mc->c", columns.view(float), applied.view(float))
        return np.asarray(parts.reshape(*beams.shape[:2], -1, 2).sum(axis=-1))


NO_ERRORS = ResidualCovariance(np.zeros((1, 1)))

TrueResidual = ResidualCovariance | LowRankCovariance  # of estimates from the true covariances
Residual = TrueResidual | BinnedCovariance


@dataclass(frozen=True)
class Estimates:
    """Channel estimates, and two sums of covariances that are worked out if a scheme asks."""

    channels: Complex  # Ĥ, (D, J, N, T)
    errors: Callable[[], Residual]  # Σ Cₙ over all users
    # Σ Cₙ over the station's own users, and Σ Rₙ over the others.
    beyond_own: Callable[[], Residual]
    _: KW_ONLY
    # Each Cₙ, if the estimator has them: (D or 1, J, N, T, T), or (…, 1, 1) for multiples of I.
    each: Callable[[], Complex] | None = None

    def errors_among(
        self, is_counted: Boolean, columns: int, stations: Any = slice(None)
    ) -> Complex:
        """Return Σ Cₙ over some users, (N) or (J, N), at these stations; or else over all users."""
        if self.each:
            each = self.each()[:, stations]
            sums = is_counted[..., None, :] @ each.reshape(*each.shape[:3], -1)
            return np.asarray(sums.reshape(*each.shape[:2], *each.shape[3:]))
        total = self.errors()
        if isinstance(total, ResidualCovariance) and total.is_white:
            sums = total.values[..., None, None]
        else:
            sums = total.matrices(columns)
        return np.broadcast_to(sums, (len(sums), self.channels.shape[1], *sums.shape[2:]))[
            :, stations
        ]


def white_posterior(
    pilots: Complex, received: Complex, gains: Real, noise: float
) -> tuple[Complex, Real]:
    """With Rₙ = gₙ·I: Ĥ = G·Pᴴ·R⁻¹·Y and Cₙ = (gₙ − gₙ²·pₙᴴR⁻¹pₙ)·I, where R = P·G·Pᴴ + σ²·I."""
    root = kernels.cholesky.root(pilots, gains, noise)
    whitened = kernels.cholesky.whiten(root, pilots[:, None] * gains[:, :, None])
    errors = (gains - column_power(whitened)).clip(min=0)
    return adjoint(whitened) @ kernels.cholesky.whiten(root, received), errors


def white_estimates(
    pilots: Complex, received: Complex, gains: Real, noise: float, is_own: Boolean
) -> Estimates:
    channels, errors = white_posterior(pilots, received, gains, noise)
    return Estimates(
        channels,
        lambda: ResidualCovariance(errors.sum(axis=-1)),
        lambda: ResidualCovariance(np.where(is_own, errors, gains).sum(axis=-1)),
        each=lambda: errors[..., None, None],
    )
