"""Difference sets of abelian groups, whose characters are equiangular tight frames.

A set of k elements in a group of v is one if every non-zero element is a difference equally often.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pilotlab.codebooks.fields import field_of_order, generator_powers
from pilotlab.model.array_types import Complex, Integer


class Subset(NamedTuple):
    name: str
    moduli: tuple[int, ...]  # the group is the product of these cyclic ones
    elements: Integer  # (k, len(moduli))

    def frame(self) -> Complex:
        """The group's v characters on the k elements, as a design (v, k, 1)."""
        indicators = np.zeros((len(self.elements), *self.moduli))
        indicators[np.arange(len(indicators)), *self.elements.T] = 1 / np.sqrt(len(indicators))
        characters = np.fft.fftn(indicators, axes=range(1, indicators.ndim))
        return characters.reshape(len(indicators), -1).T[..., None]

    @property
    def is_difference_set(self) -> bool:
        return bool(np.ptp(np.abs(self.frame()[1:].sum(axis=1))) < 1e-9)


def _trace_is_zero(prime: int, degree: int, dimension: int) -> tuple[Integer, Integer]:
    """The powers tⁱ of a generator of GF(qᵈ), and the i with Tr(tⁱ) = 0 over GF(q), q = pⁿ."""
    powers = generator_powers(prime, degree * dimension)
    conjugates = np.outer(np.arange(len(powers)), (prime**degree) ** np.arange(dimension))
    return powers, np.flatnonzero(
        ~(powers[conjugates % len(powers)].sum(axis=1) % prime).any(axis=1)
    )


def _singer(v: int, k: int) -> Iterator[Subset]:
    """A hyperplane of a projective space over GF(q), so that v = qk + 1."""
    q, remainder = divmod(v - 1, k)
    if not remainder and (field := field_of_order(q)):
        dimension = round(math.log(v * (q - 1) + 1, q))
        if q**dimension == v * (q - 1) + 1:
            zeros = _trace_is_zero(*field, dimension)[1]
            yield Subset("Singer", (v,), zeros[zeros < v, None])


def _residues(v: int, k: int) -> Iterator[Subset]:
    """The squares, fourth or eighth powers of a field, with or without zero."""
    if field := field_of_order(v):
        for step, zeros in product((2, 4, 8), (0, 1)):
            if step * (k - zeros) == v - 1:
                elements = np.pad(generator_powers(*field)[::step], ((zeros, 0), (0, 0)))
                yield Subset(
                    "Paley" if step == 2 else "power residue", field[:1] * field[1], elements
                )


def _twin_prime_powers(v: int, k: int) -> Iterator[Subset]:
    """In GF(q) × GF(q + 2): two squares, two non-squares, or anything beside zero."""
    q = math.isqrt(v)
    if (
        v == q * (q + 2) == 2 * k + 1
        and q % 2
        and (small := field_of_order(q))
        and (large := field_of_order(q + 2))
    ):
        first, second = generator_powers(*small), generator_powers(*large)
        alike = [[*a, *b] for odd in (0, 1) for a, b in product(first[odd::2], second[odd::2])]
        elements = np.vstack([alike, np.pad(first, ((1, 0), (0, large[1])))])
        yield Subset("twin prime power", small[:1] * small[1] + large[:1] * large[1], elements)


def _mcfarland(v: int, k: int) -> Iterator[Subset]:
    """Each of the r hyperplanes of GF(q)ᵈ, beside its own element of a cyclic group of r + 1."""
    for q, dimension in product(range(2, math.isqrt(k) + 1), range(2, k.bit_length() + 1)):
        r = (q**dimension - 1) // (q - 1)
        if (v, k) == (q**dimension * (r + 1), q ** (dimension - 1) * r) and (
            field := field_of_order(q)
        ):
            powers, zeros = _trace_is_zero(*field, dimension)
            planes = (np.pad(powers[(zeros + n) % len(powers)], ((1, 0), (0, 0))) for n in range(r))
            elements = np.array([[*x, n] for n, plane in enumerate(planes) for x in plane])
            yield Subset("McFarland", (*field[:1] * powers.shape[1], r + 1), elements)


def _menon(v: int, k: int) -> Iterator[Subset]:
    """Three lines through zero in Z₆ × Z₆, without zero."""
    if (v, k) == (36, 15):
        lines = np.arange(1, 6)[:, None, None] * [[1, 0], [0, 1], [1, 1]]
        yield Subset("Menon", (6, 6), lines.reshape(-1, 2))


@cache
def difference_set(v: int, k: int) -> Subset | None:
    """One from the classical families. The complement of each is left to the Naimark rule."""
    if not 1 < k < v / 2 or k * (k - 1) % (v - 1):
        return None
    families = _singer, _residues, _twin_prime_powers, _mcfarland, _menon
    return next((s for family in families for s in family(v, k) if s.is_difference_set), None)
