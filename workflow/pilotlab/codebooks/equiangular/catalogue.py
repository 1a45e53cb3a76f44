"""The designs that our own search found. workflow/scripts/equiangular rebuilds the file."""

from functools import cache
from pathlib import Path

import numpy as np

from pilotlab.codebooks.quality import coherence, coherence_bound
from pilotlab.model.array_types import Complex

FILE = Path(__file__).with_suffix(".npz")

Size = tuple[int, int, int]  # J, Q, K


@cache
def catalogue() -> dict[Size, Complex]:
    """All have equal overlaps between cells. Not all are optimal."""
    with np.load(FILE) as stored:
        return {design.shape: design for design in stored.values()}


def is_optimal(design: Complex) -> bool:
    return coherence(design) < coherence_bound(*design.shape) + 1e-10
