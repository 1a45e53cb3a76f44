"""Where a study's own codebooks, functions and gain map come from."""

from functools import cache
from pathlib import Path
from typing import Any

from pilotlab.codebooks.arranging import Arranged, Hints
from pilotlab.config import maps
from pilotlab.config.model import FunctionFile
from pilotlab.deployment.gain_map import GainMap
from pilotlab.engine import own_assignment, own_scheme
from pilotlab.engine.assignment import ASSIGNMENTS
from pilotlab.engine.schemes import SCHEMES
from pilotlab.storage import codebook_files, own_functions
from pilotlab.storage.maps.hints import MapHints
from pilotlab.storage.own_functions import OptionsRead, OwnFunction

# Each kind of function: its built-in ones, and which options a user's reads.
FUNCTIONS: dict[str, tuple[dict[str, Any], OptionsRead]] = {
    "scheme": (SCHEMES, own_scheme.options_read),
    "assignment": (ASSIGNMENTS, own_assignment.options_read),
}


class Files:
    """The workflow's answer. A notebook has its own."""

    def __init__(self) -> None:
        self._prepare = cache(maps.prepare)  # studies often share a map

    def gain_map(self, paths: tuple[str, ...], hints: MapHints) -> tuple[GainMap, Path | None]:
        return self._prepare(paths, hints)

    def codebook(self, path: Path, hints: Hints) -> Arranged:
        return codebook_files.read(path, hints)

    def function(self, kind: str, name: str, file: FunctionFile) -> OwnFunction:
        return own_functions.examine(name, Path(file.path), file.function, FUNCTIONS[kind][1])
