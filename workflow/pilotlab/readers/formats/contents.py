"""What a file holds, with its cell arrays and structs opened up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import as_array, join_parts
from pilotlab.model.errors import PilotlabError

MAX_VALUES = 100_000_000  # in one array
MAX_CHANNEL_VALUES = 250_000_000  # in one that is complex, or has the four axes of channels


def check_size(shape: Sequence[int], dtype: Any = None) -> None:
    """Readers call this before they load an array, so a refusal is quick."""
    may_be_channels = len(shape) == 4 or getattr(dtype, "kind", "") in ("c", "V")
    most = MAX_CHANNEL_VALUES if may_be_channels else MAX_VALUES
    if (size := math.prod(map(int, shape))) > most:
        raise PilotlabError(f"has an array of {size:,} values. The limit is {most:,}.")


@dataclass(frozen=True)
class Array:
    """Numbers, indexed as the program that saved them would index them. A missing one is NaN."""

    values: NDArray[Any]
    dims: tuple[str, ...] = ()  # the axes' names, if the file has any
    header: tuple[str, ...] = ()  # the names of a table's columns
    stacked: int = 0  # so many leading axes are those of a cell array or a struct array
    gap: str = ""  # where a table's first empty field is
    text: Mapping[int, NDArray[Any]] = field(default_factory=dict)  # a table's columns with words
    index_columns: int = 0  # so many leading columns are the index of a pandas table


@dataclass(frozen=True)
class Cells:
    """A cell array, or one field of a struct array."""

    shape: tuple[int, ...]
    items: list["Node"]  # first index fastest


@dataclass(frozen=True)
class Unreadable:
    kind: str  # such as "a MATLAB table"


# None stands for something that cannot be read, and whose kind is not known.
Node = Array | Cells | Unreadable | Mapping[str, "Node"] | str | None


@dataclass
class Contents:
    arrays: dict[str, Array] = field(default_factory=dict)
    items: dict[str, Array] = field(default_factory=dict)  # C{1}, C{2}… of a C that is in `arrays`
    texts: dict[str, str] = field(default_factory=dict)
    unreadable: list[str] = field(default_factory=list)
    kinds: dict[str, str] = field(default_factory=dict)  # of the unreadable, where known
    is_table: bool = False  # one array, without a name, from rows and columns of text
    from_matlab: bool = False  # or Octave or Julia, whose users put the slowest index last
    notices: list[str] = field(default_factory=list)
    tree: Mapping[str, Node] = field(default_factory=dict)  # the same, with its nesting

    def add(self, name: str, node: Node) -> None:
        if isinstance(node, Cells) and len(node.items) == 1:
            node = node.items[0]
        if isinstance(node, Cells):
            self._add_cells(name, node)
        elif isinstance(node, Mapping):
            for key, inner in node.items():
                self.add(f"{name}.{key}" if name else key, inner)
        elif isinstance(node, Array):
            self.arrays[name] = node
        elif isinstance(node, str):
            self.texts[name] = node
        else:
            self.unreadable.append(name)
            self.kinds |= {name: node.kind} if node else {}

    def _add_cells(self, name: str, cells: Cells) -> None:
        structs = [item for item in cells.items if isinstance(item, Mapping)]
        if len(structs) == len(cells.items) and len({frozenset(s) for s in structs}) == 1:
            for key in structs[0]:
                self.add(f"{name}.{key}", Cells(cells.shape, [struct[key] for struct in structs]))
            return
        numbered = {f"{name}{{{n}}}": item for n, item in enumerate(cells.items, start=1)}
        if whole := _stacked(cells):
            self.arrays[name] = whole
            self.items |= {key: item for key, item in numbered.items() if isinstance(item, Array)}
        else:
            self.add("", numbered)


def _stacked(node: Node) -> Array | None:
    """One array, if all the items are arrays of one size."""
    if not isinstance(node, Cells):
        return replace(node, values=node.values.squeeze()) if isinstance(node, Array) else None
    items = [item for item in map(_stacked, node.items) if item]
    if len(items) < len(node.items) or len({item.values.shape for item in items}) != 1:
        return None
    places = np.arange(len(items)).reshape(node.shape, order="F").squeeze()
    values = np.array([item.values for item in items])[places]
    return Array(values, stacked=places.ndim + items[0].stacked)


def numbers(values: Any, dims: tuple[str, ...] = ()) -> Array | None:
    """None unless the values are numeric. HDF5 and NetCDF keep a complex number as a record."""
    values = as_array(values)
    if values.dtype.names and len(values.dtype.names) == 2:
        real, imag = sorted(values.dtype.names, key=lambda name: name.lower().startswith("i"))
        if values.dtype == np.dtype([(real, "f4"), (imag, "f4")]):
            values = values.view(np.complex64)  # with no copy, since channels may be large
        elif values[real].dtype.kind in "iuf" and values[imag].dtype.kind in "iuf":
            values = join_parts(values[real], values[imag])
    if values.dtype.kind == "b":
        values = values.astype(np.uint8)
    return Array(values, dims) if values.dtype.kind in "iufc" else None


def gathered(tree: Mapping[str, Node], from_matlab: bool = False) -> Contents:
    contents = Contents(from_matlab=from_matlab, tree=tree)
    contents.add("", tree)
    return contents
