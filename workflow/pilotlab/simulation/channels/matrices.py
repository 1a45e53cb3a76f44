"""Covariances of any form, as whole complex matrices. This is the plain way, and is slow."""

from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint, power
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.covariances import Covariances
from pilotlab.simulation.channels.dense_estimator import pilot_groups
from pilotlab.simulation.channels.real_basis import (
    from_antennas,
    matrices_from_antennas,
    matrices_to_antennas,
    to_antennas,
)

_ROUNDING = 1e-14


class _KroneckerEstimator:
    """ĥₙ = y·S⁻¹·Aₙ, with S = Σ (pₙ*·pₙᵀ) ⊗ Rₙ + σ²·I and Aₙ = pₙ* ⊗ Rₙ, by group of pilots."""

    def __init__(self, covariances: Complex, pilots: Complex, noise: float) -> None:
        from scipy.linalg import cholesky

        self._covariances, self._groups = covariances, []
        for group in pilot_groups(pilots):
            pairs = group.pilots.conj()[:, None] * group.pilots
            blocks = np.tensordot(pairs, covariances[group.users], 1).swapaxes(1, 2)
            total = blocks.reshape(len(pairs) * covariances.shape[-1], -1)
            total += max(noise, _ROUNDING * total.trace().real) * np.eye(len(total))
            self._groups.append((group, cholesky(total, lower=True)))

    def estimate(self, received: Complex) -> Complex:
        from scipy.linalg import cho_solve

        blocks, _, antennas = received.shape
        channels = np.empty((len(self._covariances), blocks, antennas), complex)
        for group, root in self._groups:
            despread = (adjoint(group.basis) @ received).reshape(blocks, -1)
            solved = adjoint(cho_solve((root, True), adjoint(despread)))
            matched = adjoint(group.pilots) @ solved.reshape(blocks, -1, antennas)
            channels[group.users] = matched.swapaxes(0, 1) @ self._covariances[group.users]
        return channels.swapaxes(0, 1)

    def summed_errors(self, own: slice) -> tuple[Complex, Complex]:
        from scipy.linalg import solve_triangular

        explained, total = np.empty_like(self._covariances), self._covariances.sum(axis=0)
        for group, root in self._groups:
            for user, pilot in zip(group.users, group.pilots.T, strict=True):
                cross = np.kron(pilot.conj()[:, None], self._covariances[user])
                whitened = solve_triangular(root, cross, lower=True, check_finite=False)
                explained[user] = adjoint(whitened) @ whitened
        total += _ROUNDING * total.trace().real * np.eye(len(total))  # keeps the sums positive
        return total - explained.sum(axis=0), total - explained[own].sum(axis=0)


class MatrixCovariances:
    """`Covariances` from each user's mean (N, M), and a root (N, r, M) of its scattered covariance.

    Both are at the antennas, and that covariance is rootᴴ·root.
    """

    def __init__(self, means: Complex, roots: Complex) -> None:
        self._means, self._roots = from_antennas(means), from_antennas(roots)
        self.antenna_powers: Real = power(means) + power(roots).sum(axis=1)  # (N, M)

    def draw(self, rng: np.random.Generator, blocks: int) -> Complex:
        users, rank, _ = self._roots.shape
        white = kernels.normals.complex_normal(rng, users, blocks, rank)
        phasors = np.exp(2j * np.pi * rng.random((users, blocks, 1)))
        return np.asarray(white @ self._roots + phasors * self._means[:, None]).swapaxes(0, 1)

    def matrices(self) -> Complex:
        means = self._means[:, None]
        return np.asarray(adjoint(self._roots) @ self._roots + adjoint(means) * means)

    def estimator(self, pilots: Complex, noise: float) -> _KroneckerEstimator:
        return _KroneckerEstimator(self.matrices(), pilots, noise)


class AtImperfectArray:
    """`Covariances` of other ones' channels, once each antenna has multiplied them by its error."""

    def __init__(self, ideal: Covariances, errors: Complex) -> None:
        self._ideal, self._errors = ideal, errors

    def _at_antennas(self) -> Complex:
        factors = np.outer(self._errors.conj(), self._errors)
        return np.asarray(matrices_to_antennas(self._ideal.matrices()) * factors)

    @cached_property
    def antenna_powers(self) -> Real:
        return self._at_antennas().diagonal(0, 1, 2).real.clip(min=0)

    def draw(self, rng: np.random.Generator, blocks: int) -> Complex:
        return from_antennas(to_antennas(self._ideal.draw(rng, blocks)) * self._errors)

    def matrices(self) -> Complex:
        return matrices_from_antennas(self._at_antennas())

    def estimator(self, pilots: Complex, noise: float) -> _KroneckerEstimator:
        return _KroneckerEstimator(self.matrices(), pilots, noise)
