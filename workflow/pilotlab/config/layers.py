"""Read config files, and lay each over those before it."""

import glob
import json
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

import yaml

from pilotlab.config.keys import not_overridden
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import distinct, is_blank, plain_name
from pilotlab.readers.text import UNDECODED, read_text
from pilotlab.simulation.catalogue import KINDS

Layer = dict[str, Any]

_FILE_SECTIONS = distinct(["codebook_files", *(kind.section for kind in KINDS.values())])
_NAMED_SECTIONS = ("studies", "networks", *_FILE_SECTIONS)  # their keys are the user's own names
_WHOLE = ("sweep", "networks", "gain_map")  # a later layer replaces these, and does not add to them
_SECTION_OF_A_NAME = {"studies": "study", "networks": "network"}
_MAPPING_SECTIONS = ("network", "sweep", *_NAMED_SECTIONS)


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for the model: YAML would read 010 as 8, 1:7 as 67, no as False."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, form) for tag, form in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            line = key.start_mark.line + 1
            if (name := str(key.value)) in lines:
                raise PilotlabError(
                    f"the key {name} is repeated, on lines {lines[name]} and {line}. Keep one."
                )
            lines[name] = line
        return super().construct_mapping(node, deep)


def _json_object(pairs: list[tuple[str, Any]]) -> Layer:
    if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise PilotlabError(f"the key {repeated[0]} is repeated. Keep one.")
    return dict(pairs)


def parse_text(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_json_object)
    except json.JSONDecodeError:
        pass
    # YAML forbids tabs in indentation only; a tab after a value is an ordinary slip.
    text = re.sub(r"(?m)(?<=\S)[ \t]*\t[ \t]*|^[ \t]+(?=$|#)", " ", text)
    try:
        return yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        hint = " Indent with spaces, not tabs." if "\\t" in str(error.problem) else ""
        place = f"line {mark.line + 1}" if mark else "it"
        raise PilotlabError(f"{place} is not valid YAML: {error.problem}.{hint}") from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, PilotlabError):
            raise
        raise PilotlabError(f"it is not valid YAML: {str(error).splitlines()[0]}.") from None


def tidy(value: Any, section: str = "") -> Any:
    """Keys in their plain spelling, and an empty mapping for a section left blank."""
    if isinstance(value, list):
        return [tidy(item) for item in value]
    if isinstance(value, str) and UNDECODED in value:
        raise PilotlabError(
            f"{value!r} is not UTF-8 text. The file uses a legacy code page: save it as UTF-8."
        )
    if not isinstance(value, Mapping):
        if section not in (*_MAPPING_SECTIONS, "study") or not is_blank(value):
            return value
        return None if section == "study" else {}
    tidied: Layer = {}
    seen = set()
    for key, item in value.items():
        text = tidy(str(key)).strip()
        is_name = section in _NAMED_SECTIONS
        spelling = text if is_name or len(text) == 1 else plain_name(text)
        if plain_name(spelling) in seen:
            raise PilotlabError(f"the key {text} is repeated in another spelling. Keep one.")
        seen.add(plain_name(spelling))
        inner = _SECTION_OF_A_NAME.get(section, "") if is_name else spelling
        tidied[spelling] = tidy(item, inner)
    return tidied


def _file_entries(layer: Layer) -> Iterator[tuple[Any, str]]:
    """Each mapping and key that holds a path."""
    studies = layer.get("studies")
    for scope in (layer, *(studies.values() if isinstance(studies, dict) else ())):
        if not isinstance(scope, dict):
            continue
        named = scope.get("networks")
        networks = [scope.get("network"), *(named.values() if isinstance(named, dict) else ())]
        entries = scope.get("compare")
        for entry in entries if isinstance(entries, list) else [entries]:
            overrides = entry.get("trained_on") if isinstance(entry, dict) else None
            networks += overrides if isinstance(overrides, list) else [overrides]
        sections = [scope.get(section) for section in _FILE_SECTIONS]
        places = [(files, name) for files in sections if isinstance(files, dict) for name in files]
        places += [(keys, "gain_map") for keys in networks if isinstance(keys, dict)]
        for holder, key in places:
            entry = holder.get(key)
            yield from (
                [(entry, "path"), (entry, "data")] if isinstance(entry, dict) else [(holder, key)]
            )


def _anchored(given: Any, folder: Path) -> Any:
    """A relative path or pattern that the working folder lacks is looked for beside the config."""
    if isinstance(given, list):
        return [_anchored(item, folder) for item in given]
    path = Path(str(given))
    if path.is_absolute() or path.exists() or next(glob.iglob(str(path)), None):  # noqa: PTH207
        return given
    is_pattern = not (folder / path).exists()
    if is_pattern and not next(glob.iglob(str(path), root_dir=folder), None):  # noqa: PTH207
        return given
    home = folder.absolute()
    home = home.relative_to(Path.cwd()) if home.is_relative_to(Path.cwd()) else home
    return str(Path(glob.escape(str(home)) if is_pattern else home, path))


def _anchor_paths(layer: Layer, folder: Path) -> None:
    for holder, key in _file_entries(layer):
        if key in holder:
            holder[key] = _anchored(holder[key], folder)


def read_layer(path: Path) -> Layer:
    """A YAML or JSON file in any Unicode encoding."""
    text = read_text(path)
    try:
        layer = tidy(parse_text(text))
        if not isinstance(layer, dict):
            raise PilotlabError("it must hold keys and values, such as `drops: 200`.")
    except PilotlabError as error:
        raise PilotlabError(f"{path}: {error}") from None
    except RecursionError:
        raise PilotlabError(f"{path}: a value contains itself.") from None
    _anchor_paths(layer, path.parent)
    return layer


def _overlay(lower: Layer, upper: Layer, section: str) -> Layer:
    merged = dict(lower)
    if section == "network":  # a noise in decibels replaces the same noise as a power
        merged = not_overridden(lower, upper)
    spellings = {plain_name(key): key for key in merged}
    for key, value in upper.items():
        key = spellings.get(plain_name(key), key)
        mergeable = section not in _FILE_SECTIONS and (key not in _WHOLE or section == "studies")
        if mergeable and isinstance(value, dict) and isinstance(merged.get(key), dict):
            value = _overlay(merged[key], value, "" if section == "studies" else key)
        merged[key] = value
    return merged


def overlay(layers: Iterable[Layer]) -> Layer:
    """Later layers win. Mappings merge; a list, a sweep and a file's entry are replaced whole."""
    merged: Layer = {}
    for layer in layers:
        merged = _overlay(merged, layer, "")
    return merged
