"""Where a study's own codebooks, functions and gain map come from."""

from functools import cache
from pathlib import Path

from pilotlab.codebooks.arranging import Arranged, Hints
from pilotlab.codebooks.own_codebook import CODEBOOK_KIND
from pilotlab.config import map_cache
from pilotlab.config.study import FunctionFile
from pilotlab.readers import codebook_files, function_files
from pilotlab.readers.function_files import CustomFunction
from pilotlab.readers.maps.hints import MapHints
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.prepared import KINDS

ALL_KINDS = {"codebook": CODEBOOK_KIND, **KINDS}


class Files:
    """Reads them from disk. `compare` has a subclass that also knows objects in memory."""

    def __init__(self) -> None:
        self._prepare = cache(map_cache.prepare)  # studies often share a map

    def gain_map(self, paths: tuple[str, ...], hints: MapHints) -> tuple[GainMap, Path | None]:
        return self._prepare(paths, hints)

    def codebook(self, path: Path, hints: Hints) -> Arranged:
        return codebook_files.read(path, hints)

    def is_function(self, file: FunctionFile) -> bool:
        """Whether a codebook's file holds a function, and not numbers."""
        return Path(file.path).suffix.lower() == ".py"

    def function(self, kind: str, name: str, file: FunctionFile) -> CustomFunction:
        return function_files.examine(
            ALL_KINDS[kind], name, Path(file.path), file.function, file.data or ()
        )
