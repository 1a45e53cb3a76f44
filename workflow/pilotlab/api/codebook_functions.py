"""Building, reading and writing codebooks."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from pilotlab.api.preparation import codebooks_for
from pilotlab.codebooks.arranging import Arranged, from_array
from pilotlab.config import arguments
from pilotlab.model.array_types import Complex
from pilotlab.readers import codebook_files
from pilotlab.results.exports import writer_for


def announced(arranged: Arranged) -> Complex:
    for notice in arranged.notices:
        warnings.warn(notice, stacklevel=3)
    return arranged.codebook


def codebook(
    name: str,
    cells: int = 7,
    pilot_length: int = 7,
    codes: int | None = None,
    seed: int = 1,
    *,
    effort: float = 1.0,
    network: Mapping[str, Any] | None = None,
) -> Complex:
    """Build a codebook: a complex array (cell, symbol, code) with unit-norm columns.

    `codes` is per cell, and defaults to `pilot_length`. `effort` scales the work of the
    families that search. `network` gives the layout or the gain map of those that are planned.
    docs/codebooks.md lists the names.
    """
    sizes = {"cells": cells, "pilot_length": pilot_length, "codes": codes}
    spec, gain_map = arguments.codebook_spec(name, network, **sizes, seed=seed, effort=effort)
    return codebooks_for([spec], gain_map)[spec].copy()


def read_codebook(
    path: str | os.PathLike[str],
    *,
    cells: int | None = None,
    pilot_length: int | None = None,
    axes: str | None = None,
    variable: str | None = None,
    parts: str | None = None,
) -> Complex:
    """Read a codebook file. What had to be assumed or normalised comes as a warning."""
    hints = arguments.file_hints(
        cells=cells, pilot_length=pilot_length, axes=axes, variable=variable, parts=parts
    )
    return announced(codebook_files.read(Path(path).expanduser(), hints))


def write_codebook(path: str | os.PathLike[str], codebook: ArrayLike) -> None:
    """Write an array (cell, symbol, code) as .nc, .npy, .mat or .csv."""
    path = Path(path).expanduser()
    writer_for(path)(path, announced(from_array(codebook)), {"name": "array", "seed": 0})
