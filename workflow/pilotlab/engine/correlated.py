"""One station's correlated channels over many fading blocks, and their MMSE estimates.

All is in the basis h·U, with U = (I + i·X)/√2 and X the matrix that reverses the antennas. There a
Hermitian Toeplitz covariance R becomes the real Re R − (Im R)·X, which quarters most of the work.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pilotlab.engine import kernels
from pilotlab.engine.estimates import Covariance, Estimates
from pilotlab.engine.fading import FADING
from pilotlab.engine.training import Training
from pilotlab.model.arrays import Complex, Integer, Real, adjoint
from pilotlab.model.network import Network

ORTHOGONAL = 1e-9  # an inner product of codes below this is none
# R is numerically singular. With this much of I for each antenna it has a Cholesky factor, which
# unlike an eigenbasis or a pivoted factor is the same on every CPU.
_LOADING = 1e-12
_ROUNDING = 1e-14
_LOUD_SNR = 1e5  # an inverse's rounding reaches the result as ε·SNR², so louder users avoid it


def to_antennas(rows: Complex) -> Complex:
    """Rows h·U → h. Columns v go the other way by the same map: v → Uᴴ·v."""
    turned: Complex = (rows - 1j * rows[..., ::-1]) / np.sqrt(2)
    return turned


@dataclass(frozen=True)
class PilotGroup:
    """Users whose pilots overlap one another's and nobody else's. They are estimated together."""

    users: Integer
    basis: Complex  # (Q, d), orthonormal
    pilots: Complex  # (d, users), in that basis


def pilot_groups(pilots: Complex) -> list[PilotGroup]:
    """Equal or orthogonal pilots give groups with d = 1, and most others one group with d = Q."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(np.abs(adjoint(pilots) @ pilots) > ORTHOGONAL)
    groups = []
    for users in (np.flatnonzero(labels == label) for label in range(count)):
        directions, sizes, _ = np.linalg.svd(pilots[:, users], full_matrices=False)
        basis = directions[:, sizes > ORTHOGONAL * sizes[0]]
        groups.append(PilotGroup(users, basis, adjoint(basis) @ pilots[:, users]))
    return groups


def _real_times(matrix: Real, columns: Complex) -> Complex:
    product: Complex = (matrix @ columns.view(float)).view(complex)
    return product


class _GroupEstimator:
    """ĥₙ = y·S⁻¹·Aₙ, with S = Σ (pₙ*·pₙᵀ) ⊗ Rₙ + σ²·I and Aₙ = pₙ* ⊗ Rₙ."""

    def __init__(self, group: PilotGroup, covariances: Real, noise: float) -> None:
        from scipy.linalg import cholesky

        self.group, self.covariances = group, covariances
        (size, users), antennas = group.pilots.shape, covariances.shape[-1]
        self._pairs = (group.pilots.conj()[:, None] * group.pilots).reshape(-1, users)
        self._snrs = covariances.trace(0, 1, 2) / noise
        flat = covariances.reshape(users, -1)
        blocks = self._pairs.real @ flat
        if size > 1:
            blocks = blocks + 1j * (self._pairs.imag @ flat)
        blocks = blocks.reshape(size, size, antennas, antennas).swapaxes(1, 2)
        total = blocks.reshape(size * antennas, -1)
        total[np.diag_indices_from(total)] += noise * max(1, _ROUNDING * self._snrs.max())
        self._root = cholesky(total, lower=True, overwrite_a=True, check_finite=False)

    def explained(self, selections: list[Integer]) -> list[Complex]:
        """Σ Aₙᴴ·S⁻¹·Aₙ, the covariance of the estimates, over each selection of the users."""
        from scipy.linalg import lapack, solve_triangular

        pilots, covariances = self.group.pilots, self.covariances
        size, antennas = len(pilots), covariances.shape[-1]
        if size == 1:
            whitening = lapack.dtrtri(self._root, lower=True)[0]
            stacks = ((whitening @ covariances[s]).reshape(-1, antennas) for s in selections)
            return [stack.T @ stack for stack in stacks]
        inverse = np.tril(lapack.zpotri(self._root, lower=True)[0])
        inverse[np.diag_indices_from(inverse)] /= 2  # so S⁻¹ is this plus its adjoint
        blocks = inverse.reshape(size, antennas, size, antennas).swapaxes(1, 2)
        halves = adjoint(self._pairs) @ blocks.reshape(size * size, -1)
        each = halves.reshape(covariances.shape)
        for n, (half, covariance) in enumerate(zip(each, covariances, strict=True)):
            if self._snrs[n] < _LOUD_SNR:
                left = _real_times(covariance, half + adjoint(half))
                each[n] = _real_times(covariance, np.ascontiguousarray(adjoint(left)))
            else:
                cross = np.kron(pilots[:, n, None].conj(), covariance)
                whitened = solve_triangular(self._root, cross, lower=True, check_finite=False)
                each[n] = adjoint(whitened) @ whitened
        return [each[chosen].sum(axis=0) for chosen in selections]

    def estimate(self, received: Complex, estimates: Complex) -> None:
        """Fill in this group's rows of Ĥ (blocks, N, M), from Y (blocks, Q, M)."""
        from scipy.linalg import cho_solve

        group, blocks = self.group, len(received)
        despread = (adjoint(group.basis) @ received).reshape(blocks, -1)
        columns = np.ascontiguousarray(adjoint(despread))
        columns = columns.view(self._root.dtype)  # a real S solves for both parts at once
        solved = np.ascontiguousarray(cho_solve((self._root, True), columns, check_finite=False))
        solved = solved.view(complex).conj().reshape(len(group.pilots), -1)
        if len(solved) > 1:
            matched = iter(adjoint(group.pilots) @ solved)
        else:  # one at a time, so that each is still in the cache when it is used
            matched = (phase.conj() * solved for phase in group.pilots[0])
        for user, seen, covariance in zip(group.users, matched, self.covariances, strict=True):
            estimates[:, user] = _real_times(covariance, seen.reshape(-1, blocks)).T


