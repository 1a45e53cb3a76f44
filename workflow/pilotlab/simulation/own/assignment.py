"""A user's own assignment: a plain NumPy function of one drop."""

from collections.abc import Set
from functools import partial

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.simulation.assignment.methods import (
    ASSIGNMENT_ERROR,
    ASSIGNMENTS,
    Assigner,
    AssignmentInputs,
)
from pilotlab.simulation.own.function import Kind, OwnFunction


def _codes(function: OwnFunction, inputs: AssignmentInputs, gains: Real) -> Integer:
    (cells, _, codes), users = inputs.codebook.shape, inputs.users
    by_cell = gains.reshape(*gains.shape[:2], cells, users)
    given = function.arguments(gains=by_cell, codebook=inputs.codebook, rng=inputs.rng, users=users)
    (chosen,) = function((len(gains),), given, ((cells, users),), *[((users,),)] * (cells == 1))
    chosen = chosen.reshape(len(gains), cells, users)
    if (faulty := ~np.isin(chosen, np.arange(codes))).any():
        raise function.fault(
            f"returned the code {chosen[faulty][0]}. Codes are whole numbers from 0 to {codes - 1}."
        )
    ordered = np.sort(chosen.real).astype(int)
    if not inputs.network.is_cell_free and (repeats := np.argwhere(np.diff(ordered) == 0)).size:
        raise function.fault(
            f"repeated the code {ordered[*repeats[0]]} in cell {repeats[0, 1]}. The users of a "
            "cell need distinct codes."
        )
    return chosen.real.astype(int)


def _assigner(function: OwnFunction, name: str, asks: Set[str]) -> Assigner:
    options = (ASSIGNMENT_ERROR,) if "gains" in asks else ()
    return Assigner(partial(_codes, function), name, options, knows=Knowledge.ALL_GAINS)


ASSIGNMENT_KIND = Kind(
    "assignment",
    ASSIGNMENTS,
    each=("gains",),
    shared=("codebook", "rng", "users"),
    unit="drop",
    returns="code numbers, with a row for each cell and a column for each user",
    part=_assigner,
)
