"""A user's file with a function. Checking a config only parses it; simulation jobs run it."""

import ast
import glob
import hashlib
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from pilotlab.model.case import CodeIdentity
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import plain_name
from pilotlab.readers.signatures import functions_of
from pilotlab.readers.source_digests import digest_of, reachable
from pilotlab.readers.text import read_bytes, read_text
from pilotlab.simulation.own.function import Kind


@dataclass(frozen=True)
class CustomFunction:
    """A user's function, as far as it is known without running it."""

    kind: Kind
    name: str
    function: str  # its name in its file
    asks: frozenset[str]  # the parameters that pilotlab fills
    digest: str | None = None  # a function in memory has neither this nor a path
    path: str = ""
    data: tuple[str, ...] = ()  # the files, folders or patterns that it says it reads
    files: tuple[str, ...] = ()  # all whose content is in its digest

    @property
    def code(self) -> CodeIdentity:
        return CodeIdentity(self.function, self.digest, self.kind.knowledge(self.asks))

    @property
    def part(self) -> Any:
        """What it declares, as a built-in part does. It cannot run."""
        return self.kind.part(None, self.name, self.asks)


def _own_modules(path: Path, source: str) -> dict[str, Path]:
    """What the file imports from beside it or from PYTHONPATH, installed packages aside."""
    listed = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    folders = [path.parent, *(Path(entry) for entry in listed if "-packages" not in entry)]
    reserved = {"pilotlab", *sys.stdlib_module_names}
    return reachable(source.encode(), folders, lambda name: name.split(".")[0] not in reserved)


def _matches(pattern: str, include_hidden: bool = False) -> list[Path]:
    """Unlike `Path.glob`, this follows links to folders."""
    found = glob.glob(pattern, recursive=True, include_hidden=include_hidden)  # noqa: PTH207
    return sorted(map(Path, found))


def _data_files(data: Sequence[str]) -> list[Path]:
    """A folder stands for all files in it."""
    files: list[Path] = []
    for given in data:
        if not (matches := [Path(given)] if Path(given).exists() else _matches(given)):
            raise PilotlabError(f"{given}, which `data` names, is not a file that exists.")
        for match in matches:
            inside = _matches(f"{glob.escape(str(match))}/**", include_hidden=True)
            files += filter(Path.is_file, [match, *inside])
    return list(dict.fromkeys(files))


def _digest(source: str, modules: Mapping[str, Path], data_files: Sequence[Path]) -> str:
    """A function may go by its files' names, so those count as their contents do."""
    parts = {"": source.encode()} | {name: read_bytes(file) for name, file in modules.items()}
    for path in data_files:
        with path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        parts[f"data {path.as_posix()}"] = content.encode()
    return digest_of(parts)


def _from_working_folder(path: Path) -> str:
    """So that moving a project's folder changes none of its jobs' inputs."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


class _FreshLoader(SourceFileLoader):
    """Python would trust its bytecode after an edit that kept the file's size and date."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


@dataclass(frozen=True)
class _Finder:
    """Imports the very files that are in the digest."""

    modules: Mapping[str, Path]

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        file = str(self.modules[name].absolute())
        return spec_from_file_location(name, file, loader=_FreshLoader(name, file))


def examine(
    kind: Kind, name: str, path: Path, function: str | None, data: Sequence[str]
) -> CustomFunction:
    """Find the function: the one asked for, the one of that name, or the only one."""
    source = read_text(path)
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        raise PilotlabError(f"{path} is not valid Python: {error}.") from None
    functions = functions_of(tree)
    defined = {node.name for node in tree.body if isinstance(node, ast.FunctionDef)}
    public = [key for key in functions if not key.startswith("_")]
    candidates = [key for key in public if key in defined] or public
    alike = [key for key in functions if plain_name(key) == plain_name(name)]
    chosen = function or next(iter(alike or (candidates if len(candidates) == 1 else [])), name)
    if chosen not in functions:
        raise PilotlabError(
            f"{path} defines no function {chosen}. Its functions: {', '.join(public) or 'none'}. "
            "Name one with {path: …, function: …}."
        )
    if (parameters := functions[chosen]) is None:
        raise PilotlabError(
            f"{path} makes {chosen} in a way that hides its parameters until the file runs. "
            "Write a def that names them and calls it."
        )
    required = [key for key, is_required in parameters.items() if is_required]
    modules, data_files = _own_modules(path, source), _data_files(data)
    return CustomFunction(
        kind,
        name,
        chosen,
        kind.asks(name, required, parameters),
        _digest(source, modules, data_files),
        str(path),
        tuple(data),
        tuple(map(_from_working_folder, [path, *modules.values(), *data_files])),
    )


def load(name: str, code: CodeIdentity, path: str, data: Sequence[str]) -> Callable[..., Any]:
    """Run the file, if it and what it reads are still as they were examined."""
    source = read_text(Path(path))
    modules = _own_modules(Path(path), source)
    if _digest(source, modules, _data_files(data)) != code.digest:
        raise PilotlabError(
            f"{path}, a module of it or its data changed while the workflow ran. Run it again."
        )
    for imported in modules:  # a notebook may have loaded an earlier version
        sys.modules.pop(imported, None)
    sys.meta_path.insert(0, _Finder(modules))
    sys.path.append(str(Path(path).absolute().parent))
    module = sys.modules[f"pilotlab_user_{code.digest}"] = ModuleType(
        f"pilotlab_user_{code.digest}"
    )
    module.__file__ = path
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        raise PilotlabError(f"The {name} failed as {path} loaded: {error!r}") from error
    function: Callable[..., Any] = getattr(module, code.function)
    return function
