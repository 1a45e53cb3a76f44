"""Real Hadamard matrices by Paley's two constructions and Kronecker products."""

from functools import cache

import numpy as np

from pilotlab.codebooks.fields import jacobsthal, prime_powers
from pilotlab.model.array_types import Integer

_SYLVESTER = np.array([[1, 1], [1, -1]])


def _conference(size: int) -> Integer | None:
    """Paley's conference matrix, if size − 1 is an odd prime power."""
    if size % 2 or len(field := prime_powers(size - 1)) != 1:
        return None
    matrix = np.zeros((size, size), dtype=int)
    matrix[0, 1:] = 1
    matrix[1:, 0] = -1 if size % 4 == 0 else 1
    matrix[1:, 1:] = jacobsthal(*field[0])
    return matrix


@cache
def hadamard(order: int) -> Integer | None:
    """A ±1 matrix with orthogonal columns, or None if these constructions give none."""
    if order <= 2:
        return _SYLVESTER[:order, :order]
    if order % 4:
        return None
    for factor in range(2, order // 2 + 1):
        if order % factor == 0:
            left, right = hadamard(factor), hadamard(order // factor)
            if left is not None and right is not None:
                return np.kron(left, right)
    if (skew := _conference(order)) is not None:
        return skew + np.eye(order, dtype=int)
    if order % 8 == 4 and (symmetric := _conference(order // 2)) is not None:
        diagonal = np.kron(np.eye(order // 2, dtype=int), [[1, -1], [-1, -1]])
        doubled: Integer = np.kron(symmetric, _SYLVESTER) + diagonal
        return doubled
    return None
