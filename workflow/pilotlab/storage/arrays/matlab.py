"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse

from pilotlab.storage.arrays.contents import Cells, Contents, Node, check_size, gathered, numbers


def _node(value: Any) -> Node:
    if issparse(value):
        return numbers(value.toarray())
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


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        for _, shape, _ in whosmat(file):
            check_size(shape)
        variables = loadmat(file)
    tree = {name: _node(value) for name, value in variables.items() if not name.startswith("__")}
    return gathered(tree, from_matlab=True)
