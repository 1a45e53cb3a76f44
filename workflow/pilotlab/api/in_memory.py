"""Let `compare` and `simulate` take arrays and functions wherever a config names files."""

import inspect
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.api.function_names import name_of
from pilotlab.codebooks.arranging import Hints
from pilotlab.config.arguments import described_map
from pilotlab.config.expansion import ResolvedStudy, resolve_study
from pilotlab.config.field_types import Held
from pilotlab.config.keys import KIND_OF_KEY
from pilotlab.config.layers import tidy
from pilotlab.config.problems import validated
from pilotlab.config.study import Study
from pilotlab.config.user_files import ALL_KINDS, codebook_of, is_function, map_of
from pilotlab.model.errors import PilotlabError, refusal
from pilotlab.model.network import Network
from pilotlab.model.training import TRAINED_ON
from pilotlab.model.values import as_list, distinct, is_blank, plain_name
from pilotlab.readers.formats.any_format import ENDINGS
from pilotlab.results.shards import TAKEN_NAMES
from pilotlab.simulation.catalogue import OF_THE_NETWORK


def _is_path(value: object) -> bool:
    is_named = isinstance(value, str) and Path(value).suffix.lower() in (*ENDINGS, ".py")
    return is_named or isinstance(value, os.PathLike)


def _listed(values: Any) -> list[Any]:
    """A list of lists of numbers is one array, and not several."""
    if not isinstance(values, list | tuple) or (values and isinstance(values[0], list | tuple)):
        return [values]
    return list(values)


def _plain(value: Any) -> Any:
    """NumPy's ranges and numbers as Python's."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _is_same(source: Any, item: Any) -> bool:
    """Python makes a new object each time that a method is looked up, so those are compared."""
    held = source.value if isinstance(source, Held) else source
    is_comparable = all(_is_path(each) or inspect.ismethod(each) for each in (held, item))
    return held is item or (is_comparable and held == item)


def _source(item: Any) -> Any:
    """Return a file's entry as it is, and hold on to any other object."""
    return item if isinstance(item, str | os.PathLike | Mapping) else Held(item)


class _Naming:
    """Gives each of the user's objects a name, under which its section of files then has it."""

    def __init__(self, files: dict[str, dict[str, Any]]) -> None:
        self.files, self._maps = files, dict[int, Held]()

    def name(self, kind: str, item: Any) -> Any:
        """A new name is unique. Anything that is a name already stays as it is."""
        files = self.files[ALL_KINDS[kind].section]
        if item is None or (isinstance(item, str) and (item in files or not _is_path(item))):
            return item
        if known := [name for name, source in files.items() if _is_same(source, item)]:
            return known[0]
        stem = Path(item).stem if _is_path(item) else name_of(item) if callable(item) else "array"
        taken = {plain_name(name) for name in (*files, *ALL_KINDS[kind].option.table)}
        if kind == "metric":  # which names a variable
            stem, taken = re.sub(r"\W+", "_", stem).strip("_"), taken | TAKEN_NAMES
        gap = "_" if kind == "metric" else " "
        names = (stem if n == 1 else f"{stem}{gap}{n}" for n in range(1, len(taken) + 2))
        files[name := next(name for name in names if plain_name(name) not in taken)] = _source(item)
        return name

    def if_own(self, kind: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self.if_own(kind, each) for each in value]
        return self.name(kind, value) if callable(value) or _is_path(value) else value

    def network(self, keys: Any) -> Any:
        """Return the keys of a network, or of a sweep, as a config would have them."""
        if not isinstance(keys, Mapping):
            return keys
        named = dict(keys)
        for key, value in keys.items():
            if plain_name(key) in OF_THE_NETWORK:
                named[key] = self.if_own(plain_name(key), value)
            elif plain_name(key) == "gain_map" and not is_blank(value):
                source, hints = described_map(value)
                name = os.fspath(source) if _is_path(source) else f"map_{len(self._maps) + 1}"
                held = self._maps.setdefault(id(source), Held(source, name))
                named[key] = {"path": held, **hints}
        return named

    def entry(self, entry: Any) -> Any:
        if not isinstance(entry, Mapping):
            return entry
        entry = {plain_name(key): value for key, value in entry.items()}
        entry["scheme"] = self.if_own("scheme", entry.get("scheme"))
        if overrides := entry.get(TRAINED_ON.name):
            entry[TRAINED_ON.name] = [*map(self.network, as_list(overrides))]
        if isinstance(books := entry.get("codebooks"), Mapping):
            self.files["codebook_files"] |= {name: _source(book) for name, book in books.items()}
            entry["codebooks"] = list(books)
        for key, kind in (KIND_OF_KEY | {"codebooks": "codebook"}).items():
            if entry.get(key) is not None:
                entry[key] = [self.name(kind, item) for item in _listed(entry[key])]
        return entry


def _codebook_sizes(study: Study) -> dict[str, int]:
    """Return the sizes of the user's first codebook that says its own, to serve as defaults."""
    given = Network(**dict(keys := study.keys_at({})))
    stated = {key: given.stored[key] for key in keys.model_fields_set & {"cells", "pilot_length"}}
    if given.is_cell_free:  # whose codebook does not count the access points
        stated["cells"] = 1
    usual = given.user_cells, given.pilot_length
    for file in study.codebook_files.values():
        if file.model_fields_set != {"path"} or is_function(file.path):
            continue
        with suppress(PilotlabError):  # a flat matrix says no sizes, and so has the network's
            if codebook_of(file.path, Hints(*usual)).codebook.shape[:2] == usual:
                continue
        with suppress(PilotlabError):  # which the study will report
            cells, symbols, codes = codebook_of(file.path, Hints(**stated)).codebook.shape
            if codes > 1 or "cells" in stated or np.ndim(getattr(file.path, "value", ())) == 3:
                return {"pilot_length": symbols} | ({} if "cells" in stated else {"cells": cells})
    return {}


def study_of(name: str, entries: Any, keys: Mapping[str, Any]) -> tuple[ResolvedStudy, list[str]]:
    """Check and expand a call's study just as a config's, and return it with its notices."""
    given, files = {plain_name(key): value for key, value in keys.items()}, {}
    for section in distinct(kind.section for kind in ALL_KINDS.values()):
        if not isinstance(named := given.pop(section, None) or {}, Mapping):
            raise PilotlabError(f"{section} must map each name to a file or an object.")
        files[section] = {name: _source(item) for name, item in named.items()}
    naming = _Naming(files)
    given["compare"] = [naming.entry(entry) for entry in _listed(entries)]
    given |= {key: naming.network(given.get(key)) for key in ("network", "sweep")}
    if isinstance(named := given.get("networks"), Mapping):
        given["networks"] = {name: naming.network(keys) for name, keys in named.items()}
    if "metrics" in given:
        given["metrics"] = naming.if_own("metric", given["metrics"])
    given = tidy(_plain(given)) | files
    given["network"] = _codebook_sizes(validated(Study, {"users": 1} | given)) | given["network"]
    longest = dict(validated(Study, {"users": 1} | given).keys_at({}))["pilot_length"]
    notices: list[str] = []
    study = resolve_study(
        name, validated(Study, {"users": f"1-{min(longest, 7)}"} | given), notices, cache(map_of)
    )
    if study.idle_keys:
        raise refusal(study.idle_keys.values())
    return study, [*dict.fromkeys([*study.map_notices, *notices])]
