"""The covariance of what a station's estimates leave unexplained, which beams treat as noise."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint
from pilotlab.numerics.linalg import among_antennas, each_times, inverse_roots, ridge
from pilotlab.simulation.covariances.angular_bins import AngularBins


class Residual(ABC):
    """A covariance Z for each block and station, or one for all blocks."""

    @abstractmethod
    def plus(self, noise: Real | float) -> "Residual":
        """Return Z + noise·I."""

    @abstractmethod
    def times(self, rows: Complex) -> Complex:
        """Return rows·Z."""

    @abstractmethod
    def whitened(self, rows: Complex, is_adjoint: bool = False) -> Complex:
        """Return rows·X, or rows·Xᴴ, for a fixed X with X·Xᴴ = Z⁻¹."""

    def of_blocks(self, blocks: Integer) -> "Residual":
        """Return that of these blocks."""
        return self

    def matrices(self, columns: int) -> Complex:
        return self.times(np.eye(columns)[None, None])

    def whitening(self, columns: int) -> Complex:
        """Return that X."""
        return self.whitened(np.eye(columns, dtype=complex)[None, None])

    def along(self, beams: Complex) -> Real:
        """Return vᴴ·Z·v for beams (B, J, T, S)."""
        return np.vecdot(adjoint(beams), self.times(adjoint(beams))).real

    def beams(self, rows: Complex, own: Integer) -> Complex:
        """Return the own columns, (J or 1, S), of (AᴴA + Z)⁻¹·Aᴴ for rows A (B, J, n, T)."""
        return adjoint(self.whitened(adjoint(ridge(self.whitened(rows), own)), is_adjoint=True))


@dataclass(frozen=True)
class Diagonal(Residual):
    """A multiple of I, or a variance for each antenna or each angular bin."""

    variances: Real  # (B, J, 1 or T)
    bins: AngularBins | None = None

    def plus(self, noise: Real | float) -> "Diagonal":
        return Diagonal(self.variances + noise, self.bins)

    def at(self, stations: Any) -> "Diagonal":
        return Diagonal(self.variances[:, stations])

    def of_blocks(self, blocks: Integer) -> "Diagonal":
        if len(self.variances) == 1:
            return self
        return Diagonal(self.variances[blocks], self.bins and self.bins.of_blocks(blocks))

    def times(self, rows: Complex, exponent: float = 1) -> Complex:
        scales = self.variances[:, :, None] ** exponent
        return self.bins.from_bins(self.bins.to_bins(rows) * scales) if self.bins else rows * scales

    def whitened(self, rows: Complex, is_adjoint: bool = False) -> Complex:
        return self.times(rows, -0.5)

    def whitening(self, columns: int) -> Complex:
        """That of a multiple of I is 1×1."""
        return super().whitening(self.variances.shape[-1])


NOTHING = Diagonal(np.zeros((1, 1, 1)))


@dataclass(frozen=True)
class Full(Residual):
    """Whole matrices, (B or 1, J, M, M)."""

    values: Complex

    def plus(self, noise: Real | float) -> "Full":
        return Full(self.values + np.asarray(noise)[..., None] * np.eye(self.values.shape[-1]))

    def at(self, stations: Any) -> "Full":
        return Full(self.values[:, stations])

    def of_blocks(self, blocks: Integer) -> "Full":
        return self if len(self.values) == 1 else Full(self.values[blocks])

    @cached_property
    def _whitening(self) -> Complex:
        return inverse_roots(self.values)

    def times(self, rows: Complex) -> Complex:
        return each_times(rows, self.values)

    def whitened(self, rows: Complex, is_adjoint: bool = False) -> Complex:
        return each_times(rows, adjoint(self._whitening) if is_adjoint else self._whitening)

    def beams(self, rows: Complex, own: Integer) -> Complex:
        """Many rows are not worth whitening."""
        if rows.shape[2] < rows.shape[3]:
            return super().beams(rows, own)
        return adjoint(
            among_antennas(rows, self.values, rows[:, np.arange(rows.shape[1])[:, None], own])
        )


@dataclass(frozen=True)
class LowRank(Residual):
    """At one station, a matrix `inside` the span of some orthonormal rows, and white outside it."""

    basis: Complex
    inside: Full
    white: Real | float

    def plus(self, noise: Real | float) -> "LowRank":
        return LowRank(self.basis, self.inside.plus(noise), self.white + noise)

    def _apply(
        self, rows: Complex, inside: Callable[[Complex], Complex], outside: Real | float
    ) -> Complex:
        flat, conjugate = rows.reshape(1, 1, -1, rows.shape[-1]), adjoint(self.basis)
        if flat.shape[2] > (antennas := flat.shape[3]):  # so many rows are worth the whole matrix
            return (flat @ self._apply(np.eye(antennas), inside, outside)).reshape(rows.shape)
        shares = flat @ conjugate
        # Rounding leaves a little of the rest in the span, which a small `white` would magnify.
        rest = (flat - shares @ self.basis) * outside
        return ((inside(shares) - rest @ conjugate) @ self.basis + rest).reshape(rows.shape)

    def times(self, rows: Complex) -> Complex:
        return self._apply(rows, self.inside.times, self.white)

    def whitened(self, rows: Complex, is_adjoint: bool = False) -> Complex:
        inside = partial(self.inside.whitened, is_adjoint=is_adjoint)
        return self._apply(rows, inside, self.white**-0.5)


class ChannelEstimates(NamedTuple):
    """Channel estimates, and the means to sum what they leave unexplained."""

    channels: Complex  # Ĥ, (B, J, N, T)
    # Takes two masks (J or 1, N) and some of the stations. It returns Σ Cₙ over the users of the
    # first, whose estimates a beam uses, plus Σ Rₙ over those of the second, which it ignores.
    residual: Callable[[Boolean, Boolean, Any], Residual]


def summed(values: Complex, users: Boolean, stations: Any) -> Complex:
    """Add up some users' values (B, J, N, …) at some stations."""
    chosen = values[:, stations]
    sums = (1.0 * users[:, None]) @ chosen.reshape(*chosen.shape[:3], -1)
    return sums.reshape(*chosen.shape[:2], *chosen.shape[3:])


def diagonal_residual(
    errors: Real, variances: Callable[[], Real], bins: AngularBins | None = None
) -> Callable[[Boolean, Boolean, Any], Diagonal]:
    """Return the `residual` for variances (B, J, N, 1 or T) of the errors and the channels."""

    def residual(estimated: Boolean, ignored: Boolean, stations: Any) -> Diagonal:
        others = summed(variances(), ignored, stations) if ignored.any() else 0
        at = bins and (
            bins
            if bins.calibration is None
            else replace(bins, calibration=bins.calibration[:, stations])
        )
        return Diagonal(summed(errors, estimated, stations) + others, at)

    return residual
