"""Let `compare` take arrays and functions wherever a config names files."""

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from pilotlab.api.function_names import name_of
from pilotlab.codebooks.arranging import Arranged, Hints, from_array
from pilotlab.config.arguments import split_network
from pilotlab.config.layers import tidy
from pilotlab.config.study import FunctionFile
from pilotlab.config.user_files import ALL_KINDS, Files
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.values import plain_name
from pilotlab.readers import function_files
from pilotlab.readers.formats.any_format import ENDINGS
from pilotlab.readers.function_files import CustomFunction
from pilotlab.readers.maps.hints import MapHints
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.own.callables import required_and_optional
from pilotlab.simulation.prepared import OPTION_OF_KIND

_BUILT_IN = {name: kind.built_in for name, kind in ALL_KINDS.items()}
_KIND_OF_KEY = {"codebooks": "codebook"} | {o.name: kind for kind, o in OPTION_OF_KIND.items()}


def _is_path(value: object) -> bool:
    is_named = isinstance(value, str) and Path(value).suffix.lower() in (*ENDINGS, ".py")
    return is_named or isinstance(value, os.PathLike)


def _is_same(first: Any, second: Any) -> bool:
    """Python makes a new object each time that a method is looked up, so those are compared."""
    is_comparable = all(_is_path(item) or inspect.ismethod(item) for item in (first, second))
    return first is second or (is_comparable and first == second)


def _listed(values: Any) -> list[Any]:
    """A list of lists of numbers is one array, and not several."""
    if not isinstance(values, list | tuple) or (values and isinstance(values[0], list | tuple)):
        return [values]
    return list(values)


def with_codebook_sizes(network: Mapping[str, Any], *sizes: int) -> dict[str, Any]:
    """Take a codebook's cells and pilot length for defaults. It does not count access points."""
    defaults = dict(zip(("cells", "pilot_length"), sizes, strict=False))
    if plain_name(network.get("service")) == "cell_free":
        defaults.pop("cells", None)
    return defaults | dict(network)


