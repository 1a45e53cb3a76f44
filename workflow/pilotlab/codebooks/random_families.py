"""The families that are drawn at random. Each function draws so many codebooks at once.

A simulation takes a new one for every drop, so that its intervals cover the draw of the codebook.
"""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from pilotlab.codebooks import mub
from pilotlab.codebooks.request import Request, haar_unitaries
from pilotlab.model.array_types import Complex, unit_columns
from pilotlab.model.streams import complex_normal


def _bases(rng: Generator, count: int, cells: int, size: int) -> Complex:
    return haar_unitaries(rng, count * cells, size).reshape(count, cells, size, size)


def orthogonal(request: Request, rng: Generator, count: int) -> Complex:
    """One random unitary matrix, reused in every cell."""
    return _bases(rng, count, 1, request.pilot_length).repeat(request.cells, axis=1)


def random_unitary(request: Request, rng: Generator, count: int) -> Complex:
    """The paper's "incomplete" codebook: an independent random basis a cell."""
    return _bases(rng, count, request.cells, request.pilot_length)


def gaussian(request: Request, rng: Generator, count: int) -> Complex:
    """Independent, uniformly random unit vectors."""
    return unit_columns(complex_normal(rng, count, *request.shape))


def random_phase(request: Request, rng: Generator, count: int) -> Complex:
    """Symbols of one modulus, with independent uniform phases."""
    turns = rng.random((count, *request.shape))
    return np.asarray(np.exp(2j * np.pi * turns) / np.sqrt(request.pilot_length))


@lru_cache(maxsize=4)
def _unbiased_bases(size: int, numbers: tuple[int, ...]) -> Complex:
    """Return these bases of the full set, whose first is the identity. The set may be large."""
    others = mub.constant_modulus_set(size, [number - 1 for number in numbers if number])
    return mub.from_phase_only(others)[-len(numbers) :]


def rotated_mub(request: Request, rng: Generator, count: int) -> Complex:
    """As in Section V: bases picked at random from a full set, turned by a random unitary."""
    size = request.pilot_length
    wanted = request.bases_from(mub.known_bases(size))
    full_set = np.arange(mub.known_bases(size) if size > 1 else wanted)
    chosen = np.sort(rng.permuted(np.tile(full_set, (count, 1)), axis=1)[:, :wanted])
    numbers, places = np.unique(chosen, return_inverse=True)
    # With the codes as rows, one product turns all the bases of a codebook.
    codes = _unbiased_bases(size, tuple(numbers.tolist())).mT[places].reshape(count, -1, size)
    turned = codes @ haar_unitaries(rng, count, size).mT
    return request.dealt(turned.reshape(count, wanted, size, size).mT)
