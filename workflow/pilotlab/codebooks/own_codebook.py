"""A user's own codebook as a function of its sizes, so that it can be swept over them."""

import numpy as np

from pilotlab.codebooks.families import FAMILIES
from pilotlab.model.array_types import Complex, unit_columns
from pilotlab.model.case import CodebookSpec
from pilotlab.model.options import NO_PART, choice
from pilotlab.numerics.streams import stream
from pilotlab.simulation.own.function import Kind, OwnFunction

CODEBOOK_KIND = Kind(
    "codebook",
    choice("codebooks", FAMILIES),
    each=(),
    shared=("cells", "pilot_length", "users", "rng"),
    unit="codebook",
    returns="an array (cell, symbol, code)",
    part=lambda function: NO_PART,
)


def draw_own(spec: CodebookSpec, function: OwnFunction, rng: np.random.Generator) -> Complex:
    """Return the function's codebook, with every code scaled to norm one."""
    sizes = {"cells": spec.cells, "pilot_length": spec.pilot_length, "users": spec.codes}
    arguments = function.arguments(**sizes, rng=rng)
    (codebook,) = function((), arguments, ((spec.cells, spec.pilot_length, -1),))
    if codebook.shape[2] < spec.codes:
        raise function.fault(f"returned {codebook.shape[2]} codes a cell, for {spec.codes} users.")
    if not (peaks := np.abs(codebook).max(axis=1, keepdims=True)).all():
        raise function.fault("returned a code of zeros.")
    return np.ascontiguousarray(unit_columns(codebook.astype(complex) / peaks))


def build_own(spec: CodebookSpec, function: OwnFunction) -> Complex:
    """Return its one codebook, or the first draw if it takes `rng`."""
    return draw_own(spec, function, stream(spec.seed, "own codebook"))
