"""Random finite groups, as multiplication tables. Element 0 is the identity."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from compiling import compiled

from pilotlab.model.array_types import Boolean, Integer

MOST_ELEMENTS = 720
_MODULI = (2, 3, 3, 4, 4, 5, 5, 6, 7, 7, 8, 9, 11, 13, 16, 17, 19, 23)
_SUBGROUPS_DRAWN = 400


@dataclass(frozen=True)
class Group:
    table: Integer  # [g, h]: the product g·h
    signs: Integer  # −1 for the elements that act with a complex conjugation
    subgroups: Boolean  # a sample of them, (subgroup, element)
    generators: list[Integer]  # of each

    @cached_property
    def orders(self) -> Integer:
        """Of the subgroups."""
        return np.asarray(self.subgroups.sum(axis=1))

    @cached_property
    def indices(self) -> Integer:
        """[C, H]: the index of H in C, or 0 if C does not contain H."""
        shared = (1.0 * self.subgroups) @ self.subgroups.T
        return np.where(shared == self.orders, self.orders[:, None] // self.orders, 0)

    @cached_property
    def coset_leaders(self) -> Integer:
        """[H, g]: the first element of g·H."""
        return np.array([self.table[:, members].min(axis=1) for members in self.subgroups])

    @cached_property
    def inverses(self) -> Integer:
        return np.asarray(self.table.argmin(axis=1))


def _random_matrices(rng: np.random.Generator) -> tuple[list[Integer], int]:
    """Generators over the integers modulo a number: cyclic, monomial, triangular or general."""
    kind, modulus = rng.integers(7), int(rng.choice(_MODULI))
    count = rng.choice([2, 2, 2, 3])
    if kind == 0:
        return [np.array([[1, 1], [0, 1]])], int(rng.integers(2, 49))
    if kind <= 2:  # permutations, with roots of unity modulo 13 for their entries
        size, root = int(rng.integers(3, 9)), rng.choice([1, 1, 12, 3, 5])
        identity = np.eye(size, dtype=int)
        drawn = [
            rng.permutation(identity) * root ** rng.integers(4, size=size) for _ in range(count)
        ]
        modulus = 13
    else:
        size = rng.choice([2, 2, 3, 4] if modulus < 5 else [2, 2, 3])
        drawn = []
        while len(drawn) < count:
            matrix = rng.integers(modulus, size=(size, size))
            if kind <= 4:
                matrix = np.triu(matrix)
                matrix[-1, -1] = 1 if kind == 3 else matrix[-1, -1]
            if np.gcd(round(np.linalg.det(matrix)), modulus) == 1:
                drawn.append(matrix)
    powers = rng.choice([1, 1, 2, 3, 4, 6], count)
    return [
        np.linalg.matrix_power(m % modulus, p) % modulus for m, p in zip(drawn, powers, strict=True)
    ], modulus


def _multiplication_table(matrices: list[Integer], modulus: int) -> Integer | None:
    elements = [np.eye(len(matrices[0]), dtype=int)]
    numbers, origins, steps = {elements[0].tobytes(): 0}, [], []
    for number, element in enumerate(elements):
        if len(elements) > MOST_ELEMENTS:
            return None
        for which, matrix in enumerate(matrices):
            product = element @ matrix % modulus
            steps.append(numbers.setdefault(product.tobytes(), len(elements)))
            if steps[-1] == len(elements):
                elements.append(product)
                origins.append((number, which))
    times_generator = np.reshape(steps, (len(elements), -1))
    columns = [np.arange(len(elements))]
    for earlier, which in origins:
        columns.append(times_generator[columns[earlier], which])
    return np.column_stack(columns)


@compiled
def extend(
    table: Integer, signs: Integer, generators: Integer, values: Integer, modulus: int
) -> Integer:
    """The χ with these values on the generators and χ(gh) = χ(g) + sign(g)·χ(h) modulo a number.

    It is −1 outside the subgroup that they generate, and everywhere if there is no such χ.
    """
    found, waiting = np.full(len(table), -1), [0]
    found[0] = 0
    for element in waiting:
        for n in range(len(generators)):
            product = table[element, generators[n]]
            value = (found[element] + signs[element] * values[n]) % modulus
            if found[product] < 0:
                found[product] = value
                waiting.append(product)
            elif found[product] != value:
                return np.full(len(table), -1)
    return found


@lru_cache(maxsize=1)
def random_group(seed: int) -> Group:
    rng, table = np.random.default_rng(seed), None
    while table is None or len(table) < 2:
        table = _multiplication_table(*_random_matrices(rng))
    order = len(table)
    signs = np.ones(order, dtype=int)
    subgroups: dict[bytes, tuple[Boolean, Integer]] = {}
    for count in (0, order, *rng.choice([1, 2, 2, 3], _SUBGROUPS_DRAWN)):
        # Elements of a subgroup found earlier generate a small one more often than any do.
        within = (
            list(subgroups.values())[rng.integers(len(subgroups))][0]
            if len(subgroups) > 2
            else signs
        )
        pool = np.flatnonzero(within if rng.random() < 0.5 else signs)
        generators = np.arange(1, min(order, 4)) if count == order else rng.choice(pool, count)
        members = extend(table, signs, generators, 0 * generators, 1) >= 0
        subgroups.setdefault(members.tobytes(), (members, generators))
    masks = np.array([members for members, _ in subgroups.values()])
    if len(halves := masks[2 * masks.sum(axis=1) == order]) and rng.random() < 0.5:
        signs = np.where(rng.choice(halves), 1, -1)
    return Group(table, signs, masks, [generators for _, generators in subgroups.values()])
