"""Find the codebook among a file's arrays. A choice among several gets a notice."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from pilotlab.codebooks.arranging import Arranged, Hints, interpret, normalised, roles_named
from pilotlab.codebooks.axis_orders import AXES, MATLAB_AXES, UNIT_NORM, Reading
from pilotlab.model.array_types import join_parts, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers import codebook_tables, complex_names
from pilotlab.readers.formats.any_format import faults_of, read_arrays
from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.formats.delimited import Expected

_USUAL_NAMES = ("codebook", "p", "pilots")
_MOST_UNNAMED_PAIRS = 100


@dataclass
class _Candidate:
    name: str
    array: Array
    reading: Reading | None = None
    notices: tuple[str, ...] = ()
    fault: str = ""  # why it has no reading

    @property
    def evidence(self) -> float:
        return self.reading.evidence if self.reading else -1

    @property
    def may_be_pilots(self) -> bool:
        """Gains and powers, linear or in dB, have one sign. Pilots do only as zeros and ones."""
        values = self.array.values[np.isfinite(self.array.values)]
        if values.imag.any() or ((values.real < 0).any() and (values.real > 0).any()):
            return True
        return not values.all() and self.evidence >= 2


def _candidate(name: str, array: Array, contents: Contents, hints: Hints) -> _Candidate:
    roles, habit = roles_named(array.dims), MATLAB_AXES if contents.from_matlab else AXES
    if array.stacked and array.stacked == array.values.ndim - 1:  # an item is one code
        roles = (*[None] * array.stacked, "symbol")
        habit = ("cell", "code", "symbol")
    elif array.stacked:
        habit = AXES
    elif name == "codebook" and contents.texts.get("axes") == ",".join(MATLAB_AXES):
        roles = MATLAB_AXES[: array.values.ndim]
    try:
        reading, notices = interpret(array.values, hints, roles, habit)
    except PilotlabError as error:
        return _Candidate(name, array, fault=str(error))
    return _Candidate(name, array, reading, tuple(notices))


def _is_real(array: Array) -> bool:
    return not np.iscomplexobj(array.values)


def _joined(real: Array, imag: Array) -> Array | None:
    values = imag.values
    if len(set(real.dims)) == len(imag.dims) > 0 and set(real.dims) == set(imag.dims):
        values = values.transpose([imag.dims.index(dim) for dim in real.dims])
    if values.shape != real.values.shape or not (_is_real(real) and _is_real(imag)):
        return None
    return replace(real, values=join_parts(real.values, values))


def _with_pairs_joined(arrays: dict[str, Array]) -> dict[str, Array]:
    joined = dict(arrays)
    for real, imag in complex_names.pairs([n for n in arrays if _is_real(arrays[n])]).items():
        if whole := _joined(arrays[real], arrays[imag]):
            del joined[real], joined[imag]
            joined[f"{real},{imag}"] = whole
        elif re.search("re", real, re.I) and re.search("im", imag, re.I):
            raise PilotlabError(
                f"has {real} of the size {size_of(arrays[real].values)}, but {imag} of the size "
                f"{size_of(arrays[imag].values)}. Real and imaginary parts must have one size."
            )
    return joined


def _unnamed_pairs(arrays: dict[str, Array]) -> Iterator[tuple[str, str, Array]]:
    found = (
        (first, second, whole)
        for first, second in combinations(arrays, 2)
        if (whole := _joined(arrays[first], arrays[second]))
    )
    return (pair for pair, _ in zip(found, range(_MOST_UNNAMED_PAIRS), strict=False))


def _check_is_whole(
    chosen: _Candidate, arrays: dict[str, Array], contents: Contents, hints: Hints
) -> None:
    """Refuse to take one real array if, with another, it makes a better codebook."""
    if hints.parts or chosen.evidence >= UNIT_NORM or not _is_real(chosen.array):
        return
    for first, second, whole in _unnamed_pairs(arrays):
        is_half = chosen.name in (first, second)
        if is_half and _candidate("", whole, contents, hints).evidence > max(chosen.evidence, 0):
            raise PilotlabError(
                f"holds {first} and {second}, which look like the two parts of one codebook. Set "
                f"`variable` to {first},{second} with the real part first, or `parts` to none."
            )


def _asked_for(wanted: str, arrays: dict[str, Array], contents: Contents) -> tuple[str, Array]:
    everything = contents.arrays | contents.items
    names = [name.strip().strip("/").replace("/", ".") for name in wanted.split(",")]
    names = [wanted] if wanted in everything else names
    # A struct's field may go by its own name, and a struct by that of its only matrix.
    for n, name in enumerate(names):
        inside = [key for key in arrays if name in (key.rpartition(".")[2], key.partition(".")[0])]
        names[n] = inside[0] if name not in everything and len(inside) == 1 else name
    if (name := ",".join(names)) in arrays:
        return name, arrays[name]
    if len(names) > 2 or not all(name in everything for name in names):
        found = ", ".join(arrays) or "none"
        raise PilotlabError(f"has no numeric matrix {wanted!r}. Its matrices: {found}.")
    if len(names) == 1:
        whole = next((key for key in arrays if name in key.split(",")), name)
        return whole, (everything | arrays)[whole]
    if not (joined := _joined(everything[names[0]], everything[names[1]])):
        raise PilotlabError(f"has {' and '.join(names)}, but not as real arrays of one size.")
    return name, joined


def _most_likely(candidates: list[_Candidate], unreadable: list[str]) -> _Candidate:
    """The only one that could be pilots; else the one with a usual name or a codebook's look."""
    if len(candidates) == 1 and not unreadable:
        return candidates[0]
    possible = [candidate for candidate in candidates if candidate.may_be_pilots]
    if len(possible) == 1 and (not unreadable or possible[0].evidence >= 1):
        return possible[0]
    designed = [candidate for candidate in possible if candidate.evidence >= 1]
    named = [c for c in possible if c.name.rpartition(".")[2].lower() in _USUAL_NAMES]
    if len(named) == 1 and (named[0].evidence >= 1 or not designed):
        return named[0]
    # One that does not fit the sizes may be the codebook, and the sizes wrong.
    if len(designed) == 1 and not named:
        return designed[0]
    listed = ", ".join(f"{c.name} ({size_of(c.array.values)})" for c in candidates)
    unread = f" It also holds {', '.join(unreadable)}, which cannot be read." * bool(unreadable)
    raise PilotlabError(
        f"holds {listed}.{unread} Choose with `variable`. If two of them are the real and "
        "imaginary parts, name both, as in A,B."
    )


