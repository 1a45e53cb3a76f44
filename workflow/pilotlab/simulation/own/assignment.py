"""A user's own assignment: a plain NumPy function of one drop."""

from functools import partial
from typing import Any

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part
from pilotlab.simulation.assignment.methods import ASSIGNMENT, ASSIGNMENT_ERROR, Givens
from pilotlab.simulation.own.function import Kind, OwnFunction


def _codes(function: OwnFunction, givens: Givens, gains: Real) -> Integer:
    (cells, _, codes), users = givens.codebook.codes.shape, givens.at_random.shape[-1]
    by_cell = gains.reshape(*gains.shape[:2], cells, users)
    given = function.arguments(
        gains=by_cell, codebook=givens.codebook.codes, rng=givens.streams.generator, users=users
    )
    shapes = [(cells, users)] if cells > 1 else [(cells, users), (users,)]
    (chosen,) = function((len(gains),), given, *((shape,) for shape in shapes))
    chosen = chosen.reshape(len(gains), cells, users)
    if (faulty := ~np.isin(chosen, np.arange(codes))).any():
        raise function.fault(
            f"returned the code {chosen[faulty][0]}. Codes are whole numbers from 0 to {codes - 1}."
        )
    ordered = np.sort(chosen.real).astype(int)
    if not givens.network.is_cell_free and (repeats := np.argwhere(np.diff(ordered) == 0)).size:
        raise function.fault(
            f"repeated the code {ordered[*repeats[0]]} in cell {repeats[0, 1]}. The users of a "
            "cell need distinct codes."
        )
    return chosen.real.astype(int)


def _assigner(function: OwnFunction) -> Part[Any]:
    options = (ASSIGNMENT_ERROR,) if "gains" in function.asks else ()
    return Part(partial(_codes, function), function.name, options, knows=Knowledge.ALL_GAINS)


ASSIGNMENT_KIND = Kind(
    "assignment",
    ASSIGNMENT,
    each=("gains",),
    shared=("codebook", "rng", "users"),
    unit="drop",
    returns="code numbers, with a row for each cell and a column for each user",
    part=_assigner,
    truths=("channels", "true_gains"),
)
