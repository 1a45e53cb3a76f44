"""MMSE estimates from the true covariances, at all access points of a drop at once.

With y the rows of Y end to end, ĥₙ = y·S⁻¹·Aₙ, where S = Σ (pₙ*·pₙᵀ) ⊗ Rₙ + σ²·I and Aₙ = pₙ* ⊗ Rₙ.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint
from pilotlab.simulation.estimation.channel_estimates import Estimates, ResidualCovariance

_ROUNDING = 1e-14


class AccessPoints:
    """The covariances are (J, N, M, M), or (J, N, 1, 1) for multiples of I. P is (Q, N)."""

    in_real_basis = False

    def __init__(
        self, covariances: Callable[[], Complex], pilots: Complex, noise: float, antennas: int
    ) -> None:
        self._covariances, self._pilots = covariances, pilots
        self._noise, self._antennas = noise, antennas

    @cached_property
    def covariances(self) -> Complex:
        return self._covariances()

    @property
    def _is_white(self) -> bool:
        return bool(self.covariances.shape[-1] == 1)

    def matrices_at_antennas(self) -> Complex:
        return self.covariances * np.eye(self._antennas) if self._is_white else self.covariances

    @cached_property
    def of_diagonals(self) -> "AccessPoints":
        """As if each antenna faded on its own."""
        diagonals = self.covariances * np.eye(self.covariances.shape[-1])
        return AccessPoints(diagonals.view, self._pilots, self._noise, self._antennas)

    @cached_property
    def _whitening(self) -> Complex:
        """W with Wᴴ·W = S⁻¹."""
        pilots, (stations, users, size, _) = self._pilots, self.covariances.shape
        pairs = (pilots.conj()[:, None] * pilots).reshape(-1, users)
        blocks = pairs @ self.covariances.reshape(stations, users, -1)
        blocks = blocks.reshape(stations, len(pilots), len(pilots), size, size).swapaxes(2, 3)
        total = blocks.reshape(stations, len(pilots) * size, -1)
        noises = np.maximum(self._noise, _ROUNDING * total.trace(0, 1, 2).real)
        total += noises[:, None, None] * np.eye(total.shape[-1])
        return np.asarray(np.linalg.inv(np.linalg.cholesky(total)))

    @cached_property
    def _whitened(self) -> Complex:
        """W·Aₙ; (J, Q·M, N, M)."""
        stations, users, size, _ = self.covariances.shape
        cross = self._pilots.conj()[:, None, :, None] * self.covariances.swapaxes(1, 2)[:, None]
        whitened = self._whitening @ cross.reshape(stations, -1, users * size)
        return np.asarray(whitened.reshape(stations, -1, users, size))

    @cached_property
    def _explained(self) -> Complex:
        """The covariance of each estimate; (J, N, M, M)."""
        by_user = self._whitened.swapaxes(1, 2)
        return np.asarray(adjoint(by_user) @ by_user)

    @cached_property
    def _errors(self) -> Complex:
        traces = self.covariances.trace(0, 2, 3).real[..., None, None]
        positive = _ROUNDING * traces * np.eye(self.covariances.shape[-1])
        return np.asarray(self.covariances - self._explained + positive)[None]

    def _summed_errors(self) -> ResidualCovariance:
        total = self._errors.sum(axis=2)
        return ResidualCovariance(
            total[..., 0, 0].real if self._is_white else total, self._is_white
        )

    def estimate(self, received: Complex) -> Estimates:
        """From Y (D, J, Q, M). White fading has its antennas estimated one by one."""
        (blocks, stations, _, antennas), length = received.shape, self._whitening.shape[-1]
        rows = (received.mT if self._is_white else received).swapaxes(0, 1)
        whitened = rows.reshape(stations, -1, length) @ adjoint(self._whitening)
        found = whitened @ self._whitened.reshape(stations, length, -1)
        if self._is_white:
            found = found.reshape(stations, blocks, antennas, -1).mT
        channels = found.reshape(stations, blocks, -1, antennas).swapaxes(0, 1)
        return Estimates(channels, self._summed_errors, self._summed_errors, each=self._errors.view)

    def matched_moments(self, served: Integer) -> tuple[Complex, Real, Real]:
        """Return the exact moments of maximum ratio under Gaussian fading, for users (J, S).

        They are the mean and the variance of hₙ·ĥₛᴴ, each (J, S, N), and E‖ĥₛ‖².
        """
        stations, users, size, _ = self.covariances.shape
        chosen, repeats = (np.arange(stations)[:, None], served), self._antennas // size
        whitened = self._whitened.swapaxes(1, 2).reshape(stations, users, -1)
        explained = self._explained[chosen].reshape(*served.shape, -1)
        variances = explained.conj() @ self.covariances.reshape(stations, users, -1).mT
        energies = self._explained[chosen].trace(0, 2, 3).real
        means = whitened[chosen].conj() @ whitened.mT
        return repeats * means, repeats * variances.real, repeats * energies
