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


def with_warnings(arranged: Arranged) -> Complex:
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
    """Build a codebook of a built-in family.

    Parameters
    ----------
    name
        The family, such as "mub" or "designed". docs/reference/codebooks.md lists them.
    cells
        J, the number of cells.
    pilot_length
        Q, the symbols in a code.
    codes
        Codes in each cell. The default is `pilot_length`.
    seed
        Of a family that is random, or that is found by a search.
    effort
        Scales the work of a search.
    network
        The config's `network` keys, for a family that is fitted to a layout or a gain map.

    Returns
    -------
    numpy.ndarray
        Complex, over (cell, symbol, code). Each code has norm one.

    Examples
    --------
    >>> import pilotlab
    >>> pilotlab.codebook("mub", cells=4, pilot_length=3).shape
    (4, 3, 3)
    """
    sizes = {"cells": cells, "pilot_length": pilot_length, "codes": codes}
    spec, gain_map = arguments.codebook_spec(name, network, **sizes, seed=seed, effort=effort)
    return codebooks_for({spec: gain_map})[spec].copy()


def read_codebook(
    path: str | os.PathLike[str],
    *,
    cells: int | None = None,
    pilot_length: int | None = None,
    axes: str | None = None,
    variable: str | None = None,
    parts: str | None = None,
) -> Complex:
    """Read a codebook from a file. Whatever had to be assumed or normalised comes as a warning.

    Parameters
    ----------
    path
        A NetCDF, NumPy, MATLAB, Octave, HDF5, Excel or text file.
    cells
        J, which says where each cell ends in a flat matrix.
    pilot_length
        Q, which says which axis is the symbols.
    axes
        The file's order of axes, such as "symbol,code,cell".
    variable
        Which array or sheet to read. "A,B" names the real and the imaginary part.
    parts
        Where a real array has its imaginary parts: "none", "blocks", "blocks_by_cell" or
        "interleaved".

    Returns
    -------
    numpy.ndarray
        Complex, over (cell, symbol, code). Each code has norm one.

    Examples
    --------
    >>> import pilotlab
    >>> pilotlab.write_codebook("pilots.csv", pilotlab.codebook("mub"))
    >>> pilotlab.read_codebook("pilots.csv").shape
    (7, 7, 7)
    """
    hints = arguments.file_hints(
        cells=cells, pilot_length=pilot_length, axes=axes, variable=variable, parts=parts
    )
    return with_warnings(codebook_files.read(Path(path).expanduser(), hints))


def write_codebook(path: str | os.PathLike[str], codebook: ArrayLike) -> None:
    """Save a codebook.

    Parameters
    ----------
    path
        Its ending chooses the format: .nc, .npy, .mat or .csv.
    codebook
        An array (cell, symbol, code).

    Examples
    --------
    >>> import pilotlab
    >>> pilotlab.write_codebook("pilots.mat", pilotlab.codebook("mub"))
    """
    path = Path(path).expanduser()
    writer_for(path)(path, with_warnings(from_array(codebook)), {"name": "array", "seed": 0})
