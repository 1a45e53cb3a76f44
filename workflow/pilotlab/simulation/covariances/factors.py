"""The prior of one station whose users each have a few plane waves, over white fading.

Its estimates are those of the waves' coefficients, with the white fading as more noise. What they
leave of Y then gives the white part. No matrix has the size of the array.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.covariances.residuals import Estimates, LowRank

_NEGLIGIBLE = 1e-6  # of the noise, or of the user's strongest factor if that is weaker
_ROUNDING = 1e-14


def _principal_factors(waves: Complex, noise: float) -> tuple[Complex, Integer]:
    """Return orthogonal rows with the same Fᴴ·F, without negligible ones, and the user of each.

    Paths often coincide or lie within a beam's width, so there are far fewer of these.
    """
    if waves.shape[1] > waves.shape[2]:
        waves = np.linalg.qr(waves)[1]
    powers, mixing = np.linalg.eigh(waves @ adjoint(waves))
    strongest = powers[:, -1:]
    least = np.maximum(_NEGLIGIBLE * strongest.clip(max=noise), _ROUNDING * strongest)
    users, places = np.nonzero(powers > least)
    return (adjoint(mixing) @ waves)[users, places], users


class FactorPrior:
    """Rₙ = Fₙᴴ·Fₙ + dₙ·I, from waves F (N, wave, M) and white powers d, for codes (Q, N)."""

    def __init__(self, waves: Complex, white: Real, codes: Complex, noise: float) -> None:
        self._waves, self._white = waves, white
        self._factors, self._users = _principal_factors(waves, noise)
        stacked = np.hstack([codes * np.sqrt(white), np.sqrt(noise) * np.eye(len(codes))])
        self._whitening = np.linalg.inv(adjoint(np.linalg.qr(adjoint(stacked))[1]))
        self._pilots = self._whitening @ codes
        overlaps = adjoint(self._pilots) @ self._pilots
        precision = overlaps[np.ix_(self._users, self._users)] * (
            self._factors.conj() @ self._factors.T
        )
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

    def estimates(self, pilots: Complex, received: Complex) -> Estimates:
        """This station knows the true codes, so `pilots` tells it nothing new."""
        whitened = self._whitening @ received[:, 0]
        matched = np.vecdot(self._pilots[:, self._users].T, (whitened @ adjoint(self._factors)).mT)
        coefficients = matched @ self._uncertainty.T
        channels = np.zeros((len(received), len(self._white), received.shape[-1]), dtype=complex)
        for user in np.unique(self._users):
            its = self._users == user
            channels[:, user] = coefficients[:, its] @ self._factors[its]
        if self._white.any():
            channels += adjoint(self._pilots * self._white) @ (whitened - self._pilots @ channels)
        return Estimates(channels[:, None], self._residual)

    @cached_property
    def _span(self) -> tuple[Complex, Complex]:
        return np.linalg.qr(adjoint(self._factors))

    def _residual(self, estimated: Boolean, ignored: Boolean, stations: Any) -> LowRank:
        reach, (basis, factors) = self._reach[estimated[0]], self._span
        among_factors = self._uncertainty.T * (adjoint(reach) @ reach) + np.diag(
            ignored[0, self._users]
        )
        errors = self._white * (1 - self._white * column_power(self._pilots)).clip(min=0)
        powers, directions = np.linalg.eigh(factors @ among_factors @ adjoint(factors))
        white = errors @ estimated[0] + self._white @ ignored[0] + _ROUNDING * powers.sum()
        return LowRank(adjoint(basis @ directions), powers.clip(min=0), white)
