"""Write one variable in MATLAB's format of version 5.

SciPy's writer gives text as UTF-8 with a length in characters, which Octave cuts short. MATLAB's
own files have UTF-16, which every reader takes.
"""

import re
import struct
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.model.greek import GREEK
from pilotlab.results.atomic import replacing

MOST_BYTES = 2**31 - 2**24  # of numbers in a variable, with room for its text and its headers
_LONGEST_NAME = 63
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16 = 1, 5, 6, 9, 14, 17  # the types of data
_CELL, _STRUCT, _CHAR, _NUMBERS = 1, 2, 4, 6  # the classes of arrays
_IS_COMPLEX, _UINT8, _LOGICAL = 0x800, 2, 0x209


def _in_letters(name: str) -> str:
    """The name "5th" becomes x5th, and "η b" becomes eta_b."""
    signs = (
        sign for sign in unicodedata.normalize("NFKD", name) if not unicodedata.combining(sign)
    )
    spelled = "".join(GREEK.get(sign, sign) for sign in signs)
    return re.sub("^(?![A-Za-z])", "x", re.sub("[^A-Za-z0-9]", "_", spelled))[:_LONGEST_NAME]


def field_names(names: Iterable[str], reserved: Collection[str] = ()) -> dict[str, str]:
    """Give each name a valid one of its own. Those that are valid already keep theirs."""
    wanted, taken = {name: _in_letters(name) for name in names}, {*reserved}
    for name in sorted(wanted, key=lambda name: wanted[name] != name):
        stem, count = wanted[name][: _LONGEST_NAME - 7], 1
        while wanted[name] in taken:
            wanted[name], count = f"{stem}_{count}", count + 1
        taken.add(wanted[name])
    return wanted


def _element(kind: int, *parts: bytes) -> list[bytes]:
    size = sum(map(len, parts))
    return [struct.pack("<II", kind, size), *parts, bytes(-size % 8)]


def _parts(value: Any) -> tuple[int, tuple[int, ...], list[bytes]]:
    """Return a value's class, shape and data. A mapping is a struct, and texts are a cell array."""
    if isinstance(value, Mapping):
        names = b"".join(name.encode().ljust(_LONGEST_NAME + 1, b"\0") for name in value)
        data = [struct.pack("<HHi", _INT32, 4, _LONGEST_NAME + 1), *_element(_INT8, names)]
        return _STRUCT, (1, 1), data + [part for item in value.values() for part in _matrix(item)]
    if value is None or isinstance(value, str):
        text = (value or "").encode("utf-16-le")
        return _CHAR, (int(bool(text)), len(text) // 2), _element(_UTF16, text)
    values = np.asarray(value)
    shape = (*values.shape, 1, 1)[: max(values.ndim, 2)]
    if values.dtype.kind == "b":
        return _LOGICAL, shape, _element(_UINT8, values.tobytes("F"))
    if values.dtype.kind in "iufc":
        is_complex = values.dtype.kind == "c"
        halves = (values.real, values.imag) if is_complex else (values,)
        data = [p for half in halves for p in _element(_DOUBLE, half.astype("<f8").tobytes("F"))]
        return _NUMBERS | _IS_COMPLEX * is_complex, shape, data
    if not values.ndim:
        return _parts(str(values.astype(str)))
    return _CELL, shape, [part for item in values.ravel("F") for part in _matrix(item)]


def _matrix(value: Any, name: str = "") -> list[bytes]:
    flags, shape, data = _parts(value)
    return _element(
        _MATRIX,
        *_element(_UINT32, struct.pack("<II", flags, 0)),
        *_element(_INT32, struct.pack(f"<{len(shape)}i", *shape)),
        *_element(_INT8, name.encode()),
        *data,
    )


def write_variable(path: Path, name: str, value: Any) -> None:
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        file.write(b"MATLAB 5.0 MAT-file, written by pilotlab".ljust(116) + bytes(8) + b"\0\1IM")
        file.writelines(_matrix(value, name))
