"""Where a study's own codebooks, functions and gain map come from."""

from functools import cache
from pathlib import Path
from typing import Any

from pilotlab.codebooks.arranging import Arranged, Hints
from pilotlab.config import map_cache
from pilotlab.config.study import FunctionFile
from pilotlab.readers import codebook_files, function_files
from pilotlab.readers.function_files import CustomFunction, OptionsRead
from pilotlab.readers.maps.hints import MapHints
from pilotlab.simulation.assignment import custom_assignment
from pilotlab.simulation.assignment.methods import ASSIGNMENTS
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.precoding import custom_scheme
from pilotlab.simulation.precoding.schemes import SCHEMES

# Each kind of function: its built-in ones, and which options a user's reads.
FUNCTIONS: dict[str, tuple[dict[str, Any], OptionsRead]] = {
    "scheme": (SCHEMES, custom_scheme.options_read),
    "assignment": (ASSIGNMENTS, custom_assignment.options_read),
}


class Files:
    """Reads them from disk. `compare` has a subclass that also knows objects in memory."""

    def __init__(self) -> None:
        self._prepare = cache(map_cache.prepare)  # studies often share a map

    def gain_map(self, paths: tuple[str, ...], hints: MapHints) -> tuple[GainMap, Path | None]:
        return self._prepare(paths, hints)

    def codebook(self, path: Path, hints: Hints) -> Arranged:
        return codebook_files.read(path, hints)

    def function(self, kind: str, name: str, file: FunctionFile) -> CustomFunction:
        return function_files.examine(
            name, Path(file.path), file.function, file.data or (), FUNCTIONS[kind][1]
        )
