"""Mutually unbiased bases (Section IV.B): orthonormal, with |xᴴy| = 1/√Q between bases."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from pilotlab.codebooks.fields import prime_powers, symmetric_forms, vectors
from pilotlab.codebooks.hadamard import hadamard
from pilotlab.model.array_types import Complex, Real, adjoint

_UNLIMITED = 10**9  # in one dimension, every basis is unbiased to itself


def known_bases(dimension: int) -> int:
    """How many unbiased bases `complete_set` can build: one more than Q's least prime power."""
    return min((int(p**n) + 1 for p, n in prime_powers(dimension)), default=_UNLIMITED)


def _chirps(prime: int, degree: int, which: Sequence[int]) -> Complex:
    """Bases with entries ω^(xᵀAx + b·x)/√Q: symbol x, code b, and a symmetric form A a basis.

    ω is the p-th root of unity. For p = 2 the quadratic term counts quarter turns instead.
    """
    digits = vectors(prime, degree)
    quadratic = np.einsum("xi,aij,xj->ax", digits, symmetric_forms(prime, degree)[[*which]], digits)
    turn = 4 if prime == 2 else prime
    steps = (quadratic[:, :, None] + turn // prime * (digits @ digits.T)) % turn
    bases: Complex = np.exp(2j * np.pi / turn * steps) / np.sqrt(len(digits))
    return bases


def constant_modulus_set(dimension: int, which: int | Sequence[int]) -> Complex:
    """Return so many bases with entries of modulus 1/√Q, or those with these numbers.

    There are known_bases(Q) − 1 of them.
    """
    numbers = range(which) if isinstance(which, int) else which
    factors = [_chirps(prime, degree, numbers) for prime, degree in prime_powers(dimension)]
    one, count = np.ones((1, 1), dtype=complex), len(numbers)
    bases = [reduce(np.kron, [factor[j] for factor in factors], one) for j in range(count)]
    return np.array(bases, dtype=complex).reshape(count, dimension, dimension)


def from_phase_only(bases: Complex, unitary: Complex | None = None) -> Complex:
    """Make J + 1 unbiased bases [U, U·P₁, …] from J of constant modulus (Corollary 4).

    Parameters
    ----------
    bases
        The constant-modulus bases P₁, …, as an array (cell, symbol, code).
    unitary
        U, a Q×Q unitary matrix. The default is the identity.

    Examples
    --------
    >>> import pilotlab.codebooks
    >>> pilotlab.codebooks.from_phase_only(pilotlab.codebook("mub_phase")).shape
    (8, 7, 7)
    """
    unitary = np.eye(bases.shape[1], dtype=complex) if unitary is None else unitary
    return np.concatenate([unitary[None], unitary @ bases])


def to_phase_only(bases: Complex) -> Complex:
    """Make J − 1 unbiased bases of constant modulus, by writing the others in the first of J.

    Parameters
    ----------
    bases
        Mutually unbiased bases, as an array (cell, symbol, code).

    Examples
    --------
    >>> import pilotlab.codebooks
    >>> pilotlab.codebooks.to_phase_only(pilotlab.codebook("mub", cells=8)).shape
    (7, 7, 7)
    """
    converted: Complex = adjoint(bases[0]) @ bases[1:]
    return converted


def complete_set(dimension: int, count: int) -> Complex:
    """`count` ≤ known_bases(Q) bases, the identity first."""
    return from_phase_only(constant_modulus_set(dimension, count - 1))


def _is_power_of_four(number: int) -> bool:
    return number > 1 and number.bit_count() == 1 and number.bit_length() % 2 == 1


def known_real_bases(dimension: int) -> int:
    """How many real unbiased bases `real_set` can build."""
    if dimension == 1:
        return _UNLIMITED
    if _is_power_of_four(dimension):
        return dimension // 2 + 1
    return 1 if hadamard(dimension) is None else 2


def real_bound(dimension: int) -> tuple[int, str]:
    """The most real unbiased bases that can exist, and why."""
    if dimension > 2 and dimension % 4:
        return 1, "a second basis would be a Hadamard matrix, whose order is 1, 2 or 4n"
    if math.isqrt(dimension) ** 2 != dimension:
        return 2, "a third real basis needs Q to be a square"
    if dimension % 16 and dimension > 4:
        return 3, "Q = 4s² with s odd allows at most three real bases"
    return dimension // 2 + 1, "J ≤ Q/2 + 1, Corollary 3"


def real_set(dimension: int, count: int) -> Real:
    """`count` ≤ known_real_bases(Q) real bases, the identity first."""
    if _is_power_of_four(dimension) and count > 1:
        # In dimension 2^odd, chirps meet at odd multiples of 45°, so their real and imaginary
        # parts are unbiased in twice the dimension. These are the Kerdock codes.
        turned = _chirps(2, dimension.bit_length() - 2, range(count - 1)) * (1 + 1j)
        signs = np.sign(np.block([[turned.real, -turned.imag], [turned.imag, turned.real]]))
        others = list(signs)
    else:
        others = [hadamard(dimension)] * (count - 1)
    return np.array([np.eye(dimension), *(matrix / np.sqrt(dimension) for matrix in others)])