class InMemory(Files):
    """Gives each object a made-up path, and returns the object when that path is read."""

    def __init__(self, entries: Any, keys: Mapping[str, Any]) -> None:
        super().__init__()
        self._objects: dict[str, Any] = {}
        self.codebooks: dict[str, Any] = {}  # as they were arranged, by digest
        given = {plain_name(key): value for key, value in keys.items()}
        self._files: dict[str, dict[str, Any]] = {}
        for kind in _BUILT_IN:
            if not isinstance(named := given.pop(f"{kind}_files", None) or {}, Mapping):
                raise PilotlabError(f"{kind}_files must map each name to a file or an object.")
            self._files[kind] = {name: self._standing_in(item) for name, item in named.items()}
        listed = [self._entry(entry) for entry in _listed(entries)]
        given |= {
            key: self._with_fading_named(given[key]) for key in given.keys() & {"network", "sweep"}
        }
        self.maps: dict[str, GainMap] = {}  # by their made-up paths
        network = self._with_map_read(given.pop("network", None))
        if isinstance(named := given.get("networks"), Mapping):
            given["networks"] = {
                name: self._with_map_read(self._with_fading_named(keys))
                for name, keys in named.items()
            }
        self.study = tidy(_plain(given | {"compare": listed}))
        cubes = (np.shape(o) for o in self._objects.values() if getattr(o, "ndim", 0) == 3)
        self.study["network"] = with_codebook_sizes(network, *next(cubes, ())[:2])
        self.study |= {f"{kind}_files": named for kind, named in self._files.items()}
        longest = self.study["network"].get("pilot_length", Network.pilot_length.default)
        self.study.setdefault("users", f"1-{min(int(float(longest)), 7)}")

    def _with_map_read(self, network: Any) -> dict[str, Any]:
        keys, gain_map = split_network(network)
        if not gain_map:
            return keys
        self.maps[path := f"in memory {len(self.maps)}"] = gain_map
        return keys | {"gain_map": path}

    def _standing_in(self, item: Any) -> Any:
        """A path for the item: its own, or a made-up one if it is an object."""
        if isinstance(item, str | os.PathLike | Mapping):
            return item
        self._objects[path := f"in memory {len(self._objects)}"] = item
        return path

    def _name(self, kind: str, item: Any) -> Any:
        """The name under which the study knows an object or a file. A new one is unique."""
        if item is None or (
            isinstance(item, str) and (item in self._files[kind] or not _is_path(item))
        ):
            return item
        files = self._files[kind]
        for name, source in files.items():
            if _is_same(self._objects.get(str(source), source), item):
                return name
        stem = Path(item).stem if _is_path(item) else name_of(item) if callable(item) else "array"
        taken = {plain_name(name) for name in (*files, *_BUILT_IN[kind])}
        names = (stem if n == 1 else f"{stem} {n}" for n in range(1, len(taken) + 2))
        name = next(name for name in names if plain_name(name) not in taken)
        files[name] = self._standing_in(item)
        return name

    def _with_fading_named(self, section: Any) -> Any:
        """Return `network` or `sweep`, with a name in place of each function for the fading."""
        if not isinstance(section, Mapping):
            return section

        def named(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return [*map(named, value)]
            return self._name("fading", value) if callable(value) or _is_path(value) else value

        return {k: named(v) if plain_name(k) == "fading" else v for k, v in section.items()}

    def _entry(self, entry: Any) -> Any:
        if not isinstance(entry, Mapping):
            return entry
        entry = {plain_name(key): value for key, value in entry.items()}
        if callable(entry.get("scheme")) or _is_path(entry.get("scheme")):
            entry["scheme"] = self._name("scheme", entry["scheme"])
        if isinstance(books := entry.get("codebooks"), Mapping):
            self._files["codebook"] |= {name: self._standing_in(b) for name, b in books.items()}
            entry["codebooks"] = list(books)
        for key, kind in _KIND_OF_KEY.items():
            if entry.get(key) is not None:
                entry[key] = [self._name(kind, item) for item in _listed(entry[key])]
        return entry

    def gain_map(self, paths: tuple[str, ...], hints: MapHints) -> tuple[GainMap, Path | None]:
        return self.maps[paths[0]], None

    def codebook(self, path: Path, hints: Hints) -> Arranged:
        if str(path) in self._objects:
            arranged = from_array(self._objects[str(path)], hints)
        else:
            arranged = super().codebook(path, hints)
        self.codebooks[arranged.digest] = arranged.codebook
        return arranged

    def is_function(self, file: FunctionFile) -> bool:
        return callable(self._objects.get(file.path)) or super().is_function(file)

    def function(self, kind: str, name: str, file: FunctionFile) -> CustomFunction:
        if file.path not in self._objects:
            return super().function(kind, name, file)
        if not callable(function := self._objects[file.path]):
            raise PilotlabError(f"The {kind} {name} is neither a name, a file nor a function.")
        return described(kind, name, function)

    def loaded(self, files: Mapping[str, FunctionFile], own: CustomFunction) -> Callable[..., Any]:
        """The function itself, whether it was given in memory or as a file."""
        in_memory = self._objects.get(files[own.name].path)
        if in_memory is not None:  # a callable object may be false, as an empty network is
            return cast(Callable[..., Any], in_memory)
        return function_files.load(own.name, own.code, own.path, own.data)


def described(kind: str, name: str, function: Callable[..., Any]) -> CustomFunction:
    """Describe a function in memory. It has no file, and so no digest."""
    asks = ALL_KINDS[kind].asks(name, *required_and_optional(function))
    return CustomFunction(ALL_KINDS[kind], name, name, asks)


def _plain(value: Any) -> Any:
    """NumPy's ranges and numbers as Python's."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
