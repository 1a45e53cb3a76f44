"""Which source files a Python file imports, found without running any."""

import ast
import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from pilotlab.model.locations import LIBRARY, ROOT
from pilotlab.readers.text import read_bytes

_BY_NAME = ("import_module", "__import__")
_MAY_IMPORT = (ast.Import, ast.ImportFrom, ast.Call)


_parse = lru_cache(maxsize=1024)(ast.parse)


@lru_cache(maxsize=1024)
def _imported_names(source: bytes, package: str) -> tuple[str, ...]:
    """Every dotted name that may be a module, wherever in the file its import stands."""
    try:
        tree = _parse(source)
    except (SyntaxError, ValueError):
        return ()  # importing it will say so
    names: list[str] = []
    for node in ast.walk(tree):
        match node if isinstance(node, _MAY_IMPORT) else None:  # which is quicker than the cases
            case ast.Import(aliases):
                names += [alias.name for alias in aliases]
            case ast.ImportFrom(module, aliases, level):
                above = package.split(".")[: package.count(".") + 2 - level] if level else []
                base = ".".join(filter(None, [*above, module]))
                names += [base, *(f"{base}.{alias.name}".lstrip(".") for alias in aliases)]
            case ast.Call(
                ast.Name(called) | ast.Attribute(_, called), [ast.Constant(str(name)), *_]
            ) if called in _BY_NAME:
                names.append(name)
    return tuple(names)


def _files_of(name: str, folders: Sequence[Path]) -> Iterator[tuple[str, Path]]:
    """A module and the packages above it, as Python would find them in these folders."""
    parts = name.split(".")
    for depth, part in enumerate(parts if all(map(str.isidentifier, parts)) else (), start=1):
        forms = (f"{part}/__init__.py", f"{part}.py")
        file = next((f / form for f in folders for form in forms if (f / form).is_file()), None)
        if file:
            yield ".".join(parts[:depth]), file
            folders = [file.parent] * (file.name == "__init__.py")
        else:
            folders = [folder / part for folder in folders if (folder / part).is_dir()]


def reachable(
    source: bytes, folders: Sequence[Path], follows: Callable[[str], bool]
) -> dict[str, Path]:
    """Module → file, for all that the source imports from these folders, directly or not."""
    found: dict[str, Path] = {}
    waiting, seen = list(_imported_names(source, "")), set()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        for module, file in _files_of(name, folders):
            if module not in found and follows(module):
                found[module] = file
                package = module if file.name == "__init__.py" else module.rpartition(".")[0]
                waiting += _imported_names(read_bytes(file), package)
    return found


def digest_of(sources: Mapping[str, bytes]) -> str:
    """The same wherever the files lie, and whatever their dates and line ends."""
    digest = hashlib.sha256()
    for name, source in sorted(sources.items()):
        digest.update(os.fsencode(name) + source.replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _code(node: Any) -> str:
    """Spell a syntax tree without its docstrings, in the same way for every version of Python."""
    if isinstance(node, list):
        return "".join([_code(item) for item in node])
    if isinstance(node, ast.Constant):
        return f"{node.value!a},"
    if not isinstance(node, ast.AST):
        return f"{node!a},"
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    # Later versions have more fields, which are empty in code that earlier ones can run.
    children = [(name, child) for name in node._fields if (child := getattr(node, name, None))]
    fields = [f"{name}:{code}" for name, child in children if (code := _code(child))]
    return f"{type(node).__name__}({''.join(fields)})"


@cache
def _content(path: Path) -> bytes:
    """Return what decides a file's effect. For Python, that is not its comments or its layout."""
    source = path.read_bytes()
    return _code(_parse(source)).encode() if path.suffix == ".py" else source


@cache
def library_digest(module: str) -> str:
    """Of a module of pilotlab, and all of pilotlab that it imports, directly or not."""
    # The package's own __init__ names the whole interface, which no job loads.
    files = reachable(
        f"import {module}".encode(), [LIBRARY.parent], lambda m: m.startswith("pilotlab.")
    )
    # A module's data, such as the catalogue of designs, lies beside it under the same name.
    beside = ((f"{name}.npz", path.with_suffix(".npz")) for name, path in files.items())
    files |= {name: path for name, path in beside if path.exists()}
    if "pilotlab.report.page" in files:
        templates = (ROOT / "report").glob("[!.]*")
        files |= {path.name: path for path in templates if path.suffix in (".html", ".css", ".js")}
    contents = {name: _content(path) for name, path in files.items()}
    _parse.cache_clear()  # so many objects would slow every garbage collection
    return digest_of(contents)
