"""Covariances of a few plane waves over white fading: Rₙ = Fₙᵀ·Fₙ + dₙ·I."""

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.channels.covariances import ChannelEstimator
from pilotlab.simulation.channels.dense_estimator import DenseEstimator, fits_as_matrices
from pilotlab.simulation.channels.low_rank import LowRankCovariance
from pilotlab.simulation.channels.real_basis import with_random_phases

_NEGLIGIBLE = 1e-6  # of the noise, or of the user's strongest factor if that is weaker
_ROUNDING = 1e-14
_MANY_FACTORS = 1000
_LOW_RANK = 0.5  # of the antennas; above it, whole matrices are as quick


def _principal_factors(factors: Real, noise: float) -> tuple[Real, Real]:
    """Orthogonal factors with the same Fᵀ·F, without negligible ones; and the user of each.

    Paths often coincide or lie within a beam's width, so there are far fewer of these.
    """
    if factors.shape[1] > factors.shape[2]:
        factors = np.asarray(np.linalg.qr(factors, mode="r"))
    powers, mixing = np.linalg.eigh(factors @ factors.swapaxes(1, 2))
    strongest = powers[:, -1:]
    least = np.maximum(_NEGLIGIBLE * strongest.clip(max=noise), _ROUNDING * strongest)
    users, places = np.nonzero(powers > least)
    return (mixing.swapaxes(1, 2) @ factors)[users, places], users


class _FactorEstimator:
    """Estimates the factors' coefficients, with the white fading as more noise. What they leave
    of Y then gives the white part. No matrix has the size QM."""

    def __init__(
        self, factors: Real, users: Real, white: Real, pilots: Complex, noise: float
    ) -> None:
        self._factors, self._users, self._white = factors, users, white
        self._root = kernels.cholesky.root(pilots[None], white[None, None], noise)[0, 0]
        self._pilots = self._whitened(pilots[None])[0]
        overlaps = adjoint(self._pilots) @ self._pilots
        precision = overlaps[np.ix_(users, users)] * (factors @ factors.T)
        diagonal = np.diag_indices_from(precision)
        precision[diagonal] += 1 + _ROUNDING * precision[diagonal]
        scales = 1 / np.sqrt(precision[diagonal].real)
        scales = np.outer(scales, scales)
        self._uncertainty = np.linalg.inv(precision * scales) * scales  # of the coefficients
        # Row n: how the error of each coefficient enters the error of user n's channel.
        self._reach = (np.eye(len(white)) - white[:, None] * overlaps)[:, users]

    def _whitened(self, matrices: Complex) -> Complex:
        roots = np.broadcast_to(self._root, (len(matrices), 1, *self._root.shape))
        return kernels.cholesky.whiten(roots, matrices[:, None])[:, 0]

    def estimate(self, received: Complex) -> Complex:
        whitened = self._whitened(received)
        matched = ((whitened @ self._factors.T) * self._pilots[:, self._users].conj()).sum(axis=1)
        coefficients = matched @ self._uncertainty.T
        channels = np.zeros((len(received), len(self._white), received.shape[-1]), dtype=complex)
        for user in np.unique(self._users):
            its = self._users == user
            channels[:, user] = coefficients[:, its] @ self._factors[its]
        if self._white.any():
            rest = whitened - self._pilots @ channels
            channels += adjoint(self._pilots * self._white) @ rest
        return channels

    def _errors(self, users: slice) -> tuple[Complex, float]:
        """Return A and w, for which these users' errors sum to Fᵀ·A·F + w·I."""
        reach, white = self._reach[users], self._white[users]
        white = white * (1 - white * column_power(self._pilots[:, users])).clip(min=0)
        return self._uncertainty.T * (adjoint(reach) @ reach), white.sum()

    def summed_errors(self, own: slice) -> list[Complex | LowRankCovariance]:
        among_own, white = self._errors(own)
        is_other = (self._users < own.start) | (self._users >= own.stop)
        beyond_own = among_own + np.diag(is_other), white + np.delete(self._white, own).sum()
        count, antennas = self._factors.shape
        basis, factors = None, self._factors.T
        if count < _LOW_RANK * antennas:
            basis, factors = np.linalg.qr(factors)
        sums: list[Complex | LowRankCovariance] = []
        for among_factors, white in (self._errors(slice(None)), beyond_own):
            core = factors @ among_factors @ factors.T
            white += _ROUNDING * core.trace().real  # so that rounding leaves the sum positive
            if basis is None:
                sums.append(core + white * np.eye(antennas))
            else:
                sums.append(LowRankCovariance(basis.T, core, white))
        return sums


class FactorCovariances:
    """`Covariances` from each user's waves (N, waves, M) in the real basis, and its white power."""

    def __init__(self, factors: Real, white: Real) -> None:
        self._factors, self._white = factors, white

    def draw(self, rng: np.random.Generator, blocks: int) -> Complex:
        channels = with_random_phases(rng, self._factors, blocks)
        if self._white.any():
            white = kernels.normals.complex_normal(rng, *channels.shape)
            channels = channels + np.sqrt(self._white)[:, None] * white
        return np.ascontiguousarray(channels)

    def matrices(self) -> Real:
        white = self._white[:, None, None] * np.eye(self._factors.shape[-1])
        return np.asarray(self._factors.swapaxes(1, 2) @ self._factors + white)

    def estimator(self, pilots: Complex, noise: float) -> ChannelEstimator:
        count, _, antennas = self._factors.shape
        factors, users = _principal_factors(self._factors, noise)
        if len(factors) > _MANY_FACTORS and fits_as_matrices(count, antennas, pilots):
            return DenseEstimator(self.matrices(), pilots, noise)
        return _FactorEstimator(factors, users, self._white, pilots, noise)
