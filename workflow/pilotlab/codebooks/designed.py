"""The general P(J, Q, K) of Section IV.E, found numerically."""

from itertools import count

import numpy as np

from pilotlab.codebooks import mub
from pilotlab.codebooks.descent import Descent, search
from pilotlab.codebooks.packing import pack_lines, packing_bound
from pilotlab.codebooks.quality import coherence_bound
from pilotlab.codebooks.request import Request, haar_unitaries, share_fourier_basis
from pilotlab.model.array_types import Complex

_SECONDS = 6.0


def _cyclic(rng: np.random.Generator, codebook: Complex, order: int) -> Complex:
    """Make each run of `order` cells the images of its first under a diagonal unitary.

    Descent keeps the symmetry, and the best designs often have it: P(7, 7, 3) meets its bound.
    """
    cells, pilot_length, _ = codebook.shape
    if rng.random() < 0.5:
        frequencies = np.resize(rng.permutation(order), pilot_length)
    else:
        frequencies = np.asarray(rng.integers(order, size=pilot_length))
    cell = np.arange(cells)
    step = np.where(cell < cells - cells % order, cell % order, 0)
    turns = np.exp(2j * np.pi / order * np.outer(step, frequencies))
    symmetric: Complex = turns[:, :, None] * codebook[cell - step]
    return symmetric


def _design(request: Request, constant_modulus: bool) -> Complex:
    cells, pilot_length, codes = request.shape
    shared = share_fourier_basis(
        pilot_length, np.arange(cells * codes).reshape(cells, codes) % pilot_length
    )
    if cells * codes <= pilot_length or pilot_length == 1:
        return shared
    exact = [shared]
    if cells < mub.known_bases(pilot_length):
        exact.insert(0, mub.constant_modulus_set(pilot_length, cells)[..., :codes])
    elif cells == mub.known_bases(pilot_length) and not constant_modulus:
        exact.insert(0, mub.complete_set(pilot_length, cells)[..., :codes])
    rng = request.rng("designed")

    def random_start() -> Complex:
        if not constant_modulus:
            return haar_unitaries(rng, cells, pilot_length)[..., :codes]
        chosen = rng.random((cells, pilot_length)).argsort(axis=1)[:, :codes]
        phases = np.exp(2j * np.pi * rng.random((cells, pilot_length, 1)))
        return np.asarray(phases * share_fourier_basis(pilot_length, chosen))

    bound = max(coherence_bound(*request.shape), packing_bound(cells * codes, pilot_length))
    starts = (
        _cyclic(rng, random_start(), order)
        for _ in count()
        for order in (cells, cells, int(rng.integers(2, cells + 1)), 1)
    )
    return search(starts, exact, bound, _SECONDS * request.effort, Descent(constant_modulus))


def designed(request: Request) -> Complex:
    """Orthonormal inside each cell, with the largest inner product between cells minimised."""
    return pack_lines(request, "designed") if request.codes == 1 else _design(request, False)


def designed_phase(request: Request) -> Complex:
    """`designed`, with every entry of modulus 1/√Q."""
    return _design(request, True)
