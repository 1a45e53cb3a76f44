"""How good a codebook (J, Q, K) is, by the measures of Section IV."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pilotlab.codebooks.arranging import from_array
from pilotlab.codebooks.axis_orders import Sizes
from pilotlab.model.array_types import Complex, Real, adjoint, power
from pilotlab.model.errors import PilotlabError

CONDITION_TOLERANCE = 1e-6  # codes have norm one, so this is relative
_RANK_TOLERANCE = 1e-10


def columns(codebook: Complex) -> Complex:
    """All codes side by side, cell after cell; Q × JK."""
    return codebook.swapaxes(0, 1).reshape(codebook.shape[1], -1)


def overlaps(codebook: Complex) -> Real:
    """|pᴴq| for every pair of codes; JK × JK."""
    flat = columns(codebook)
    return np.asarray(np.abs(adjoint(flat) @ flat))


def _overlap_range(codebook: Complex) -> tuple[float, float]:
    """The least and the largest inner product between cells; zeros for one cell."""
    flat, codes = columns(codebook), codebook.shape[2]
    blocks = (
        np.abs(adjoint(codebook[cell]) @ flat[:, : cell * codes])
        for cell in range(1, len(codebook))
    )
    ends = np.array([(block.min(), block.max()) for block in blocks] or [(0, 0)])
    return float(ends.min()), float(ends.max())


def coherence(codebook: Complex) -> float:
    """c, the largest inner product between codes of different cells."""
    return _overlap_range(codebook)[1]


def orthonormality_error(codebook: Complex) -> float:
    """The largest entry of |P_jᴴP_j − I|: zero under condition C1."""
    return float(np.abs(adjoint(codebook) @ codebook - np.eye(codebook.shape[2])).max())


def coherence_bound(cells: int, pilot_length: int, codes: int) -> float:
    """Proposition 2: c ≥ √((JK − Q)/(KQ(J − 1))) under C1, and zero when JK ≤ Q."""
    if cells == 1 or cells * codes <= pilot_length:
        return 0.0
    return math.sqrt((cells * codes - pilot_length) / (codes * pilot_length * (cells - 1)))


def spectrum(codebook: Complex) -> Real:
    """The JK eigenvalues of DᴴD = |PᴴP|², largest first, with rounding noise set to zero."""
    values = np.linalg.eigvalsh(overlaps(codebook) ** 2)[::-1]
    return np.where(values > _RANK_TOLERANCE * values[0], values, 0.0)


def noise_enhancement(eigenvalues: Real) -> float:
    """Tr((DᴴD)⁻¹) over the non-zero eigenvalues. It compares codebooks of equal rank only."""
    return float((1 / eigenvalues[eigenvalues > 0]).sum())


@dataclass(frozen=True)
class Measures:
    """docs/reference/codebooks.md defines each field."""

    cells: int
    pilot_length: int
    codes: int
    c1: bool
    c1_error: float
    c2: bool
    coherence: float
    least_overlap: float
    bound: float
    rank: int
    identifiable: bool
    noise_enhancement: float
    papr: float
    frame_potential: float  # Σ |⟨p, q⟩|² over all ordered pairs of codes
    spectrum: list[float]


def measure(codebook: ArrayLike, *, cells: int | None = None) -> Measures:
    """Compute the measures of the paper's Section IV. Any assumption comes as a warning.

    Parameters
    ----------
    codebook
        An array (cell, symbol, code), or a flat one with a column for each code, cell after cell.
    cells
        J, for a flat array.

    Returns
    -------
    Measures
        `coherence`, `rank` and more. docs/reference/codebooks.md defines each field.

    Examples
    --------
    >>> import pilotlab.codebooks
    >>> round(pilotlab.codebooks.measure(pilotlab.codebook("mub", 5, 4)).coherence, 6)
    0.5
    """
    arranged = from_array(codebook, Sizes(cells))
    for notice in arranged.notices:
        warnings.warn(notice, stacklevel=2)
    codebook = arranged.codebook
    if cells not in (None, len(codebook)):
        raise PilotlabError(f"The codebook array has {len(codebook)} cells, not {cells}.")
    cells, pilot_length, codes = codebook.shape
    least, largest = _overlap_range(codebook)
    eigenvalues = spectrum(codebook)
    rank = int(np.count_nonzero(eigenvalues))
    error = orthonormality_error(codebook)
    return Measures(
        cells=cells,
        pilot_length=pilot_length,
        codes=codes,
        c1=error <= CONDITION_TOLERANCE,
        c1_error=error,
        c2=largest - least <= CONDITION_TOLERANCE,
        coherence=largest,
        least_overlap=least,
        bound=coherence_bound(cells, pilot_length, codes),
        rank=rank,
        identifiable=rank == cells * codes,
        noise_enhancement=noise_enhancement(eigenvalues),
        papr=float(pilot_length * power(codebook).max()),
        frame_potential=float(power((codebook @ adjoint(codebook)).sum(axis=0)).sum()),
        spectrum=eigenvalues.tolist(),
    )
