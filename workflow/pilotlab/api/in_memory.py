"""Let `compare` and `simulate` take arrays and functions wherever a config names files."""

import inspect
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numpy as np

from pilotlab.api.function_names import name_of
from pilotlab.codebooks.arranging import Arranged, Hints, from_array
from pilotlab.config.arguments import described_map, read_map
from pilotlab.config.expansion import ResolvedStudy, resolve_study
from pilotlab.config.layers import tidy
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.config.problems import refusal, validated
from pilotlab.config.study import FunctionFile, Study
from pilotlab.config.user_files import ALL_KINDS, Files
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.values import is_blank, plain_name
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


class InMemory(Files):
    """Gives each object a made-up path, and returns the object when that path is read."""

    def __init__(self, entries: Any, keys: Mapping[str, Any]) -> None:
        super().__init__()
        self._objects: dict[str, Any] = {}
        self._maps: dict[tuple[tuple[str, ...], MapHints], GainMap] = {}
        self.codebooks: dict[str, Any] = {}  # as they were arranged, by digest
        given = {plain_name(key): value for key, value in keys.items()}
        self._files: dict[str, dict[str, Any]] = {}
        for kind in _BUILT_IN:
            if not isinstance(named := given.pop(f"{kind}_files", None) or {}, Mapping):
                raise PilotlabError(f"{kind}_files must map each name to a file or an object.")
            self._files[kind] = {name: self._standing_in(item) for name, item in named.items()}
        given["compare"] = [self._entry(entry) for entry in _listed(entries)]
        given["network"] = self._network(given.get("network"))
        given["sweep"] = self._with_fading_named(given.get("sweep"))
        if isinstance(named := given.get("networks"), Mapping):
            given["networks"] = {name: self._network(keys) for name, keys in named.items()}
        self._study = tidy(_plain(given))
        self._study |= {f"{kind}_files": named for kind, named in self._files.items()}

    def resolved(self, name: str) -> tuple[ResolvedStudy, list[str]]:
        """Check and expand the study just as a config's, and return it with its notices."""
        network = validated(GivenNetwork, self._study["network"], "network.")
        keys = self._codebook_sizes(network) | self._study["network"]
        longest = dict(validated(GivenNetwork, keys, "network."))["pilot_length"]
        settings = {"users": f"1-{min(longest, 7)}"} | self._study | {"network": keys}
        notices: list[str] = []
        study = resolve_study(name, validated(Study, settings), notices, self)
        if study.idle_keys:
            raise refusal(study.idle_keys.values())
        of_maps = (f"The gain map: {line}" for m in self._maps.values() for line in m.notices)
        return study, [*dict.fromkeys([*of_maps, *notices])]

    def _codebook_sizes(self, network: GivenNetwork) -> dict[str, int]:
        """Return the sizes of the user's first codebook that says its own, to serve as defaults."""
        given = Network(**dict(network))
        stated = {
            k: v for k, v in network if k in network.model_fields_set & {"cells", "pilot_length"}
        }
        if given.is_cell_free:  # whose codebook does not count the access points
            stated["cells"] = 1
        for source in self._files["codebook"].values():
            if isinstance(source, Mapping) or self.is_function(FunctionFile(path=source)):
                continue
            usual = given.user_cells, given.pilot_length
            with suppress(PilotlabError):  # a flat matrix says no sizes, and so has the network's
                if self.codebook(Path(source), Hints(*usual)).codebook.shape[:2] == usual:
                    continue
            with suppress(PilotlabError):  # which the study will report
                cells, symbols, codes = self.codebook(Path(source), Hints(**stated)).codebook.shape
                if codes > 1 or "cells" in stated or np.ndim(self._objects.get(source, ())) == 3:
                    return {"pilot_length": symbols} | (
                        {} if "cells" in stated else {"cells": cells}
                    )
        return {}

    def _network(self, keys: Any) -> Any:
        """Return a network's keys as a config would have them."""
        if not isinstance(keys, Mapping):
            return keys
        named = dict(self._with_fading_named(keys))
        for key, value in keys.items():
            if plain_name(key) == "gain_map" and not is_blank(value):
                source, hints = described_map(value)
                named[key] = {"path": self._kept(source), **hints}
        return named

    def _kept(self, item: Any) -> str:
        """Return the made-up path of an object."""
        paths = (path for path, kept in self._objects.items() if kept is item)
        self._objects[path := next(paths, f"in memory {len(self._objects)}")] = item
        return path

    def _standing_in(self, item: Any) -> Any:
        """A path for the item: its own, or a made-up one if it is an object."""
        return item if isinstance(item, str | os.PathLike | Mapping) else self._kept(item)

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
        if (paths, hints) in self._maps:
            return self._maps[paths, hints], None
        gain_map = read_map(self._objects[paths[0]], hints)
        return self._maps.setdefault((paths, hints), gain_map), None

    def codebook(self, path: Path, hints: Hints) -> Arranged:
        if str(path) in self._objects:
            arranged = from_array(self._objects[str(path)], hints)
        else:
            arranged = super().codebook(path.expanduser(), hints)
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
    required, optional = required_and_optional(function)
    asks = ALL_KINDS[kind].asks(name, required, optional)
    return CustomFunction(ALL_KINDS[kind], name, name, asks, frozenset(required))


def _plain(value: Any) -> Any:
    """NumPy's ranges and numbers as Python's."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
