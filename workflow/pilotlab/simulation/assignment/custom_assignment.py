"""A user's own assignment: a plain NumPy function of one drop."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option
from pilotlab.simulation.assignment.methods import ASSIGNMENT_ERROR, Assigner, AssignmentInputs
from pilotlab.simulation.custom_code import (
    NamingTheFunction,
    filled,
    read_only,
    required_and_optional,
)

ARGUMENTS = ("gains", "codebook", "rng", "users")


def options_read(
    name: str, required: Iterable[str], optional: Iterable[str]
) -> tuple[Option[Any], ...]:
    wanted = filled(f"assignment {name}", required, optional, ARGUMENTS)
    return (ASSIGNMENT_ERROR,) if "gains" in wanted else ()


def _checked(name: str, returned: Any, inputs: AssignmentInputs) -> Integer:
    cells, _, codes = inputs.codebook.shape
    try:
        chosen = np.asarray(returned)
    except ValueError:  # rows of unequal length
        chosen = np.asarray(None)
    if chosen.dtype.kind not in "iuf" or chosen.shape != (cells, inputs.users):
        what = (
            f"the shape {chosen.shape}" if chosen.dtype.kind in "iuf" else type(returned).__name__
        )
        raise PilotlabError(
            f"The assignment {name} returned {what}. It must return code numbers of the shape "
            f"{(cells, inputs.users)}: a row for each cell, and a column for each user."
        )
    if (faulty := ~np.isin(chosen, np.arange(codes))).any():
        raise PilotlabError(
            f"The assignment {name} returned the code {chosen[faulty][0]}. "
            f"Codes are whole numbers from 0 to {codes - 1}."
        )
    ordered = np.sort(chosen, axis=1).astype(int)
    if (repeats := np.argwhere(np.diff(ordered) == 0)).size:
        raise PilotlabError(
            f"The assignment {name} repeated the code {ordered[*repeats[0]]} in cell "
            f"{repeats[0, 0]}. The users of a cell need distinct codes."
        )
    return chosen.astype(int)


def custom_assigner(name: str, function: Callable[..., Any]) -> Assigner:
    """Wrap a function, which is given whichever of ARGUMENTS it names."""
    parameters = required_and_optional(function)
    wanted = filled(f"assignment {name}", *parameters, ARGUMENTS)

    def codes(inputs: AssignmentInputs, gains: Real) -> Integer:
        values = {"codebook": read_only(inputs.codebook), "rng": inputs.rng, "users": inputs.users}
        chosen = []
        for drop in read_only(gains.reshape(*gains.shape[:2], -1, inputs.users)):
            values["gains"] = drop
            with NamingTheFunction(f"assignment {name}"):
                returned = function(**{key: values[key] for key in wanted})
            chosen.append(_checked(name, returned, inputs))
        return np.array(chosen)

    return Assigner(codes, name, options_read(name, *parameters), knows=Knowledge.ALL_GAINS)
