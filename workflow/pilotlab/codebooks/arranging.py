"""From anybody's array to (cell, symbol, code) with unit-norm columns. No choice is silent.

An error's message continues the name of the array's source.
"""

import hashlib
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pilotlab.codebooks.axis_orders import AXES, PARTS, UNIT_NORM, Reading, Roles, Sizes, readings
from pilotlab.model.array_types import Complex, as_array, size_of, unit_columns
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_PILOT_LENGTH

MAX_CODES = 100_000

_NORM_TOLERANCE = 1e-12
_LETTERS = {"j": "cell", "q": "symbol", "k": "code"}
_ROLES = {
    **dict.fromkeys(("cell", "station", "basis", "bases", "bs"), "cell"),
    **dict.fromkeys(("symbol", "sample", "time", "tau", "pilot_length"), "symbol"),
    **dict.fromkeys(("code", "user", "ue", "sequence", "codeword"), "code"),
    **dict.fromkeys(("part", "complex", "ri", "reim", "re_im", "real_imag"), "part"),
}


@dataclass(frozen=True)
class Hints(Sizes):
    """What the user says about a file."""

    axes: str | None = None
    variable: str | None = None
    parts: str | None = None


@dataclass(frozen=True)
class Arranged:
    codebook: Complex
    digest: str  # of the numbers as given: normalising rounds differently on different CPUs
    notices: list[str]  # what was assumed or changed


def roles_named(names: tuple[str, ...]) -> Roles:
    """Axes named (i, j, k) are not the paper's J and K, so its letters count only with Q."""
    names = tuple(name.lower() for name in names)
    known = _ROLES | (_LETTERS if "q" in names else {})
    return tuple(known.get(name) or known.get(name.removesuffix("s")) for name in names)


def _stated_roles(text: str, values: NDArray[Any]) -> tuple[NDArray[Any], Roles]:
    """Axes of length one may go unmentioned."""
    roles = roles_named(tuple(re.findall(r"\w+", text.lower().replace(" x ", " "))))
    shaped = values if len(roles) == values.ndim else values.squeeze()
    if (
        len(set(roles) - {None}) != shaped.ndim
        or len(roles) != shaped.ndim
        or "symbol" not in roles
    ):
        raise PilotlabError(
            f"has {values.ndim} axes, so axes = {text!r} will not do. Give "
            f"{','.join((*AXES, 'part')[values.ndim < 3 :][: values.ndim])} in the file's order. "
            "An axis of real and imaginary parts is called part."
        )
    return shaped, roles


def _misfit(values: NDArray[Any], hints: Hints) -> PilotlabError:
    stated = {"cells": hints.cells, "pilot_length": hints.pilot_length}
    stated_too = {"axes": hints.axes, "parts": hints.parts}
    wanted = " and ".join(f"{key} = {v}" for key, v in (stated | stated_too).items() if v)
    return PilotlabError(
        f"has the size {size_of(values)}, which does not fit {wanted or 'a codebook'}. A codebook "
        "is (cell, symbol, code), or has Q rows and as many columns for each cell. `axes` gives "
        "another order, and `parts` says where a real array has its imaginary parts."
    )


def _differ(first: Reading, second: Reading) -> bool:
    return not np.array_equal(first.codebook, second.codebook, equal_nan=True)


def _choose(found: list[Reading], usual: Reading | None) -> Reading | None:
    """The usual reading, unless the numbers speak for another."""
    if usual and usual.evidence >= UNIT_NORM:
        return usual
    best = max(found, key=lambda reading: reading.evidence)
    return best if best.evidence >= 1 and not (usual and usual.evidence >= best.evidence) else usual


def _check_parts_are_plain(chosen: Reading, rivals: list[Reading], is_usual: bool) -> None:
    """Real numbers stay real, unless a cell then has more codes than a station could serve."""

    def is_overloaded(reading: Reading) -> bool:
        return bool(reading.codebook.shape[2] > reading.codebook.shape[1])

    for rival in rivals:
        if not is_usual or (is_overloaded(chosen) and not is_overloaded(rival)):
            kinds = dict.fromkeys((chosen.joining.parts, rival.joining.parts))
            ways = ", or ".join(f"{kind} if {PARTS[kind]}" for kind in kinds)
            sizes = "" if len(kinds) > 1 else ", and give `cells` and `pilot_length`"
            raise PilotlabError(
                f"holds real numbers that make a codebook in more than one way. "
                f"Set `parts` to {ways}{sizes}."
            )


