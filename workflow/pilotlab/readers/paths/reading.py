"""From the files or the objects that hold paths to a gain map."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.paths import arrays, deepmimo, rows
from pilotlab.readers.paths.conversion import as_map
from pilotlab.readers.paths.recognition import holds_arrays_of_paths, table_of_paths
from pilotlab.readers.paths.vocabulary import joined, meanings, stations_end
from pilotlab.simulation.deployment.gain_map import GainMap

_OF_SIONNAS_OBJECT = (
    "a", "tau", "min_tau", "normalize_delays", "mask", "theta_t", "phi_t", "theta_r", "phi_r",
    "sources", "targets",
)  # fmt: skip


def _refuse_keys(hints: MapHints, *keys: str) -> None:
    """Paths have no use for some keys, and must not pass over one in silence."""
    if given := [key for key in keys if getattr(hints, key) not in (None, ())]:
        raise PilotlabError(f"holds paths, so leave `{given[0]}` out.")


def holds_paths(contents: Contents, hints: MapHints, is_one_station: bool = False) -> bool:
    """If the paths are in rows, this leaves the contents as that table alone."""
    if table := table_of_paths(contents, hints):
        contents.arrays, contents.is_table = {"": table}, True
        return True
    return holds_arrays_of_paths(contents, hints, is_one_station)


def _groups(contents: Contents, hints: MapHints) -> list[dict[str, Array]]:
    """Return the file's arrays, or each station's if each has a struct, a cell or a group."""
    groups: dict[str, dict[str, Array]] = {}
    for name, array in contents.arrays.items():
        own = re.sub(r"\{\d+\}", "", name).rpartition(".")[2]
        groups.setdefault("".join(name.rsplit(own, 1)) if own else name, {})[own] = array
    told = MapHints(columns=hints.columns)
    with_angles = [
        key
        for key in sorted(groups, key=names.natural_order)
        if any(
            m.end for m in meanings(groups[key], told if len(groups) == 1 else MapHints()).values()
        )
    ]
    shared = {n: a for key in groups.keys() - {*with_angles} for n, a in groups[key].items()}
    parts = [shared | groups[key] for key in with_angles] or [shared]
    for name, array in shared.items():  # equal in size, so its cells were stacked
        if len(parts) > 1 and array.stacked == 1 and len(array.values) == len(parts):
            for part, values in zip(parts, array.values, strict=True):
                part[name] = Array(values)
    return parts


def from_contents(files: Sequence[Contents], hints: MapHints) -> GainMap:
    """Read the paths of one or more files. This empties them, since their arrays may be large."""
    notices = [notice for contents in files for notice in contents.notices]
    _refuse_keys(hints, "no_link")
    if len({contents.is_table for contents in files}) > 1:
        raise PilotlabError("has paths as a table in some files and as arrays in others.")
    if files[0].is_table:
        _refuse_keys(hints, "axes")
        table = rows.read([contents.arrays[""] for contents in files], hints)
    else:
        parts = [part for contents in files for part in _groups(contents, hints)]
        if any("coeff" in map(joined, part) for part in parts) and not hints.name_for("gain"):
            _refuse_coefficients(parts[0])
        if len(parts) > 1:
            _refuse_keys(hints, "axes")
        table = arrays.read(
            parts[0] if len(parts) == 1 else arrays.side_by_side([parts], hints), hints, notices
        )
        del parts
    for contents in files:
        contents.arrays, contents.items, contents.tree = {}, {}, {}
    return as_map(table, hints, notices)


def _refuse_coefficients(part: Mapping[str, Array]) -> None:
    if "gain" not in map(joined, part):
        raise PilotlabError(
            "seems to hold the coefficients of a QuaDRiGa channel, which already include its "
            "arrays. Save gain, AoD, EoD and taus of each station's qd_builder. Or take them as "
            "channels, with `axes: user_antenna,antenna,path,point`."
        )


def from_deepmimo(parts: deepmimo.Parts, hints: MapHints) -> GainMap:
    _refuse_keys(hints, "unit", "variable", "axes", "no_link", "columns")
    if stations_end(hints) == "rx":
        raise PilotlabError("is read from its transmitters only. Trace from the stations.")
    notices: list[str] = []
    table = arrays.read(arrays.side_by_side(parts, hints), hints, notices)
    parts.clear()
    return as_map(table, hints, notices)


def from_sionna(paths: Any) -> dict[str, Any]:
    """Return the arrays of Sionna's own `Paths`."""
    given = {name: getattr(paths, name, None) for name in _OF_SIONNAS_OBJECT}
    given["frequency"] = getattr(paths, "_frequency", None)
    return {name: np.asarray(values) for name, values in given.items() if values is not None}


def insite_files(folder: Path) -> list[Path]:
    """Return the files of paths in a folder of Wireless InSite's."""
    if found := sorted(folder.glob("*.paths.*.p2m")):
        return found
    raise PilotlabError(
        f"{folder} is a folder without {deepmimo.VERSION_4} or {deepmimo.VERSION_3}, so it is no "
        "scenario of DeepMIMO. For a file for each station, give a pattern such as folder/*.csv."
    )
