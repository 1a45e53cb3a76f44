"""A user's file with a function. Checking a config only parses it; simulation jobs run it."""

import ast
import glob
import hashlib
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from pilotlab.model.case import CodeIdentity
from pilotlab.model.errors import PilotlabError
from pilotlab.model.training import ITS_MODEL
from pilotlab.model.values import plain_name
from pilotlab.readers.fit_sources import fit_of, source_of_fit
from pilotlab.readers.imported_files import reachable
from pilotlab.readers.own_imports import OwnImports
from pilotlab.readers.signatures import functions_of
from pilotlab.readers.source_digests import digest_of
from pilotlab.readers.text import read_bytes, read_text
from pilotlab.simulation.own.callables import Trained
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.own.torch_modules import plain_function


@dataclass(frozen=True)
class CustomFunction:
    """A user's function, as far as it is known without running it."""

    kind: Kind
    name: str
    function: str  # its name in its file
    asks: frozenset[str]  # the parameters that pilotlab fills
    required: frozenset[str]  # the parameters without a default
    digest: str | None = None  # a function in memory has neither this nor a path
    path: str = ""
    data: tuple[str, ...] = ()  # the files, folders or patterns that it says it reads
    files: tuple[str, ...] = ()  # all whose content is in its digest
    in_memory: Callable[..., Any] | None = field(default=None, compare=False)
    fit: "CustomFunction | None" = None  # if it is trained
    fit_digest: str | None = None  # if it is a fit: of just the code that it can run

    @property
    def code(self) -> CodeIdentity:
        return CodeIdentity(self.function, self.fit_digest or self.digest, tuple(sorted(self.asks)))

    @cached_property
    def unloaded(self) -> OwnFunction:
        """It declares what a built-in part does, but cannot run."""
        return OwnFunction(self.kind, self.name, self.asks)

    @cached_property
    def loaded(self) -> OwnFunction:
        if self.in_memory is not None:  # a callable object may be false, as an empty network is
            return OwnFunction.of(self.kind, self.name, self.in_memory)
        code = CodeIdentity(self.function, self.digest)
        return OwnFunction.of(self.kind, self.name, load(self.name, code, self.path, self.data))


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
    trained = [key for key in public if fit_of(tree, key)]
    candidates = trained or [key for key in public if key in defined] or public
    alike = [key for key in functions if plain_name(key) == plain_name(name)]
    if len(trained) == 1 and alike and "model" in (functions[alike[0]] or ()):
        alike = trained  # which has been made from the function of that name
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
    modules, data_files = _own_modules(path, source), _data_files(data)
    digest = _digest(source, modules, data_files)
    files = tuple(map(_from_working_folder, [path, *modules.values(), *data_files]))

    def described(kind: Kind, function: str, parameters: Mapping[str, bool]) -> CustomFunction:
        required = frozenset(key for key, is_required in parameters.items() if is_required)
        asks = kind.asks(name, required, parameters)
        return CustomFunction(
            kind, name, function, asks, required, digest, str(path), tuple(data), files
        )

    found = described(kind, chosen, parameters)
    if ITS_MODEL not in parameters:
        return found
    fit = described(kind.of_fit, fit_name := fit_of(tree, chosen), functions[fit_name] or {})
    fit_digest = _digest(source_of_fit(tree, fit_name), modules, data_files)
    return replace(found, fit=replace(fit, fit_digest=fit_digest))


def _checked_files(
    code: CodeIdentity, path: str, data: Sequence[str]
) -> tuple[str, dict[str, Path]]:
    """Return the file's source and modules, if they and its data are as they were examined."""
    source = read_text(Path(path))
    modules = _own_modules(Path(path), source)
    if _digest(source, modules, _data_files(data)) != code.digest:
        raise _changed(path)
    return source, modules


def _changed(path: str) -> PilotlabError:
    return PilotlabError(
        f"{path}, a module of it or its data changed while the workflow ran. Run it again."
    )


@contextmanager
def unchanged(code: CodeIdentity, path: str, data: Sequence[str]) -> Iterator[None]:
    """Fail at the end of the block if a file has been edited, even if it has been edited back.

    A function may read its data and import its modules at any time, so its results are then those
    of no one version.
    """

    def dates() -> list[int]:
        _, modules = _checked_files(code, path, data)
        return [file.stat().st_mtime_ns for file in (*modules.values(), *_data_files(data))]

    before = dates()
    yield
    if dates() != before:
        raise _changed(path)


def load(name: str, code: CodeIdentity, path: str, data: Sequence[str]) -> Callable[..., Any]:
    """Run the file, if it and what it reads are still as they were examined."""
    source, modules = _checked_files(code, path, data)
    imports, module = (
        OwnImports(Path(path).parent, modules),
        ModuleType(f"pilotlab_user_{code.digest}"),
    )
    sys.modules[module.__name__], module.__file__ = module, path
    try:
        with imports.in_force():
            exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        raise PilotlabError(f"The {name} failed as {path} loaded: {error!r}") from error
    if isinstance(found := eval(code.function, vars(module)), Trained):
        found.part = imports.around(plain_function(found.part))
        return found
    return imports.around(plain_function(found))
