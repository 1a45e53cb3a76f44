"""Pilots of the kinds that real systems use."""

import numpy as np

from pilotlab.codebooks.request import Request, share_fourier_basis
from pilotlab.model.array_types import Complex


def dft(request: Request) -> Complex:
    """The unitary DFT matrix, in every cell."""
    size = request.pilot_length
    return share_fourier_basis(size, [range(size)] * request.cells)


def largest_prime(most: int) -> int:
    return next(n for n in range(most, 0, -1) if all(n % divisor for divisor in range(2, n)))


def zadoff_chu(request: Request) -> Complex:
    """Zadoff–Chu sequences, with a root a cell and a cyclic shift a user.

    With N the largest prime up to Q and m = n mod N, symbol n of shift k on root u is
    exp(−iπ·u·m(m + 1)/N)·exp(2πi·kn/Q)/√Q. Cell j has root 1 + j mod (N − 1).
    """
    size = request.pilot_length
    prime = largest_prime(size)
    count = request.bases_from(prime - 1)
    roots, m = 1 + np.arange(count) % max(prime - 1, 1), np.arange(size) % prime
    bases = np.exp(-1j * np.pi / prime * (np.outer(roots, m * (m + 1)) % (2 * prime)))
    return request.dealt(bases[:, :, None] * share_fourier_basis(size, [range(size)]).conj())


def too_few_roots(request: Request) -> str | None:
    """A cell with more than Q codes takes several roots in a row, which must differ."""
    size = request.pilot_length
    most = size * max(largest_prime(size) - 1, 1)
    return (
        f"has {most} codes of length {size}, not {request.codes}." if request.codes > most else None
    )
