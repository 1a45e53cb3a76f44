"""A table's column that may hold words beside numbers: names, dates, or "no signal"."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.readers.formats import spelling

_LEVEL = re.compile(r"(?<=\d)\s*dBm?$", re.I)


def number(cell: str) -> complex | None:
    """As in `spelling`, but "-82 dBm" is a number, and a station named I is not."""
    if cell == "I":
        return None
    return spelling.number(_LEVEL.sub("", unicodedata.normalize("NFKC", cell)))


def parse(cells: Sequence[str]) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """Its numbers, with NaN elsewhere. And if any field is a word, all fields as text."""
    found = {cell: number(cell) for cell in set(cells)}
    blanks = {cell for cell, value in found.items() if value is None and spelling.is_missing(cell)}
    values = np.array([np.nan if found[cell] is None else found[cell] for cell in cells])
    if all(value is not None or cell in blanks for cell, value in found.items()):
        return values, None
    blanks |= {cell for cell, value in found.items() if value != value}  # "NaN"
    return values, np.array(["" if cell in blanks else cell for cell in cells], dtype=object)


def as_text(values: NDArray[Any]) -> NDArray[Any]:
    return np.array(["" if np.isnan(v) else f"{v:.15g}" for v in values.real], dtype=object)
