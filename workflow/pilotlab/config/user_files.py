"""Read a study's own codebooks, functions and gain maps, from files or from a call."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pilotlab.codebooks.arranging import Arranged, Hints, from_array
from pilotlab.codebooks.own_codebook import CODEBOOK_KIND
from pilotlab.config import map_cache
from pilotlab.config.field_types import Held
from pilotlab.config.study import FunctionFile
from pilotlab.model.errors import PilotlabError
from pilotlab.readers import codebook_files, function_files
from pilotlab.readers.function_files import CustomFunction
from pilotlab.readers.maps import reading as map_reader
from pilotlab.readers.maps.hints import MapHints
from pilotlab.simulation.catalogue import KINDS
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.own.callables import Trained, required_and_optional
from pilotlab.simulation.own.function import Kind

ALL_KINDS = {"codebook": CODEBOOK_KIND, **KINDS}


def read_map(source: object, hints: MapHints) -> GainMap:
    """Read a map from its files, or from an object, without keeping anything on disk."""
    listed: Sequence[Any] = source if isinstance(source, list | tuple) and source else [source]
    if all(isinstance(item, str | os.PathLike) for item in listed):
        return map_reader.read([os.fspath(item) for item in listed], hints)
    return map_reader.from_memory(source, hints)


def map_of(source: Held | tuple[str, ...], hints: MapHints) -> tuple[GainMap, Path | None]:
    """Return a map, and the file from which the workflow's jobs load it."""
    return (
        (read_map(source.value, hints), None)
        if isinstance(source, Held)
        else map_cache.prepare(source, hints)
    )


def codebook_of(source: Held | str, hints: Hints) -> Arranged:
    return (
        from_array(source.value, hints)
        if isinstance(source, Held)
        else codebook_files.read(Path(source), hints)
    )


def is_function(source: Held | str) -> bool:
    """Whether a codebook's source holds a function, and not numbers."""
    return (
        callable(source.value) if isinstance(source, Held) else Path(source).suffix.lower() == ".py"
    )


def function_of(kind: Kind, name: str, file: FunctionFile) -> CustomFunction:
    if not isinstance(file.path, Held):
        return function_files.examine(kind, name, Path(file.path), file.function, file.data or ())
    if not callable(function := file.path.value):
        raise PilotlabError(f"The {kind.name} {name} is neither a name, a file nor a function.")
    required, optional = required_and_optional(function)
    found = CustomFunction(
        kind,
        name,
        name,
        kind.asks(name, required, optional),
        frozenset(required),
        in_memory=function,
    )
    if not isinstance(function, Trained):
        return found
    fit = function_of(kind.of_fit, name, FunctionFile(path=Held(function.fit)))
    return replace(found, fit=replace(fit, function="fit"))