def interpret(
    values: NDArray[Any], hints: Hints, roles: Roles = (), habit: tuple[str, ...] = AXES
) -> tuple[Reading, list[str]]:
    """The reading to take, and what it assumes. `habit` is the order usual in the file's format."""
    if values.dtype.kind not in "iufc" or values.ndim < 2 or not values.size:
        raise PilotlabError(
            f"is not a codebook: it has the size {size_of(values) or 'of a scalar'} and the "
            f"type {values.dtype}. Give numbers as (cell, symbol, code) or as Q × (J·codes)."
        )
    if values.size > 2 * MAX_CODES * MAX_PILOT_LENGTH:
        raise PilotlabError(f"has the size {size_of(values)}. The limit is {MAX_CODES:,} codes.")
    shaped, roles = _stated_roles(hints.axes, values) if hints.axes else (values, roles)
    roles = roles or (None,) * shaped.ndim
    if np.iscomplexobj(shaped) and not shaped.imag.any() and hints.parts:
        shaped = shaped.real
    if "part" in roles and (np.iscomplexobj(shaped) or shaped.shape[roles.index("part")] != 2):
        raise PilotlabError("has an axis of parts, which must hold two real numbers.")
    shaped = shaped.astype(complex if np.iscomplexobj(shaped) else float)
    found = list(readings(shaped, roles, habit, hints, hints.parts))
    parts_known = bool(hints.parts) or "part" in roles
    plain = (r for r in found if r.is_usual and (parts_known or r.joining.axis is None))
    usual = next(plain, None)
    if not found or not (chosen := _choose(found, usual)):
        raise _misfit(values, hints)

    notices, joining, size = [], chosen.joining, size_of(values)
    as_good = (r for r in found if r.joining != joining and r.evidence >= chosen.evidence)
    rivals = [reading for reading in as_good if _differ(reading, chosen)]
    if not parts_known:
        _check_parts_are_plain(chosen, rivals, chosen is usual)
    if rivals or (joining.axis is not None and not parts_known):
        where = "" if joining.axis is None else f", along axis {joining.axis + 1} of {size}"
        notices.append(f"Assumed that {PARTS[joining.parts]}{where}. Set `parts` if not.")
    alike = [r for r in found if r.joining == joining and (r.is_usual or r is chosen)]
    is_flat, order = len(chosen.order) == 2, chosen.order
    if is_flat:
        is_guess = (order[0] == "code" or len(alike[0].order) == 3) and "symbol" not in roles
    else:
        is_guess = not {*AXES} <= {*roles} and (order != habit or len(alike) > 1)
    if is_guess:
        notices.append(
            f"Assumed that the axes of the {size} array are ({', '.join(order)})"
            f"{', leaving out those of length one' * (1 in values.shape and is_flat)}. "
            "Set `axes` if they are not."
        )
    if is_flat and not hints.cells and "cell" not in roles:
        notices.append(
            f"Assumed that each of the {len(chosen.codebook)} codes is a cell of its own. "
            "Set `cells` to group them."
        )
    return chosen, notices


def normalised(reading: Reading, notices: list[str]) -> Arranged:
    codebook = np.array(reading.codebook, dtype="<c16", order="C")
    if (total := len(codebook) * codebook.shape[2]) > MAX_CODES:
        raise PilotlabError(f"has {total:,} codes. The limit is {MAX_CODES:,}.")
    peaks = np.abs(codebook).max(axis=1, keepdims=True)
    faults = {"a missing value, NaN or infinity": ~np.isfinite(peaks), "only zeros": peaks == 0}
    for fault, found in faults.items():
        if found.any():
            cell, _, code = np.argwhere(found)[0] + 1
            raise PilotlabError(f"has {fault} in code {code} of cell {cell} (counting from 1).")
    digest = hashlib.sha256((codebook + 0.0).tobytes()).hexdigest()[:16]  # −0 is 0
    scaled = codebook / peaks  # so that no square overflows
    norms = peaks * np.linalg.norm(scaled, axis=1, keepdims=True)
    if np.abs(norms - 1).max() > _NORM_TOLERANCE:
        codebook = unit_columns(scaled)
        changed = (
            f"Normalised the columns, whose norms were {norms.min():.9g} to {norms.max():.9g}."
        )
        notices = [*notices, changed]
    return Arranged(codebook, digest, notices)


def from_array(array: ArrayLike, flat_sizes: Sizes | None = None) -> Arranged:
    """An array in memory is taken as it is: (cell, symbol, code), or flat with those sizes."""
    try:
        values = np.ma.filled(
            np.ma.asarray(array if np.ma.isMaskedArray(array) else as_array(array)) * 1.0, np.nan
        )
    except (TypeError, ValueError):
        raise PilotlabError(
            "The codebook array is not a codebook: give numbers, in rows of equal length."
        ) from None
    roles: Roles = roles_named(tuple(map(str, getattr(array, "dims", ()))))
    sizes = flat_sizes if flat_sizes and values.ndim == 2 else Sizes()
    if values.ndim == 3 and set(roles) != set(AXES):
        roles = AXES
    elif values.ndim == 2 and "symbol" not in roles:
        roles = ("symbol", "code") if sizes.pilot_length in (None, len(values)) else ()
    try:
        hints = Hints(sizes.cells, sizes.pilot_length, parts="none")
        return normalised(*interpret(values, hints, roles))
    except PilotlabError as error:
        raise PilotlabError(f"The codebook array {error}") from None
