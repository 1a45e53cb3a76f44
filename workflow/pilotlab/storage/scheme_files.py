"""A user's scheme file. Checking a config only parses it; simulation jobs run it."""

import ast
import hashlib
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from pilotlab.config.values import plain_name
from pilotlab.engine.plugin import options_read, user_scheme
from pilotlab.engine.schemes import Scheme
from pilotlab.errors import PilotlabError
from pilotlab.storage.text import read_text


@dataclass(frozen=True)
class SchemeSource:
    path: str
    function: str
    digest: str
    options: tuple[str, ...]


def _digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()[:16]


def examine(name: str, path: Path, function: str | None) -> SchemeSource:
    """Find the function: the one asked for, the one named like the scheme, or the only one."""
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
    return SchemeSource(str(path), chosen, _digest(source), options_read(name, required, names))


def load(name: str, path: Path, function: str, digest: str) -> Scheme:
    source = read_text(path)
    if _digest(source) != digest:
        raise PilotlabError(f"{path} changed while the workflow ran. Run it again.")
    module = sys.modules["pilotlab_user_scheme"] = ModuleType("pilotlab_user_scheme")
    module.__file__ = str(path)
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        raise PilotlabError(f"The scheme {name} failed as {path} loaded: {error!r}") from error
    return user_scheme(name, getattr(module, function))
