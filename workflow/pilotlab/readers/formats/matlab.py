"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io.matlab import MatlabOpaque, loadmat, matfile_version, varmats_from_mat, whosmat
from scipy.sparse import issparse

from pilotlab.readers.formats.contents import (
    Cells,
    Contents,
    Node,
    Unreadable,
    check_size,
    gathered,
    numbers,
)


def _field(opaque: Any, *spellings: str) -> str:
    """SciPy's versions differ in what they call an object's name and class."""
    for spelling in set(spellings) & set(opaque.dtype.names):
        value = np.ravel(opaque[spelling])[0]
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return ""


def _node(value: Any) -> Node:
    if issparse(value):
        return numbers(value.toarray())
    if isinstance(value, MatlabOpaque):  # a string, a table, a datetime: only MATLAB reads these
        kind = _field(value, "s2", "_Class")
        return "" if kind == "string" else Unreadable(f"a MATLAB {kind or 'object'}")
    if type(value) is not np.ndarray:  # an object or a function
        return "" if type(value).__name__ == "MatlabFunction" else None
    if value.dtype.kind == "U":
        return " ".join(value.flat)
    if fields := value.dtype.names:
        structs = value.ravel(order="F")
        return Cells(value.shape, [{key: _node(item[key]) for key in fields} for item in structs])
    if value.dtype.kind == "O":
        return Cells(value.shape, [_node(item) for item in value.ravel(order="F")])
    return numbers(value)


def _variables(stream: IO[bytes]) -> Iterator[tuple[str, Node]]:
    with suppress(TypeError):  # SciPy cannot list an object, which has no size
        for _, shape, _ in whosmat(stream):
            check_size(shape)
    for name, value in loadmat(stream).items():
        if not name.startswith("__"):
            stored_name = _field(value, "s0") if isinstance(value, MatlabOpaque) else ""
            yield stored_name or name, _node(value)


def read(path: Path) -> Contents:
    """A variable at a time, since SciPy gives all objects one name, None."""
    with path.open("rb") as file:
        is_version_4 = matfile_version(file)[0] == 0
        streams = [file] if is_version_4 else [stream for _, stream in varmats_from_mat(file)]
        tree = {name: node for stream in streams for name, node in _variables(stream)}
    return gathered(tree, from_matlab=True)
