"""Anybody's NetCDF file, with its dimensions' names."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from pilotlab.readers.formats.contents import Array, Contents, Node, check_size, gathered, numbers
from pilotlab.results.netcdf import open_dataset


def _variable(stored: Any) -> Node:
    if stored.dtype is str or stored.dtype.kind in "SU":
        return ""
    check_size(stored.shape, stored.dtype)
    values = stored[...]
    array = numbers(np.ma.getdata(values), stored.dimensions)
    if array is None:
        return None
    if stored.dtype.names:  # the library masks no record
        fill = netCDF4.default_fillvals["f8"]
        missing = (array.values.real == fill) | (array.values.imag == fill)
    else:
        missing = np.ma.getmaskarray(values)
    return Array(np.where(missing, np.nan, array.values), array.dims) if missing.any() else array


def _group(group: Any) -> dict[str, Node]:
    variables = {name: _variable(stored) for name, stored in group.variables.items()}
    return variables | {name: _group(inner) for name, inner in group.groups.items()}


def read(path: Path) -> Contents:
    with open_dataset(path) as file:
        return gathered(_group(file))
