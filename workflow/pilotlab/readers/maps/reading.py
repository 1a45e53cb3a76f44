"""Read a gain map: from one file, a file for each station, a scenario's folder, or memory."""

import glob
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_CELLS
from pilotlab.readers.formats.any_format import MAP_ENDINGS, check_file, faults_of, read_arrays
from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.formats.delimited import Expected
from pilotlab.readers.maps import channels, names, station_files
from pilotlab.readers.maps.assembly import assemble
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.notebook_objects import contents_of
from pilotlab.readers.maps.table_forms import from_table
from pilotlab.readers.maps.variables import Variables, from_arrays, short
from pilotlab.readers.paths import deepmimo
from pilotlab.readers.paths import reading as path_reader
from pilotlab.simulation.deployment.gain_map import GainMap

Paths = str | Path | Sequence[str | Path]  # each may be a pattern


def _listed(paths: Paths) -> list[str]:
    return [str(paths)] if isinstance(paths, str | Path) else [str(path) for path in paths]


def name_of(paths: Paths) -> str:
    first, *rest = _listed(paths)
    return f"{first} with {len(rest)} more" if rest else first


def files_of(paths: Paths) -> list[Path]:
    """A pattern's files are sorted naturally: 2 before 10."""
    files: list[Path] = []
    for path in (Path(given).expanduser() for given in _listed(paths)):
        if path.exists() or not re.search(r"[*?\[]", str(path)):
            files.append(path)
        elif found := sorted(glob.glob(str(path)), key=names.natural_order):  # noqa: PTH207
            files += map(Path, found)
        else:
            raise PilotlabError(f"{path} matches no file.")
    if len(files) > MAX_CELLS:
        raise PilotlabError(f"{name_of(paths)} is {len(files)} files. The limit is {MAX_CELLS}.")
    if repeated := [file for file in files if files.count(file) > 1]:
        raise PilotlabError(f"{repeated[0]} is listed twice. Each file is one station.")
    return files


def _scenario(files: list[Path]) -> deepmimo.Scenario | None:
    with faults_of(files[0]):
        return deepmimo.scenario(files[0]) if len(files) == 1 else None


def _single_files(files: list[Path]) -> list[Path]:
    if len(files) == 1 and files[0].is_dir():
        return path_reader.insite_files(files[0])
    for file in files:
        deepmimo.refuse_a_part(file)
        check_file(file, MAP_ENDINGS)
    return files


def sources_of(paths: Paths) -> list[Path]:
    """Every file that decides the map."""
    if scenario := _scenario(files := files_of(paths)):
        with faults_of(files[0]):
            return scenario.files()
    return _single_files(files)


def _vectors_as_table(contents: Contents) -> Array | None:
    """A table saved as a variable for each column, which has a row for each link."""
    vectors = {short(name): array.values.squeeze() for name, array in contents.arrays.items()}
    longest = max((values.size for values in vectors.values()), default=0)
    columns = {name: values for name, values in vectors.items() if values.size == longest}
    is_by_link = any(names.role_of(name) == "station" for name in columns)
    if not is_by_link or any(values.ndim != 1 for values in columns.values()):
        return None
    return Array(np.column_stack([*columns.values()]), header=tuple(columns))


def _variables(contents: Contents, hints: MapHints, is_one_station: bool = False) -> Variables:
    lone = contents.arrays.get("")
    if table := (lone if contents.is_table else _vectors_as_table(contents)):
        return from_table(table, hints, contents.notices, is_one_station)
    if lone:
        contents, hints = replace(contents, arrays={"gain": lone}), replace(hints, variable=None)
    return from_arrays(contents, hints, is_one_station)


def _check_receivers_agree(files: list[Path]) -> None:
    """Wireless InSite writes a file for each transmitter and each set of receivers."""
    found = (re.search(r"\.(r\d+)\.p2m$", file.name) for file in files)
    if len(sets := sorted({match[1] for match in found if match})) > 1:
        raise PilotlabError(
            f"has the receiver sets {', '.join(sets)}, and each file must be another station. "
            f"Let `path` name one set, as in *.{sets[0]}.p2m."
        )


def read(paths: Paths, hints: MapHints) -> GainMap:
    if scenario := _scenario(files := files_of(paths)):
        with faults_of(files[0]):
            return path_reader.from_deepmimo(scenario.parts(), hints)
    files, parts, traces, notices = _single_files(files), {}, [], list[str]()
    expected = Expected(is_map=True, is_one_station=len(files) > 1, sheet=hints.variable)
    for file in files:
        contents = read_arrays(file, expected)
        with faults_of(file):
            if found := channels.find(contents, hints):
                if len(files) > 1:
                    raise PilotlabError("holds channels. Give those of all stations in one file.")
                return channels.as_map(contents, found, hints)
            if path_reader.holds_paths(contents, hints, expected.is_one_station):
                traces.append(contents)
            else:
                parts[str(file)] = _variables(contents, hints, expected.is_one_station)
        notices += contents.notices
    with faults_of(Path(name_of(files))):
        if traces and parts:
            raise PilotlabError(f"holds paths, but not in {next(iter(parts))}. Give one kind.")
        if traces:
            return path_reader.from_contents(traces, hints)
        if len(files) == 1:
            return assemble(parts.popitem()[1], hints, notices)
        if hints.stations:
            raise PilotlabError("has a file for each station, so leave `stations` out.")
        _check_receivers_agree(files)
        notices.append(f"Took a station from each of {names.listed([f.name for f in files])}.")
        return assemble(station_files.combine(parts, notices), hints, notices)


def from_memory(source: Any, hints: MapHints) -> GainMap:
    """An array, an xarray.Dataset, a pandas table, a dict of arrays, or a tracer's object."""
    try:
        if parts := deepmimo.parts_of_dataset(source):
            return path_reader.from_deepmimo(parts, hints)
        is_container = isinstance(source, Mapping) or hasattr(source, "shape")
        if hasattr(source, "theta_t") and not is_container:
            source = path_reader.from_sionna(source)
        contents = contents_of(source, hints.name_for("gain"))
        if found := channels.find(contents, hints):
            return channels.as_map(contents, found, hints)
        if path_reader.holds_paths(contents, hints):
            return path_reader.from_contents([contents], hints)
        return assemble(_variables(contents, hints), hints, contents.notices)
    except PilotlabError as error:
        raise PilotlabError(f"The gain map {error}") from None
    except (TypeError, ValueError) as error:
        raise PilotlabError(f"The gain map is not an array of numbers: {error}") from None
