"""Which source files a Python file imports, found without running any."""

import ast
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from pilotlab.readers.text import read_bytes

_BY_NAME = ("import_module", "__import__")


@lru_cache(maxsize=1024)
def _imported_names(source: bytes, package: str) -> tuple[str, ...]:
    """Every dotted name that may be a module, wherever in the file its import stands."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return ()  # importing it will say so
    names: list[str] = []
    for node in ast.walk(tree):
        match node:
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
