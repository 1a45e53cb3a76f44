"""What a text table says about its codebook: by its header, or by being one long column."""

import re
from dataclasses import replace

import numpy as np

from pilotlab.codebooks.arranging import Hints, roles_named
from pilotlab.codebooks.axis_orders import AXES
from pilotlab.model.array_types import join_parts
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.complex_names import pairs
from pilotlab.readers.formats.contents import Array


def _packing(name: str, numbers: Array, hints: Hints) -> Array:
    """The Game of Sloanes format: all real parts, vector after vector, then all imaginary ones."""
    named, size = re.match(r"(\d+)x(\d+)", name), numbers.values.size
    dimension = int(named[1]) if named else hints.pilot_length
    if not dimension:
        raise PilotlabError(
            "has one number a line, like a packing. Give its pilot length, or name it as "
            "7x21.txt for 21 vectors of length 7."
        )
    if size % (2 * dimension) or (named and size != 2 * dimension * int(named[2])):
        vectors = named[2] if named else "whole"
        raise PilotlabError(
            f"has {size} numbers, which are not {vectors} complex vectors of length {dimension}."
        )
    return Array(join_parts(*numbers.values.reshape(2, -1, dimension)).T, ("symbol", "code"))


def _with_parts_joined(table: Array) -> Array:
    """Columns headed re_1, im_1, …"""
    header, found = table.header, pairs(table.header)
    paired = {*found, *found.values()}
    others = [name for name in header if name not in paired]
    if not found or np.iscomplexobj(table.values) or not all(roles_named(tuple(others))):
        return table
    kept = [n for n, name in enumerate(header) if name not in found.values()]
    values = table.values[:, kept].astype(complex)
    for real, imag in found.items():  # a heading may repeat: re, im, re, im
        targets = [place for place, n in enumerate(kept) if header[n] == real]
        sources = [n for n, name in enumerate(header) if name == imag]
        if len(targets) != len(sources):
            raise PilotlabError(f"has {len(targets)} columns {real}, but {len(sources)} {imag}.")
        values.imag[:, targets] = table.values[:, sources]
    return Array(values, header=tuple(header[n] for n in kept))


def _from_long_form(table: Array) -> Array | None:
    """A row for each number, with columns that say where it belongs, as xarray's tables have."""
    roles = roles_named(table.header)
    axes = [axis for axis in AXES if axis in roles]
    if "symbol" not in axes or len(axes) < 2 or len(roles) != len(axes) + 1:
        return None
    columns = (table.values[:, roles.index(axis)].real for axis in axes)
    labels, places = zip(*(np.unique(c, return_inverse=True) for c in columns), strict=True)
    values = np.full([len(label) for label in labels], np.nan, dtype=complex)
    if len(np.unique(places, axis=1).T) != len(table.values):
        raise PilotlabError(f"has two rows with the same {' and '.join(axes)}.")
    values[places] = table.values[:, roles.index(None)]
    return Array(values, tuple(axes))


def _by_cell_and_code(table: Array, hints: Hints) -> Array:
    """Columns headed cell1_code1, …, in any order."""
    labels = [
        re.search(r"cell[\W_]*(\d+)[\W_]*code[\W_]*(\d+)", heading.lower())
        for heading in table.header
    ]
    places = [(int(label[1]), int(label[2])) for label in labels if label]
    if not places:
        return table
    cells, codes = (len(set(numbers)) for numbers in zip(*places, strict=True))
    if not len(set(places)) == cells * codes == table.values.shape[1]:
        raise PilotlabError(
            f"names {cells} cells of {codes} codes in its header, "
            f"but has {table.values.shape[1]} columns of numbers under {len(set(places))} names."
        )
    if hints.cells not in (None, cells):
        raise PilotlabError(f"has {cells} cells by its header, not {hints.cells}.")
    ordered = table.values[:, sorted(range(len(places)), key=places.__getitem__)].astype(complex)
    if hints.axes:
        return Array(ordered)
    return Array(ordered.reshape(len(ordered), cells, codes), ("symbol", "cell", "code"))


def understood(file_name: str, table: Array, hints: Hints) -> Array:
    if table.gap:
        raise PilotlabError(table.gap)
    is_column = table.values.shape[1:] == (1,) and not np.iscomplexobj(table.values)
    if is_column and file_name.lower().endswith((".txt", ".dat")):
        return _packing(file_name, table, hints)
    if len(table.header) == table.values.shape[-1]:
        table = _with_parts_joined(table)
        if cube := _from_long_form(table):
            return cube
    return replace(_by_cell_and_code(table, hints), header=())