class CorrelatedStation:
    """Gains and sight lines are (N,), and `own` picks the station's users from them."""

    def __init__(
        self,
        network: Network,
        gains: Real,
        sight_lines: Complex,
        own: slice,
        groups: list[PilotGroup],
    ) -> None:
        self.network, self._own, self._groups = network, own, groups
        antennas = network.antennas
        first_rows = FADING.chosen(network).correlation(network, np.angle(sight_lines))
        first_rows[:, 0] += _LOADING * antennas
        lags = np.hstack([first_rows[:, :0:-1].conj(), first_rows])
        windows = sliding_window_view(lags, antennas, axis=1)[:, ::-1]
        self.covariances = windows.real - windows.imag[..., ::-1]
        self._roots = np.linalg.cholesky(self.covariances)
        self._amplitudes = np.sqrt(gains / 2)
        self.covariances *= gains[:, None, None]

    def _blank(self, blocks: int) -> Complex:
        """(blocks, N, M), in which a user's values lie together."""
        users, antennas, _ = self.covariances.shape
        return np.empty((users, blocks, antennas), dtype=complex).swapaxes(0, 1)

    def draw(self, rng: np.random.Generator, pilots: Complex, blocks: int) -> Training:
        """With the fading block in the drop's place: Y (blocks, 1, Q, M), H (blocks, 1, N, M)."""
        antennas = self.network.antennas
        channels = self._blank(blocks)
        white = np.empty((antennas, 2 * blocks))
        for n, (root, amplitude) in enumerate(zip(self._roots, self._amplitudes, strict=True)):
            kernels.normals.fill(rng, white)
            channels[:, n] = ((amplitude * root) @ white).view(complex).T
        noise = np.sqrt(self.network.training_noise) * kernels.normals.complex_normal(
            rng, blocks, len(pilots), antennas
        )
        return Training((pilots @ channels + noise)[:, None], channels[:, None])

    @cached_property
    def _estimators(self) -> list[_GroupEstimator]:
        noise = self.network.training_noise
        return [_GroupEstimator(g, self.covariances[g.users], noise) for g in self._groups]

    @cached_property
    def _unexplained(self) -> tuple[Covariance, Covariance]:
        total = self.covariances.sum(axis=0)
        total += _ROUNDING * total.trace() * np.eye(len(total))  # keeps the differences positive
        by_all = by_own = total
        for estimator in self._estimators:
            users = estimator.group.users
            is_own = (self._own.start <= users) & (users < self._own.stop)
            own, others = estimator.explained([np.flatnonzero(is_own), np.flatnonzero(~is_own)])
            by_all, by_own = by_all - own - others, by_own - own
        return Covariance(by_all, is_white=False), Covariance(by_own, is_white=False)

    def estimate(self, received: Complex) -> Estimates:
        channels = self._blank(len(received))
        for estimator in self._estimators:
            estimator.estimate(received[:, 0], channels)
        return Estimates(channels[:, None], *self._unexplained)
