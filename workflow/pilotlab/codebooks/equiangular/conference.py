"""Designs with JK = 2Q, from the quadratic character χ of a field of odd order q."""

import numpy as np

from pilotlab.codebooks.equiangular.rules import from_phases
from pilotlab.codebooks.fields import field_of_order, jacobsthal, prime_powers
from pilotlab.model.array_types import Complex

_X, _Z = np.array([[0, 1], [1, 0]]), np.array([[1, 0], [0, -1]])


def is_odd_prime_power(number: int) -> bool:
    return number % 2 == 1 and field_of_order(number) is not None


def _hermitian_core(q: int) -> Complex:
    """C = χ(a − b), times i if that is skew. Its rows sum to zero, and C² = q·I − 11ᵀ."""
    return np.asarray(jacobsthal(*prime_powers(q)[0]) * (1 if q % 4 == 1 else 1j))


def paley_frame(q: int) -> Complex:
    """(q + 1, (q + 1)/2, 1): its phases are C with a border of ones, Paley's conference matrix."""
    phases = np.pad(_hermitian_core(q), (1, 0), constant_values=1)
    phases[0, 0] = 0
    return from_phases(phases, q + 1, (q + 1) // 2)


def paley_pairs(q: int) -> Complex:
    """(q, q, 2), with the phases (11ᵀ − I) ⊗ A + C ⊗ B.

    A and B anticommute, with A² = 2/(q − 1) and A² + B² = 2, so the square is 2(q − 1)·I. What
    freedom is left makes the entries of A ± B, or of A ± iB, of modulus one.
    """
    a, b = np.sqrt(2 / (q - 1)), np.sqrt(2 - 2 / (q - 1))
    if q % 4 == 1:
        first = a * np.array([[0, -1j], [1j, 0]])
        second = _Z + np.sqrt(b**2 - 1) * _X
    else:
        first, second = a * (_Z + _X) / np.sqrt(2), b * (_Z - _X) / np.sqrt(2)
    return from_phases(np.kron(1 - np.eye(q), first) + np.kron(_hermitian_core(q), second), q, q)
