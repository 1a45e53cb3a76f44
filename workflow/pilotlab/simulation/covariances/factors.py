"""The prior of one station whose users each have a few plane waves, over white fading.

Its estimates are those of the waves' coefficients, with the white fading as more noise. What they
leave of Y then gives the white part. No matrix has the size of the array. The factors are kept in
the basis of `dense`, in which a plane wave is real.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.covariances.dense import turned_rows
from pilotlab.simulation.covariances.residuals import ChannelEstimates, Full, LowRank

_NEGLIGIBLE = 1e-6  # of the noise, or of the user's strongest factor if that is weaker
_ROUNDING = 1e-14


def _principal_factors(waves: Real, noise: float) -> tuple[Real, Integer]:
    """Return orthogonal rows with the same Fᵀ·F, without negligible ones, and the user of each.

    Paths often coincide or lie within a beam's width, so there are far fewer of these.
    """
    if waves.shape[1] > waves.shape[2]:
        waves = np.asarray(np.linalg.qr(waves, mode="r"))
    powers, mixing = np.linalg.eigh(waves @ waves.mT)
    strongest = powers[:, -1:]
    least = np.maximum(_NEGLIGIBLE * strongest.clip(max=noise), _ROUNDING * strongest)
    users, places = np.nonzero(powers > least)
    return (mixing.mT @ waves)[users, places], users


class FactorPrior:
    """Rₙ = Fₙᴴ·Fₙ + dₙ·I, from waves F (N, wave, M) and white powers d, for codes (Q, N)."""

    def __init__(self, waves: Complex, white: Real, codes: Complex, noise: float) -> None:
        self._waves, self._white = waves, white
        self._factors, self._users = _principal_factors(waves.real + waves.imag, noise)
        stacked = np.hstack([codes * np.sqrt(white), np.sqrt(noise) * np.eye(len(codes))])
        self._whitening = np.linalg.inv(adjoint(np.linalg.qr(adjoint(stacked))[1]))
        self._pilots = self._whitening @ codes
        overlaps = adjoint(self._pilots) @ self._pilots
        precision = overlaps[np.ix_(self._users, self._users)] * (self._factors @ self._factors.T)
        diagonal = np.diag_indices_from(precision)
        precision[diagonal] += 1 + _ROUNDING * precision[diagonal]
        scales = 1 / np.sqrt(precision[diagonal].real)
        scales = np.outer(scales, scales)
        self._uncertainty = np.linalg.inv(precision * scales) * scales  # of the coefficients
        # Row n: how the error of each coefficient enters the error of user n's channel.
        self._reach = (np.eye(len(white)) - white[:, None] * overlaps)[:, self._users]

    def matrices(self, columns: int) -> Complex:
        return (adjoint(self._waves) @ self._waves + self._white[:, None, None] * np.eye(columns))[
            None, None
        ]

    def estimates(self, pilots: Complex, received: Complex) -> ChannelEstimates:
        """This station knows the true codes, so `pilots` tells it nothing new."""
        whitened = self._whitening @ turned_rows(received[:, 0], 1)
        matched = np.vecdot(self._pilots[:, self._users].T, (whitened @ self._factors.T).mT)
        coefficients = matched @ self._uncertainty.T
        channels = np.zeros((len(received), len(self._white), received.shape[-1]), dtype=complex)
        for user in np.unique(self._users):
            its = self._users == user
            channels[:, user] = coefficients[:, its] @ self._factors[its]
        if self._white.any():
            channels += adjoint(self._pilots * self._white) @ (whitened - self._pilots @ channels)
        return ChannelEstimates(turned_rows(channels, -1)[:, None], self._residual)

    @cached_property
    def _span(self) -> tuple[Complex, Real]:
        basis, factors = np.linalg.qr(self._factors.T)
        return turned_rows(basis.T, -1), factors

    def _residual(self, estimated: Boolean, ignored: Boolean, stations: Any) -> LowRank:
        reach, (basis, factors) = self._reach[estimated[0]], self._span
        among_factors = self._uncertainty.T * (adjoint(reach) @ reach) + np.diag(
            ignored[0, self._users]
        )
        errors = self._white * (1 - self._white * column_power(self._pilots)).clip(min=0)
        inside = factors @ among_factors @ factors.T
        white = errors @ estimated[0] + self._white @ ignored[0] + _ROUNDING * inside.trace().real
        return LowRank(basis, Full(inside[None, None]), 0).plus(white)
