"""The families that are drawn at random. Each function draws a codebook from each of the streams.

A simulation takes a new one for every drop, so that its intervals cover the draw of the codebook.
"""

from functools import lru_cache

import numpy as np

from pilotlab.codebooks import mub
from pilotlab.codebooks.request import Request, haar_columns
from pilotlab.model.array_types import Complex
from pilotlab.numerics import kernels
from pilotlab.numerics.streams import Streams

_LONGEST_BATCHED = 32  # symbols. Beyond, LAPACK is quicker than Gram–Schmidt.


def _orthonormal(streams: Streams, cells: int, codes: int, size: int) -> Complex:
    """Return the first columns of uniformly random unitary matrices; (D, cell, Q, code)."""
    rows = streams.at(np.arange(cells)).complex_normal(codes, size)
    if size <= _LONGEST_BATCHED:
        return kernels.gram_schmidt.row_space(rows)[1].mT
    return haar_columns(rows.mT)


def orthogonal(request: Request, streams: Streams) -> Complex:
    """One random unitary matrix, reused in every cell."""
    return _orthonormal(streams, 1, request.codes, request.pilot_length).repeat(
        request.cells, axis=1
    )


def random_unitary(request: Request, streams: Streams) -> Complex:
    """The paper's "incomplete" codebook: an independent random basis a cell."""
    return _orthonormal(streams, request.cells, request.codes, request.pilot_length)


def gaussian(request: Request, streams: Streams) -> Complex:
    """Independent, uniformly random unit vectors."""
    rows = streams.at(np.arange(request.cells)).complex_normal(request.codes, request.pilot_length)
    rows /= np.sqrt(np.vecdot(rows, rows).real)[..., None]
    return rows.mT


def random_phase(request: Request, streams: Streams) -> Complex:
    """Symbols of one modulus, with independent uniform phases."""
    exponents = (
        2j
        * np.pi
        * streams.at(np.arange(request.cells)).uniform(request.codes, request.pilot_length)
    )
    exponents -= np.log(request.pilot_length) / 2
    return np.exp(exponents, out=exponents).mT


@lru_cache(maxsize=4)
def _unbiased_bases(size: int, numbers: tuple[int, ...]) -> Complex:
    """Return these bases of the full set, whose first is the identity. The set may be large."""
    others = mub.constant_modulus_set(size, [number - 1 for number in numbers if number])
    return mub.from_phase_only(others)[-len(numbers) :]


def rotated_mub(request: Request, streams: Streams) -> Complex:
    """As in Section V: bases picked at random from a full set, turned by a random unitary."""
    size, count = request.pilot_length, len(streams.drops)
    wanted = request.bases_from(mub.known_bases(size))
    chosen = np.sort(streams.shuffled(mub.known_bases(size) if size > 1 else wanted)[:, :wanted])
    numbers, places = np.unique(chosen, return_inverse=True)
    # With the codes as rows, one product turns all the bases of a codebook.
    codes = _unbiased_bases(size, tuple(numbers.tolist())).mT[places].reshape(count, -1, size)
    turned = codes @ _orthonormal(streams, 1, size, size)[:, 0].mT
    return request.dealt(turned.reshape(count, wanted, size, size).mT)
