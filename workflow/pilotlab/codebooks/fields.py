"""Just enough of the finite fields GF(pⁿ) for unbiased bases and Hadamard matrices."""

from functools import cache
from itertools import product

import numpy as np

from pilotlab.model.array_types import Integer


def prime_powers(number: int) -> list[tuple[int, int]]:
    """The factors (p, n) of number = Π pⁿ."""
    factors = []
    for prime in range(2, number + 1):
        exponent = 0
        while number % prime == 0:
            number, exponent = number // prime, exponent + 1
        if exponent:
            factors.append((prime, exponent))
    return factors


def field_of_order(order: int) -> tuple[int, int] | None:
    """(p, n), if the order is a prime power pⁿ."""
    factors = prime_powers(order)
    return factors[0] if len(factors) == 1 else None


def vectors(prime: int, degree: int) -> Integer:
    """All pⁿ vectors of n digits, in counting order."""
    return np.array(list(product(range(prime), repeat=degree)))


@cache
def generator_powers(prime: int, degree: int) -> Integer:
    """t⁰, t¹, …, one row of n coefficients each, for a t whose powers are all of GF(pⁿ)∖{0}."""
    order = prime**degree - 1
    for feedback in vectors(prime, degree):  # the candidate rule tⁿ = Σ feedbackᵢ·tⁱ
        if feedback[0] == 0:
            continue
        powers = [np.eye(degree, dtype=int)[0]]
        while True:
            following = (np.append(0, powers[-1][:-1]) + powers[-1][-1] * feedback) % prime
            if (following == powers[0]).all():
                break
            powers.append(following)
        if len(powers) == order:
            return np.array(powers)
    raise ArithmeticError(f"{prime} is not a prime")


def symmetric_forms(prime: int, degree: int) -> Integer:
    """pⁿ symmetric n×n matrices over GF(p), any two with a non-singular difference.

    Matrix ℓ has the entries ℓ(tⁱ·tʲ), for each linear map ℓ from the field to GF(p).
    """
    powers = generator_powers(prime, degree)
    exponents = np.add.outer(np.arange(degree), np.arange(degree)) % len(powers)
    forms: Integer = np.einsum("ln,ijn->lij", vectors(prime, degree), powers[exponents]) % prime
    return forms


def jacobsthal(prime: int, degree: int) -> Integer:
    """χ(a − b) for all field elements a and b, where χ is +1 on squares and −1 on the rest."""
    place_values = prime ** np.arange(degree)[::-1]
    character = np.zeros(prime**degree, dtype=int)
    powers = generator_powers(prime, degree)
    character[powers @ place_values] = (-1) ** np.arange(len(powers))
    elements = vectors(prime, degree)
    matrix: Integer = character[(elements[:, None] - elements) % prime @ place_values]
    return matrix
