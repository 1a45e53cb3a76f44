"""Give each file of the user's its own modules, so that two files may each have a `utils`."""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from itertools import accumulate
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_ONE_FILE_AT_A_TIME = threading.RLock()  # since Python has one table of modules for all threads


class _FreshLoader(SourceFileLoader):
    """Python would trust its bytecode after an edit that kept the file's size and date."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class OwnImports:
    """The modules that one file imports from its folder: the very files that are in its digest."""

    def __init__(self, folder: Path, files: Mapping[str, Path]) -> None:
        self._folder = str(folder.absolute())
        self._files = {name: str(file.absolute()) for name, file in files.items()}
        # A folder without an __init__.py is a package too, and has no file.
        self._names = {
            part for name in files for part in accumulate(name.split("."), "{}.{}".format)
        }
        self._imported: dict[str, ModuleType] = {}

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self._files:
            return None
        return spec_from_file_location(
            name, self._files[name], loader=_FreshLoader(name, self._files[name])
        )

    def _swap(self, modules: Mapping[str, ModuleType]) -> dict[str, ModuleType]:
        removed = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(modules)
        return removed

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Within the block, these names stand for this file's modules and for no others."""
        with _ONE_FILE_AT_A_TIME:
            others = self._swap(self._imported)
            sys.meta_path.insert(0, self)
            sys.path.append(self._folder)
            try:
                yield
            finally:
                sys.path.remove(self._folder)
                sys.meta_path.remove(self)
                self._imported = self._swap(others)

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return the function with these modules in force, for the imports in its body."""

        @wraps(function, updated=())
        def call(*model: Any, **arguments: Any) -> Any:
            with self.in_force():
                return function(*model, **arguments)

        return call
