"""A symmetry permutes the codes, cell by cell, and turns their phases.

Each orbit of codes is a subgroup's cosets, with a character that says how the subgroup turns the
first code. The Gram matrix then has one free entry for each orbit of pairs of codes.
"""

from typing import NamedTuple

import numpy as np
from compiling import compiled
from groups import Group, extend

from pilotlab.model.array_types import Complex, Integer, Real

_TRIES = 6


class Invariants(NamedTuple):
    """The symmetric Hermitian matrices: entry (i, j) is Σ x[places[i, j]]·factors[i, j], x real."""

    places: Integer  # (N, N, 2)
    factors: Complex
    pairs: Integer  # one (i, j) of each orbit
    size: int  # of x

    def matrix(self, x: Real) -> Complex:
        return np.asarray((x[self.places] * self.factors).sum(axis=-1))


@compiled
def _invariants(
    images: Integer, phases: Complex, signs: Integer, codes: int, with_cells: bool
) -> tuple[Integer, Complex, Integer, int]:
    """With a size of −1 if the symmetry forces two codes of different cells to be orthogonal."""
    count = images.shape[1]
    places, factors = np.full((count, count, 2), -1), np.zeros((count, count, 2), np.complex128)
    pairs, found, size = np.empty((count * count, 2), np.int64), 0, 0
    for i in range(count):
        for j in range(i, count):
            if places[i, j, 0] >= 0:
                continue
            pairs[found, 0], pairs[found, 1] = i, j
            found += 1
            # Averaging over the group projects the entry onto the values that it may take.
            of_one, of_i = 0j, 0j
            for g in range(len(images)):
                a, b, turn = images[g, i], images[g, j], phases[g, i] * np.conj(phases[g, j])
                if a == i and b == j:
                    of_one, of_i = of_one + turn, of_i + 1j * signs[g] * turn
                if a == j and b == i:
                    of_one, of_i = of_one + np.conj(turn), of_i + np.conj(1j * signs[g] * turn)
            first = of_one if abs(of_one) > abs(of_i) else of_i
            free = 0 if abs(first) < 1e-6 else 1 + (abs((np.conj(of_one) * of_i).imag) > 1e-6)
            if i // codes != j // codes and free == 0:
                return places, factors, pairs[:0], -1
            if i // codes == j // codes and not with_cells:
                free = 0
            for g in range(len(images)):
                a, b, turn = images[g, i], images[g, j], phases[g, i] * np.conj(phases[g, j])
                for part in range(2):
                    value = first / abs(first) * (1j if part else 1) if part < free else 0j
                    value = turn * (value if signs[g] > 0 else np.conj(value))
                    places[a, b, part] = places[b, a, part] = size + part if part < free else 0
                    factors[a, b, part], factors[b, a, part] = value, np.conj(value)
            size += free
    return places, factors, pairs[:found], size


class Symmetry(NamedTuple):
    """Element g takes code i to phases[g, i] times code images[g, i]. Codes go cell after cell."""

    images: Integer
    phases: Complex
    signs: Integer
    codes: int  # in a cell

    @property
    def orbits_of_cells(self) -> int:
        return len(np.unique((self.images // self.codes).min(axis=0)))

    def invariants(self, with_cells: bool) -> Invariants:
        """Without cells, the blocks on the diagonal are zero."""
        return Invariants(*_invariants(*self, with_cells))


def _drawn(rng: np.random.Generator, chances: Real) -> int:
    """As `rng.choice`, whose checks would be a fifth of the search."""
    ends = chances.cumsum()
    return int(ends.searchsorted(rng.random() * ends[-1], side="right"))


def _random_character(rng: np.random.Generator, group: Group, subgroup: int) -> Complex:
    generators, modulus = group.generators[subgroup], 2 * group.orders[subgroup]
    divisors = np.flatnonzero(modulus % np.arange(1, modulus + 1) == 0) + 1
    draws = (rng.random((6, 1 + len(generators))) * modulus).astype(int)
    tried = draws[:, 1:] * divisors[draws[:, :1] % (len(divisors) - 1)]
    for values in (*tried, 0 * generators):
        if (turns := extend(group.table, group.signs, generators, values, modulus))[0] == 0:
            break
    return np.asarray(np.exp(2j * np.pi * turns / modulus))


def _orbit_of_cells(
    rng: np.random.Generator, group: Group, stabiliser: int, codes: int
) -> tuple[Integer, Complex]:
    """The images and phases of the codes of the cells that are cosets of a subgroup."""
    table, members, lengths = group.table, group.subgroups[stabiliser], group.indices[stabiliser]
    cells = np.unique(group.coset_leaders[stabiliser])
    images = np.empty((len(table), len(cells), codes), dtype=int)
    phases, filled = np.empty(images.shape, dtype=complex), 0
    while filled < codes:
        subgroup = _drawn(rng, lengths * (lengths <= codes - filled))
        leaders, span = group.coset_leaders[subgroup], slice(filled, filled + lengths[subgroup])
        carriers = table[cells[:, None], np.unique(leaders[members])]  # of the first code to each
        numbers = np.empty(len(table), dtype=int)
        numbers[leaders[carriers]] = np.arange(len(cells) * codes).reshape(-1, codes)[:, span]
        carrier_of = np.empty(len(table), dtype=int)
        carrier_of[leaders[carriers]] = carriers
        moved = table[:, carriers]
        arrived = carrier_of[leaders[moved]]
        turns = _random_character(rng, group, subgroup)[table[group.inverses[arrived], moved]]
        images[..., span] = numbers[leaders[moved]]
        phases[..., span] = np.where(group.signs[arrived] > 0, turns, turns.conj())
        filled = span.stop
    return images.reshape(len(table), -1), phases.reshape(len(table), -1)


def random_symmetry(
    rng: np.random.Generator, group: Group, cells: int, codes: int
) -> Symmetry | None:
    """Orbits of cells, long ones preferred. None if those that were tried do not go together."""
    lengths = len(group.table) // group.orders
    images, phases = (np.empty((len(group.table), 0), dtype=kind) for kind in (int, complex))
    while left := cells - images.shape[1] // codes:
        chances = lengths**2 * (lengths <= left) / np.bincount(lengths)[lengths]
        for _ in range(_TRIES):
            more_images, more_phases = _orbit_of_cells(rng, group, _drawn(rng, chances), codes)
            joined = (
                np.hstack([images, images.shape[1] + more_images]),
                np.hstack([phases, more_phases]),
            )
            if Symmetry(*joined, group.signs, codes).invariants(with_cells=False).size >= 0:
                images, phases = joined
                break
        else:
            return None
    return Symmetry(images, phases, group.signs, codes)
