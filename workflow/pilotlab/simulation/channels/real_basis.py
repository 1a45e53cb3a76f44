"""The basis h·U, with U = (I + i·X)/√2 and X the matrix that reverses the antennas.

An array is symmetric about its centre, so here the response s to any plane wave is the real vector
Re s + Im s, times a constant. Every covariance is then real, which quarters most of the work.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint


def to_antennas(rows: Complex) -> Complex:
    return np.asarray((rows - 1j * rows[..., ::-1]) / np.sqrt(2))


def from_antennas(rows: Complex) -> Complex:
    return np.asarray((rows + 1j * rows[..., ::-1]) / np.sqrt(2))


def matrices_to_antennas(covariances: Complex) -> Complex:
    return to_antennas(adjoint(to_antennas(covariances)))


def matrices_from_antennas(covariances: Complex) -> Complex:
    return from_antennas(adjoint(from_antennas(covariances)))


def real_responses(responses: Complex) -> Real:
    return np.asarray(responses.real + responses.imag)


def with_random_phases(rng: np.random.Generator, factors: Real, blocks: int) -> Complex:
    """In each block, the sum of each user's waves (N, waves, M) at new phases; (blocks, N, M)."""
    phasors = np.exp(2j * np.pi * rng.random((*factors.shape[:2], blocks)))
    sums: Complex = (factors.swapaxes(1, 2) @ phasors.view(float)).view(complex)
    return sums.transpose(2, 0, 1)
