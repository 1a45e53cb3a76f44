"""MMSE channel estimates from covariances that are whole, real matrices."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint
from pilotlab.simulation.assignment.bin_estimates import ORTHOGONAL
from pilotlab.simulation.channels.wave_grid import WaveGrid

MAX_KRONECKER_SIZE = 3200  # Q·M, the side of the covariance of a station's whole training signal
MAX_COVARIANCE_VALUES = 15_000_000  # N·M², of one station
_ROUNDING = 1e-14
_LOUD_SNR = 1e5  # an inverse's rounding reaches the result as ε·SNR², so louder users avoid it
_FEWEST_ON_GRID = 5  # users of a pilot, for whom the wave grid is quicker than their own products


def empty_channels(blocks: int, users: int, antennas: int) -> Complex:
    """(blocks, N, M), with each user's values together in memory."""
    return np.empty((users, blocks, antennas), dtype=complex).swapaxes(0, 1)


@dataclass(frozen=True)
class PilotGroup:
    """Users whose pilots overlap one another's and nobody else's. They are estimated together."""

    users: Integer
    basis: Complex  # (Q, d), orthonormal
    pilots: Complex  # (d, users), in that basis


@lru_cache(maxsize=1)  # all stations of a drop ask for the same
def _pilot_groups(data: bytes, symbols: int) -> list[PilotGroup]:
    """Equal or orthogonal pilots give groups with d = 1, and most others one group with d = Q."""
    from scipy.sparse.csgraph import connected_components

    pilots = np.frombuffer(data, dtype=complex).reshape(symbols, -1)
    count, labels = connected_components(np.abs(adjoint(pilots) @ pilots) > ORTHOGONAL)
    groups = []
    for users in (np.flatnonzero(labels == label) for label in range(count)):
        directions, sizes, _ = np.linalg.svd(pilots[:, users], full_matrices=False)
        basis = directions[:, sizes > ORTHOGONAL * sizes[0]]
        groups.append(PilotGroup(users, basis, adjoint(basis) @ pilots[:, users]))
    return groups


def pilot_groups(pilots: Complex) -> list[PilotGroup]:
    return _pilot_groups(pilots.astype(complex).tobytes(), len(pilots))


def fits_as_matrices(users: int, antennas: int, pilots: Complex) -> bool:
    groups = pilot_groups(pilots)
    side = antennas * max(len(group.pilots) for group in groups)
    return side <= MAX_KRONECKER_SIZE and users * antennas**2 <= MAX_COVARIANCE_VALUES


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

    @cached_property
    def whitening(self) -> Real:
        """W with WᵀW = S⁻¹, for a group of one pilot."""
        from scipy.linalg import lapack

        return np.asarray(lapack.dtrtri(self._root, lower=True)[0])

    def suited_to_grid(self, among: Boolean) -> Boolean:
        """Return which of these users are quiet enough for a `WaveGrid`, if enough of them are."""
        quiet = among & (self._snrs < _LOUD_SNR / 10)
        return np.asarray(quiet & (len(self.group.pilots) == 1 and quiet.sum() >= _FEWEST_ON_GRID))

    def explained(self, selections: list[Integer]) -> list[Complex]:
        """Σ Aₙᴴ·S⁻¹·Aₙ, the covariance of the estimates, over each selection of the users."""
        from scipy.linalg import blas, lapack, solve_triangular

        pilots, covariances = self.group.pilots, self.covariances
        size, antennas = len(pilots), covariances.shape[-1]
        if size == 1:
            stacks = [covariances[chosen] for chosen in selections]
            for matrix in chain(*stacks):  # W·R in place, as the transposes that BLAS sees
                blas.dtrmm(1, self.whitening, matrix.T, side=1, lower=1, trans_a=1, overwrite_b=1)
            return [rows.T @ rows for rows in (stack.reshape(-1, antennas) for stack in stacks)]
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
            matched = adjoint(group.pilots) @ solved
            for user, seen, covariance in zip(group.users, matched, self.covariances, strict=True):
                estimates[:, user] = _real_times(covariance, seen.reshape(-1, blocks)).T
            return
        # The users see the same signal but for a phase, so one product serves them all.
        stacked = self.covariances.reshape(-1, self.covariances.shape[-1])
        products = _real_times(stacked, solved.reshape(-1, blocks)).reshape(
            len(group.users), -1, blocks
        )
        for user, phase, product in zip(group.users, group.pilots[0], products, strict=True):
            np.multiply(product.T, phase.conj(), out=estimates[:, user])


class DenseEstimator:
    """A `ChannelEstimator` for covariances (N, M, M). `grid` has them in another form, if any."""

    def __init__(
        self, covariances: Real, pilots: Complex, noise: float, grid: WaveGrid | None = None
    ) -> None:
        self._covariances, self._grid = covariances, grid
        groups = pilot_groups(pilots)
        self._groups = [_GroupEstimator(g, covariances[g.users], noise) for g in groups]

    def estimate(self, received: Complex) -> Complex:
        channels = empty_channels(len(received), *self._covariances.shape[:2])
        for group in self._groups:
            group.estimate(received, channels)
        return channels

    def summed_errors(self, own: slice) -> tuple[Complex, Complex]:
        total = self._covariances.sum(axis=0)
        total += _ROUNDING * total.trace() * np.eye(len(total))  # keeps the differences positive
        of_all, beyond_own, left_to_grid = total, total, []
        for estimator in self._groups:
            users = estimator.group.users
            is_own = (own.start <= users) & (users < own.stop)
            if (is_left := estimator.suited_to_grid(~is_own & bool(self._grid))).any():
                left_to_grid.append((users[is_left], estimator.whitening))
            ours, others = estimator.explained([*map(np.flatnonzero, (is_own, ~is_own & ~is_left))])
            of_all, beyond_own = of_all - ours - others, beyond_own - ours
        if self._grid and left_to_grid:
            of_all = of_all - self._grid.explained(left_to_grid)
        return of_all, beyond_own
