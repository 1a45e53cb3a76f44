"""HDF5: plain, as MATLAB's version 7.3 writes it, and as Octave's `save -hdf5` does."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pilotlab.readers.formats.contents import (
    Array,
    Cells,
    Contents,
    Node,
    Unreadable,
    check_size,
    gathered,
    numbers,
)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _members(group: Any) -> dict[str, Any]:
    """Links to other files are not followed. MATLAB keeps the items of cell arrays in #refs#."""
    return {
        name: group[name]
        for name in group
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
    }


def _column_major(dataset: Any) -> Array | None:
    return numbers(np.asarray(dataset[()]).T)


def dense(rows: int, starts: Any, row_numbers: Any, values: Any) -> Array | None:
    """A matrix from compressed sparse columns."""
    from scipy.sparse import csc_array

    stored, starts = numbers(values), np.ravel(starts).astype(np.int64)
    if stored is None:
        return None
    check_size((rows, len(starts) - 1))
    parts = stored.values.ravel()[: starts[-1]], np.ravel(row_numbers)[: starts[-1]], starts
    matrix = csc_array(parts, shape=(int(rows), len(starts) - 1))
    matrix.check_format(full_check=True)
    return Array(matrix.toarray())


def _plain(item: Any) -> Node:
    if isinstance(item, h5py.Group):
        return {name: _plain(member) for name, member in _members(item).items()}
    if not isinstance(item, h5py.Dataset) or item.shape is None or item.dtype.kind in "SO":
        return ""
    labels = tuple(dim.label for dim in item.dims)
    array = numbers(item[()], labels if any(labels) else ())
    if array and "_FillValue" in item.attrs:
        missing = array.values == np.ravel(item.attrs["_FillValue"])[0]
        return Array(np.where(missing, np.nan, array.values), array.dims)
    return array


def _matlab(item: Any) -> Node:
    kind = _text(item.attrs.get("MATLAB_class", ""))
    if kind == "function_handle" or item.attrs.get("MATLAB_empty"):
        return ""
    if "MATLAB_object_decode" in item.attrs:
        return "" if kind == "string" else Unreadable(f"a MATLAB {kind}")
    if "MATLAB_sparse" in item.attrs:
        parts: Any = (item[key][()] if key in item else [] for key in ("jc", "ir", "data"))
        return dense(item.attrs["MATLAB_sparse"], *parts)
    if isinstance(item, h5py.Group):
        return {name: _matlab(member) for name, member in _members(item).items()}
    if kind == "char":
        return "".join(map(chr, item[()].flat))
    if h5py.check_ref_dtype(item.dtype):
        return Cells(item.shape[::-1], [_matlab(item.file[ref]) for ref in item[()].flat])
    return _column_major(item)


def _octave(item: Any) -> Node:
    kind, value = _text(item["type"][()]), item.get("value")
    if value is None or "OCTAVE_EMPTY_MATRIX" in {*item.attrs, *value.attrs}:
        return ""
    if kind.endswith(("string", "range", "function handle")):
        return ""
    if kind.startswith("sparse"):
        return dense(*(value[key][()] for key in ("nr", "cidx", "ridx", "data")))
    if kind == "cell":
        items = [_octave(value[name]) for name in sorted(value) if name != "dims"]
        return Cells(tuple(value["dims"][()][::-1]), items)
    if kind.endswith("struct"):
        return {name: _octave(member) for name, member in _members(value).items()}
    return _column_major(value) if isinstance(value, h5py.Dataset) else None


def _check_item(name: str, item: Any) -> None:
    if isinstance(item, h5py.Dataset):
        check_size(item.shape or (), item.dtype)


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        return "_NCProperties" in file.attrs


def read(path: Path) -> Contents:
    # Through a Python stream, HDF5 asks for no file lock.
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        file.visititems(_check_item)
        members = _members(file)
        marks = {mark for member in members.values() for mark in member.attrs}
        is_matlab = "MATLAB_class" in marks or path.suffix.lower() == ".mat"
        dialect = _octave if "OCTAVE_NEW_FORMAT" in marks else _matlab if is_matlab else _plain
        tree = {name: dialect(member) for name, member in members.items()}
    return gathered(tree, from_matlab=dialect is not _plain)
