"""Covariances as whole matrices, for the links of one drop, and the estimates that they give.

They are kept in the basis h·U, with U = (I + i·X)/√2 and X the matrix that reverses the antennas.
An ideal array is symmetric about its centre, so there any covariance of plane waves is real, which
quarters most of the work. Any other covariance simply stays complex.
"""

import copy
from collections.abc import Hashable, Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint, power
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import half_of_inverse, inverse_roots, upper_roots
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.codes import ORTHOGONAL
from pilotlab.simulation.covariances.priors import Moments
from pilotlab.simulation.covariances.residuals import ChannelEstimates, Full, summed

# Of the trace. R is often numerically singular, and with this much of I it has a Cholesky factor.
# Unlike an eigenbasis or a pivoted factor, that is the same on every processor.
_LOADING = 1e-12
_ROUNDING = 1e-14
_VALUES_AT_ONCE = 100_000
_LOUD_SNR = 1e5  # over all antennas


def turned(matrices: Complex, sign: int) -> Complex:
    """Return Uᴴ·R·U for the sign +1, and its inverse for −1."""
    mixed = matrices[..., ::-1] - matrices[..., ::-1, :]
    return (matrices + matrices[..., ::-1, ::-1] + sign * 1j * mixed) / 2


def turned_rows(rows: Complex, sign: int) -> Complex:
    """Return rows·U for the sign +1, and rows·Uᴴ for −1."""
    return (rows + sign * 1j * rows[..., ::-1]) * np.sqrt(0.5)


def to_own_basis(matrices: Complex, is_symmetric: bool = False) -> Complex:
    if not is_symmetric:
        lopsided = np.abs(matrices - matrices[..., ::-1, ::-1].conj()).max(axis=(-2, -1))
        is_symmetric = (lopsided <= _ROUNDING * matrices.trace(0, -2, -1).real).all()
    in_basis = matrices.real - matrices.imag[..., ::-1] if is_symmetric else turned(matrices, 1)
    return np.ascontiguousarray(in_basis)


def _add_to_diagonal(matrices: Complex, share: float, least: float = 1e-300) -> Complex:
    """Add a share of each trace, in place."""
    diagonals = np.einsum("...ii->...i", matrices)
    diagonals += np.maximum(share * diagonals.real.sum(axis=-1, keepdims=True), least)
    return matrices


def _product(matrices: Complex, columns: Complex) -> Complex:
    """A real matrix takes the real and the imaginary parts as columns of their own."""
    return (matrices @ np.ascontiguousarray(columns, complex).view(matrices.dtype)).view(complex)


def toeplitz(first_rows: Complex) -> Complex:
    """Return a view of the Hermitian Toeplitz matrices (…, M, M) of these rows."""
    lags = np.concatenate([first_rows[..., :0:-1].conj(), first_rows], axis=-1)
    return sliding_window_view(lags, first_rows.shape[-1], axis=-1)[..., ::-1, :]


class Dense:
    """Each link's Gaussian fading (J, N, M, M), and any waves (J, N, wave, M) of random phase."""

    def __init__(
        self, matrices: Complex, waves: Complex | None = None, is_symmetric: bool = False
    ) -> None:
        self._gaussian = _add_to_diagonal(to_own_basis(matrices, is_symmetric), _LOADING)
        self.waves = waves

    @cached_property
    def roots(self) -> Complex:
        return upper_roots(self._gaussian)

    def draw(self, streams: Streams) -> Complex:
        """Return the channels (B, J, N, M), from a stream for each block and station."""
        channels = streams.complex_normal(*self._gaussian.shape[1:3])
        kernels.link_matrices.colour(channels, self.roots)
        if self.waves is not None:
            channels += (streams.phasors(*self.waves.shape[1:3])[..., None, :] @ self.waves)[
                ..., 0, :
            ]
        return channels

    def about_the_mean(self) -> "Dense":
        """Return it without its waves."""
        centred = copy.copy(self)
        centred.waves = None
        return centred

    def gaussian_part(self) -> Complex:
        """Return its matrices at the antennas."""
        return turned(self._gaussian, -1)

    def at_antennas(self) -> Complex:
        """Return each whole Rₙ."""
        return self.gaussian_part() + (
            0 if self.waves is None else adjoint(self.waves) @ self.waves
        )

    def in_own_basis(self) -> Complex:
        return self._gaussian if self.waves is None else to_own_basis(self.at_antennas())


