"""MMSE estimates from the true covariances, at all access points of a drop at once.

With y the rows of Y end to end, ĥₙ = y·S⁻¹·Aₙ, where S = Σ (pₙ*·pₙᵀ) ⊗ Rₙ + σ²·I and Aₙ = pₙ* ⊗ Rₙ.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint
from pilotlab.numerics import kernels
from pilotlab.simulation.estimation.channel_estimates import Estimates, ResidualCovariance

_ROUNDING = 1e-14
_VALUES_AT_ONCE = 50_000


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

    def _whitened(self) -> Iterator[tuple[slice, Complex]]:
        """Yield W·Aₙ (J, N, Q·M, M), for as many stations at a time as fit the cache."""
        stations, users, size, _ = self.covariances.shape
        length = self._whitening.shape[-1]
        step = max(_VALUES_AT_ONCE // (users * length * size), 1)
        for span in (slice(first, first + step) for first in range(0, stations, step)):
            by_symbol = self._whitening[span].reshape(-1, length, len(self._pilots), size)
            flat = by_symbol.swapaxes(1, 2).reshape(-1, len(self._pilots), length * size)
            despread = (adjoint(self._pilots) @ flat).reshape(-1, users, length, size)
            yield span, despread @ self.covariances[span]

    @cached_property
    def _explained(self) -> Complex:
        """The covariance of each estimate; (J, N, M, M)."""
        return np.concatenate([adjoint(part) @ part for _, part in self._whitened()])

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
        rows = (received.mT if self._is_white else received).swapaxes(0, 1)
        flat = rows.reshape(len(rows), -1, self._whitening.shape[-1])
        solved = (
            (flat @ adjoint(self._whitening) @ self._whitening).reshape(rows.shape).swapaxes(0, 1)
        )
        matched = adjoint(self._pilots) @ np.ascontiguousarray(
            solved.mT if self._is_white else solved
        )
        channels = kernels.clusters.multiply(matched, self.covariances)
        return Estimates(channels, self._summed_errors, self._summed_errors, each=self._errors.view)

    def matched_moments(self, served: Integer) -> tuple[Complex, Real, Real]:
        """Return the exact moments of maximum ratio under Gaussian fading, for users (J, S).

        They are the mean and the variance of hₙ·ĥₛᴴ, each (J, S, N), and E‖ĥₛ‖².
        """
        stations, users, size, _ = self.covariances.shape
        chosen, repeats = (np.arange(stations)[:, None], served), self._antennas // size
        means = np.empty((*served.shape, users), complex)
        for span, part in self._whitened():
            flat = part.reshape(len(part), users, -1)
            means[span] = flat[np.arange(len(flat))[:, None], served[span]].conj() @ flat.mT
        explained = self._explained[chosen].reshape(*served.shape, -1)
        variances = explained.conj() @ self.covariances.reshape(stations, users, -1).mT
        energies = self._explained[chosen].trace(0, 2, 3).real
        return repeats * means, repeats * variances.real, repeats * energies
