"""Make optimal designs (J, Q, K) from their Gram matrices, and from one another."""

import math

import numpy as np

from pilotlab.codebooks import mub
from pilotlab.codebooks.quality import coherence_bound, columns
from pilotlab.model.array_types import Complex, adjoint
from pilotlab.numerics.streams import complex_normal, stream


def from_phases(phases: Complex, cells: int, pilot_length: int) -> Complex:
    """The design with the Gram matrix I + c·phases. That is zero inside a cell."""
    codes = len(phases) // cells
    gram = np.eye(len(phases)) + coherence_bound(cells, pilot_length, codes) * phases
    # Eigenvectors would differ from CPU to CPU. Projecting fixed vectors picks one basis.
    basis = complex_normal(stream(0, "equiangular"), len(gram), pilot_length)
    for _ in range(2):  # the second pass removes the first one's rounding
        basis, triangle = np.linalg.qr(gram @ basis)
        basis = basis * np.sign(triangle.diagonal())
    flat: Complex = adjoint(basis) * np.sqrt(len(gram) / pilot_length)
    return flat.reshape(pilot_length, cells, codes).swapaxes(0, 1)


def phases_of(design: Complex) -> Complex:
    flat = columns(design)
    return np.asarray(
        (adjoint(flat) @ flat - np.eye(flat.shape[1])) / coherence_bound(*design.shape)
    )


def naimark_complement(design: Complex) -> Complex:
    """(J, JK − Q, K): every inner product between cells changes its sign."""
    cells, pilot_length, codes = design.shape
    return from_phases(-phases_of(design), cells, cells * codes - pilot_length)


def times_unbiased_bases(design: Complex, dimension: int) -> Complex:
    """(J, Qd, Kd): each cell's tensor product with one of J unbiased bases."""
    bases = mub.complete_set(dimension, len(design))
    return np.array([np.kron(cell, basis) for cell, basis in zip(design, bases, strict=True)])


def has_hermitian_hadamard(order: int) -> bool:
    """As far as `times_hermitian_hadamard` builds them. Other orders are products of these."""
    return order == 2 or math.isqrt(order) ** 2 == order


def times_hermitian_hadamard(design: Complex, order: int) -> Complex:
    """(J, Qd, Kd), if JK = 2Q: then both factors' phases square to a multiple of I."""
    hadamard: Complex = np.array([[1, 1], [1, -1]])
    if order > 2:
        a, b = np.divmod(np.arange(order), side := math.isqrt(order))
        hadamard = np.exp(2j * np.pi / side * (np.outer(b, a) - np.outer(a, b)))
    return from_phases(np.kron(phases_of(design), hadamard), len(design), order * design.shape[1])