class PilotGroup(NamedTuple):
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


class DensePrior:
    """The `Prior` of one drop, whose users send the codes (Q, N) at these powers.

    With y the rows of Y end to end, ĥₙ = y·S⁻¹·Aₙ, where S = Σ (pₙ*·pₙᵀ) ⊗ Rₙ + σ²·I and
    Aₙ = pₙ* ⊗ Rₙ. Each group of pilots has an S of its own.
    """

    def __init__(self, links: Dense, codes: Complex, powers: Real, noise: float) -> None:
        self._links, self._codes, self._powers, self._noise = links, codes, powers, noise
        self._covariances = links.in_own_basis()  # without the powers
        self._groups = _pilot_groups(codes.astype(complex).tobytes(), len(codes))
        self._residuals: dict[Hashable, Full] = {}

    def matrices(self, columns: int) -> Complex:
        return (self._links.at_antennas() * self._powers[:, None, None])[None]

    def _with_distortion(self, blocks: Complex) -> Complex:
        """Add to a group's S (J, d, M, d, M) what disturbs its pilots beside the noise."""
        return blocks

    @cached_property
    def _whitenings(self) -> list[Complex]:
        """For each group, X (J, d·M, d·M) with X·Xᴴ = S⁻¹. It is real if S is."""
        (stations, _, antennas, _), found = self._covariances.shape, []
        for users, _, pilots in self._groups:
            pairs = np.real_if_close(pilots.conj()[:, None] * pilots) * self._powers[users]
            blocks = np.tensordot(pairs, self._covariances[:, users], (2, 1)).transpose(
                2, 0, 3, 1, 4
            )
            total = self._with_distortion(blocks).reshape(stations, len(pilots) * antennas, -1)
            found.append(inverse_roots(_add_to_diagonal(total, _ROUNDING, self._noise)))
        return found

    def estimates(self, pilots: Complex, received: Complex) -> ChannelEstimates:
        """These stations know the true codes, so `pilots` tells them nothing new."""
        (blocks, stations, _, antennas), groups = received.shape, self._groups
        despread = adjoint(np.hstack([group.basis for group in groups])) @ received
        signals = turned_rows(despread, 1)
        mixing, start = np.zeros((signals.shape[2], len(self._powers)), complex), 0
        for (users, _, codes), whitening in zip(groups, self._whitenings, strict=True):
            span = slice(start, start := start + len(codes))
            columns = np.moveaxis(signals[:, :, span].reshape(blocks, stations, -1), 0, 2)
            solved = _product(whitening, _product(whitening.mT, columns).conj()).conj()
            signals[:, :, span] = np.moveaxis(solved, 2, 0).reshape(blocks, stations, -1, antennas)
            mixing[span, users] = codes * self._powers[users]
        return ChannelEstimates(
            kernels.link_matrices.despread_times(signals, mixing, self._covariances), self._residual
        )

    def _whitened(self, wanted: Boolean) -> Iterator[tuple[Integer, Complex, Complex]]:
        """Yield a few users at a time, with factors and matrices whose products are Xᴴ·Aₙ."""
        for (users, _, pilots), whitening in zip(self._groups, self._whitenings, strict=True):
            if not (places := np.flatnonzero(wanted[users])).size:
                continue
            (stations, size, _), symbols = whitening.shape, len(pilots)
            step = max(_VALUES_AT_ONCE * symbols // whitening.size, 1)
            for part in np.split(places, range(step, len(places), step)):
                if symbols == 1:  # the code is only a phase, so the product stays real
                    factors, despread = pilots[0, part].conj(), whitening[:, None]
                else:
                    factors, mixed = 1, pilots[:, part].T @ whitening.reshape(stations, symbols, -1)
                    despread = mixed.reshape(stations, len(part), -1, size)
                chosen = users[part]
                matrices = adjoint(despread) @ self._covariances[:, chosen]
                yield chosen, factors * self._powers[chosen], matrices

    def _explained(self) -> Iterator[tuple[Integer, Complex]]:
        """Yield a few users at a time, with their Aₙᴴ·S⁻¹·Aₙ.

        For pilots that overlap, S⁻¹ itself is far quicker than its factor. But its rounding grows
        as the square of a user's SNR, so it serves only those who are not loud.
        """
        needs_factor = self._traces.max(axis=0) * self._powers > _LOUD_SNR * self._noise
        for (users, _, pilots), whitening in zip(self._groups, self._whitenings, strict=True):
            if (symbols := len(pilots)) == 1:
                needs_factor[users] = True
                continue
            quiet, stations = ~needs_factor[users], len(whitening)
            if not quiet.any():
                continue
            antennas = whitening.shape[1] // symbols
            blocks = half_of_inverse(whitening).reshape(stations, symbols, antennas, symbols, -1)
            pairs = (pilots[:, None] * pilots.conj())[..., quiet]
            halves = np.tensordot(pairs, blocks, ((0, 1), (1, 3)))
            for user, half in zip(users[quiet], halves, strict=True):
                covariance = self._covariances[:, user]
                left = _product(covariance, half + adjoint(half))
                yield user[None], _product(covariance, adjoint(left))[:, None]
        for users, _, whitened in self._whitened(needs_factor):
            yield users, adjoint(whitened) @ whitened

    @cached_property
    def _errors(self) -> Complex:
        """Each Cₙ, without its user's power."""
        is_shared = all(len(group.pilots) == 1 for group in self._groups)
        is_real = is_shared and all(map(np.isrealobj, self._whitenings))
        errors = self._covariances.astype(self._covariances.dtype if is_real else complex)
        for users, explained in self._explained():
            for place, user in enumerate(users):  # singly, since a list of users would copy them
                errors[:, user] -= self._powers[user] * explained[:, place]
        return errors

    def _residual(self, estimated: Boolean, ignored: Boolean, stations: Any) -> Full:
        """It is the same in all fading blocks, so it is kept."""
        key = (
            estimated.tobytes(),
            ignored.tobytes(),
            np.arange(len(self._traces))[stations].tobytes(),
        )
        if key not in self._residuals:
            self._residuals[key] = self._summed(estimated, ignored, stations)
        return self._residuals[key]

    def _summed(self, estimated: Boolean, ignored: Boolean, stations: Any) -> Full:
        total = summed(self._errors[None], estimated * self._powers, stations)
        if ignored.any():
            total += summed(self._covariances[None], ignored * self._powers, stations)
        # The errors are differences, which rounding may have left a little below zero.
        traces = summed(self._traces[None], estimated * self._powers, stations)
        return Full(turned(total, -1)).plus(_ROUNDING * traces[..., None])

    @cached_property
    def _traces(self) -> Real:
        return self._covariances.trace(0, 2, 3).real

    def matched_moments(self, pilots: Complex, served: Integer, antennas: int) -> Moments:
        """Return those of maximum ratio, for the slots' users (J, S)."""
        (stations, users), at = self._covariances.shape[:2], np.arange(len(served))[:, None]
        crosses = np.zeros(
            (stations, users, max(w.shape[-1] for w in self._whitenings) * antennas), complex
        )
        for chosen, factors, whitened in self._whitened(np.ones(users, bool)):
            crosses[:, chosen, : whitened[0, 0].size] = factors[:, None] * whitened.reshape(
                stations, len(chosen), -1
            )
        group = np.empty(users, int)
        for number, (members, _, _) in enumerate(self._groups):
            group[members] = number
        means = crosses[at, served].conj() @ crosses.mT * (group[served, None] == group)
        of_slots = crosses[at, served].reshape(*served.shape, -1, antennas)
        explained = adjoint(of_slots) @ of_slots
        flat = self._covariances.reshape(stations, users, -1)
        variances = (explained.reshape(*served.shape, -1).conj() @ flat.mT).real * self._powers
        # A wave with a random phase has a smaller fourth moment than a Gaussian one.
        for wave in () if self._links.waves is None else np.moveaxis(self._links.waves, 2, 0):
            heard = (wave * np.sqrt(self._powers)[:, None]).swapaxes(0, 1)  # a block for each user
            found = self.estimates(
                pilots, self._codes.T[:, None, :, None] * heard[:, :, None]
            ).channels
            variances -= power(np.vecdot(found[:, at, served], heard[:, :, None])).transpose(
                1, 2, 0
            )
        return Moments(
            means[None], (power(means) + variances)[None], explained.trace(0, 2, 3).real[None]
        )
