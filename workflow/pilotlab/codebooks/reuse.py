"""Classical pilot reuse."""

from dataclasses import replace

import numpy as np

from pilotlab.codebooks.planned import share_out
from pilotlab.codebooks.request import Request
from pilotlab.model.array_types import Complex


def reuse(request: Request) -> Complex:
    """Cells fall into f = ⌊Q/K⌋ groups, and group g has columns gK … gK + K − 1 of the identity."""
    _, pilot_length, codes = request.shape
    factor = pilot_length // codes
    groups = request.deployment.reuse_pattern(factor) if request.deployment else None
    if groups is None:
        groups = share_out(replace(request, pilot_length=factor, codes=1))[:, 0]
    rows: Complex = np.eye(pilot_length)[codes * groups[:, None] + np.arange(codes)]
    return rows.swapaxes(1, 2)
