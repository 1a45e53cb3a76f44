"""A user's file with a function. Checking a config only parses it; simulation jobs run it."""

import ast
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from pilotlab.model.case import OwnCode
from pilotlab.model.errors import PilotlabError
from pilotlab.model.options import Option
from pilotlab.model.values import plain_name
from pilotlab.storage.imports import digest_of, reachable
from pilotlab.storage.text import read_bytes, read_text

# From a name, and a function's required and optional parameters.
OptionsRead = Callable[[str, list[str], list[str]], tuple[Option[Any], ...]]


@dataclass(frozen=True)
class OwnFunction:
    name: str
    code: OwnCode
    options: tuple[Option[Any], ...]
    required: tuple[str, ...]  # its parameters that have no default

    @property
    def takes_error_covariance(self) -> bool:
        return "error_covariance" in self.required


def _own_modules(path: Path, source: str) -> dict[str, Path]:
    """What the file imports from beside it or from PYTHONPATH, installed packages aside."""
    listed = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    folders = [path.parent, *(Path(entry) for entry in listed if "-packages" not in entry)]
    reserved = {"pilotlab", *sys.stdlib_module_names}
    return reachable(source.encode(), folders, lambda name: name.split(".")[0] not in reserved)


def _digest(source: str, modules: Mapping[str, Path]) -> str:
    return digest_of({"": source.encode()} | {n: read_bytes(file) for n, file in modules.items()})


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


def examine(name: str, path: Path, function: str | None, options_read: OptionsRead) -> OwnFunction:
    """Find the function: the one asked for, the one of that name, or the only one."""
    source = read_text(path)
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        raise PilotlabError(f"{path} is not valid Python: {error}.") from None
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    public = [key for key in functions if not key.startswith("_")]
    alike = [key for key in functions if plain_name(key) == plain_name(name)]
    chosen = function or next(iter(alike or (public if len(public) == 1 else [])), name)
    if chosen not in functions:
        raise PilotlabError(
            f"{path} defines no function {chosen}. Its functions: {', '.join(public) or 'none'}. "
            "Name one with {path: …, function: …}."
        )
    arguments = functions[chosen].args
    names = [argument.arg for argument in arguments.posonlyargs + arguments.args]
    required = names[: len(names) - len(arguments.defaults)] + [
        argument.arg
        for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
        if default is None
    ]
    names += [argument.arg for argument in arguments.kwonlyargs]
    code = OwnCode(chosen, _digest(source, _own_modules(path, source)))
    return OwnFunction(name, code, options_read(name, required, names), tuple(required))


def load(name: str, path: Path, code: OwnCode) -> Callable[..., Any]:
    source = read_text(path)
    modules = _own_modules(path, source)
    if _digest(source, modules) != code.digest:
        raise PilotlabError(
            f"{path} or a module of it changed while the workflow ran. Run it again."
        )
    for imported in modules:  # a notebook may have loaded an earlier version
        sys.modules.pop(imported, None)
    sys.meta_path.insert(0, _Finder(modules))
    sys.path.append(str(path.absolute().parent))
    module = sys.modules[f"pilotlab_user_{code.digest}"] = ModuleType(
        f"pilotlab_user_{code.digest}"
    )
    module.__file__ = str(path)
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        raise PilotlabError(f"The {name} failed as {path} loaded: {error!r}") from error
    function: Callable[..., Any] = getattr(module, code.function)
    return function
