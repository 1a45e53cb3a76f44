"""A user's codebook, from any supported layout to (cell, symbol, code) with unit-norm columns."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pilotlab.arrays import Complex, unit_columns
from pilotlab.errors import PilotlabError
from pilotlab.storage.codebook_formats import (
    MATLAB_AXES,
    NUMPY_AXES,
    READERS,
    WRITERS,
    Hints,
    Stored,
)
from pilotlab.storage.netcdf import Settings

MAX_CODES = 20_000
_NORM_TOLERANCE = 1e-12
_AXIS_WORDS = {"j": "cell", "q": "symbol", "k": "code"}

Handler = TypeVar("Handler")


@dataclass(frozen=True)
class Loaded:
    codebook: Complex
    notices: list[str]  # what was assumed or changed


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def _parse_axes(text: str, dimensions: int) -> tuple[str, ...]:
    words = re.findall(r"[a-z]+", text.lower().replace(" x ", " "))
    axes = tuple(_AXIS_WORDS.get(word, word.removesuffix("s")) for word in words)
    wanted = NUMPY_AXES[-dimensions:]
    if sorted(axes) != sorted(wanted):
        raise PilotlabError(
            f"has {dimensions} axes, so axes = {text!r} will not do. "
            f"Give {','.join(wanted)} in the file's order."
        )
    return axes


def _wanted(hints: Hints) -> str:
    sizes = {"cells": hints.cells, "pilot_length": hints.pilot_length}
    return " and ".join(f"{key} = {size}" for key, size in sizes.items() if size)


def _from_cube(stored: Stored, hints: Hints) -> Complex:
    """The stated order of axes; else the one that fits the sizes; else the format's habit."""
    shape = stored.values.shape
    if hints.axes or stored.declared:
        orders = [_parse_axes(hints.axes, 3) if hints.axes else stored.axes]
    else:
        orders = list(dict.fromkeys([stored.axes, NUMPY_AXES, MATLAB_AXES]))
    fitting = [
        order
        for order in orders
        if hints.cells in (None, shape[order.index("cell")])
        and hints.pilot_length in (None, shape[order.index("symbol")])
    ]
    if not fitting:
        read_as = " or ".join(f"({', '.join(order)})" for order in orders)
        raise PilotlabError(
            f"has the size {_size(shape)}, which as {read_as} does not fit {_wanted(hints)}."
        )
    if len(fitting) > 1 or fitting[0] != orders[0]:
        stored.notices.append(
            f"Assumed that the axes of the {_size(shape)} array are ({', '.join(fitting[0])}). "
            "Set `axes` if they are not."
        )
    cube: Complex = stored.values.transpose([fitting[0].index(axis) for axis in NUMPY_AXES])
    return cube


def _from_flat(stored: Stored, hints: Hints) -> Complex:
    """Q × (J·codes), cell after cell; its transpose if only that fits."""
    matrix = stored.values
    if hints.axes:
        matrix = matrix if _parse_axes(hints.axes, 2)[0] == "symbol" else matrix.T
    elif len(matrix) != hints.pilot_length == matrix.shape[1]:
        matrix = matrix.T
        stored.notices.append("Assumed that each row is a code, as only that fits pilot_length.")
    symbols, total = matrix.shape
    if stored.cells and hints.cells not in (None, stored.cells):
        raise PilotlabError(f"has {stored.cells} cells by its header, not {hints.cells}.")
    cells = hints.cells or stored.cells or total
    if total % cells or hints.pilot_length not in (None, symbols):
        raise PilotlabError(
            f"has the size {_size(stored.values.shape)}, which does not fit {_wanted(hints)}. "
            "A flat matrix has Q rows, and the same number of columns for each cell."
        )
    if not (hints.cells or stored.cells):
        stored.notices.append(
            f"Assumed that each of the {total} columns is a cell of its own. Set `cells` to "
            "group them."
        )
    cube: Complex = matrix.reshape(symbols, cells, -1).swapaxes(0, 1)
    return cube


def arrange(stored: Stored, hints: Hints) -> Loaded:
    """Check and normalise an array. An error's message continues the name of its source."""
    values = stored.values
    if values.dtype.kind not in "iufc" or values.ndim not in (2, 3) or not values.size:
        raise PilotlabError(
            f"is not a codebook: it has the size {_size(values.shape) or 'of a scalar'} and the "
            f"type {values.dtype}. Give numbers as (cell, symbol, code) or as Q × (J·codes)."
        )
    layout = _from_cube if values.ndim == 3 else _from_flat
    codebook = np.array(layout(stored, hints), dtype=complex, order="C")
    if (total := len(codebook) * codebook.shape[2]) > MAX_CODES:
        raise PilotlabError(f"has {total:,} codes. The limit is {MAX_CODES:,}.")
    peaks = np.abs(codebook).max(axis=1, keepdims=True)
    for fault, found in (("NaN or infinity", ~np.isfinite(peaks)), ("only zeros", peaks == 0)):
        if found.any():
            cell, _, code = np.argwhere(found)[0] + 1
            raise PilotlabError(f"has {fault} in code {code} of cell {cell} (counting from 1).")
    scaled = codebook / peaks  # so that no square overflows
    norms = peaks * np.linalg.norm(scaled, axis=1, keepdims=True)
    if np.abs(norms - 1).max() > _NORM_TOLERANCE:
        codebook = unit_columns(scaled)
        stored.notices.append(
            f"Normalised the columns, whose norms were {norms.min():.9g} to {norms.max():.9g}."
        )
    return Loaded(codebook, stored.notices)


def from_array(values: Any, hints: Hints) -> Loaded:
    """An array in memory: (cell, symbol, code), or flat."""
    try:
        return arrange(Stored(np.asarray(values), declared=True), hints)
    except ValueError as error:
        raise PilotlabError(f"The codebook array {error}") from None


def content_digest(codebook: Complex) -> str:
    """Of the numbers, so that saving the same codebook another way reruns nothing."""
    return hashlib.sha256((codebook + 0.0).tobytes()).hexdigest()[:16]


def handler_for(path: Path, handlers: Mapping[str, Handler]) -> Handler:
    if path.suffix.lower() not in handlers:
        raise PilotlabError(f"{path} has no known ending. Use one of {', '.join(handlers)}.")
    return handlers[path.suffix.lower()]


def read(path: Path, hints: Hints) -> Loaded:
    if not path.is_file():
        raise PilotlabError(f"{path} is not a file that exists.")
    reader = handler_for(path, READERS)
    try:
        loaded = arrange(reader(path, hints), hints)
    except PilotlabError as error:
        raise PilotlabError(f"{path} {error}") from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise PilotlabError(f"{path} cannot be read as a {path.suffix} file: {error}") from None
    return Loaded(loaded.codebook, [f"{path}: {notice}" for notice in loaded.notices])


def write(path: Path, codebook: Complex, settings: Settings) -> None:
    handler_for(path, WRITERS)(path, codebook, settings)