def _find(contents: Contents, hints: Hints) -> tuple[_Candidate, list[str]]:
    matrices = {name: a for name, a in contents.arrays.items() if a.values.ndim > 1 or not name}
    # Scalars and vectors are a workspace's sizes and powers, unless it has nothing else.
    for fewest_axes in (2, 1, 0):
        arrays = {n: a for n, a in matrices.items() if a.values.squeeze().ndim >= fewest_axes}
        if arrays := {name: array for name, array in arrays.items() if array.values.size}:
            break
    if hints.parts != "none":
        arrays = _with_pairs_joined(arrays)
    notices = []
    if hints.variable is not None and "" not in matrices:
        chosen = _candidate(*_asked_for(hints.variable, arrays, contents), contents, hints)
        if "," in chosen.name and "," not in hints.variable:
            notices.append(f"Read {chosen.name} as two parts. Set `parts` to none for one alone.")
    elif arrays:
        candidates = [_candidate(name, array, contents, hints) for name, array in arrays.items()]
        chosen = _most_likely(candidates, contents.unreadable)
        if others := [name for name in (*arrays, *contents.unreadable) if name != chosen.name]:
            notices.append(
                f"Took {chosen.name} for the codebook, not {', '.join(others)}. "
                "Set `variable` if it is another."
            )
    else:
        unread = ", ".join(filter(None, contents.unreadable))
        raise PilotlabError(
            f"is not a codebook: it holds no numeric matrix{f', only {unread}' * bool(unread)}. "
            "Save the codebook as a plain array."
        )
    _check_is_whole(chosen, arrays, contents, hints)
    return chosen, notices


def read(path: Path, hints: Hints) -> Arranged:
    contents = read_arrays(path, Expected(rows=hints.pilot_length, sheet=hints.variable))
    with faults_of(path):
        table = contents.arrays.get("")
        if table and path.suffix.lower() != ".npy":
            contents.arrays[""] = codebook_tables.understood(path.name, table, hints)
        chosen, notices = _find(contents, hints)
        try:
            if chosen.reading is None:
                raise PilotlabError(chosen.fault)
            found = normalised(chosen.reading, [*contents.notices, *notices, *chosen.notices])
        except PilotlabError as error:
            raise PilotlabError(f"({chosen.name}) {error}" if chosen.name else str(error)) from None
    return replace(found, notices=[f"{path}: {notice}" for notice in found.notices])
