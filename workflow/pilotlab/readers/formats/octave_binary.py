"""What Octave's `save -binary` and `save -float-binary` write."""

import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import join_parts
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Cells, Contents, Node, gathered
from pilotlab.readers.formats.hdf5 import dense

MAGIC = b"Octave-1-"
_STORED_AS = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8", "u8", "i8")


class _Stream:
    def __init__(self, data: bytes) -> None:
        self._order = "<" if data[len(MAGIC)] == ord("L") else ">"
        self._size, self._bytes = len(data), io.BytesIO(data)
        self._bytes.seek(len(MAGIC) + 2)

    @property
    def at_end(self) -> bool:
        return self._bytes.tell() == self._size

    def take(self, kind: str, count: int = 1) -> NDArray[Any]:
        dtype = np.dtype(self._order + kind)
        if not 0 <= count * dtype.itemsize <= self._size - self._bytes.tell():
            raise PilotlabError("ends in the middle of a variable.")
        return np.frombuffer(self._bytes.read(count * dtype.itemsize), dtype).astype(kind)

    def integer(self) -> int:
        return int(self.take("i4")[0])

    def text(self, length: int | None = None) -> str:
        data = self.take("u1", self.integer() if length is None else length)
        return data.tobytes().decode(errors="replace")

    def shape(self) -> tuple[int, ...]:
        return tuple(self.take("i4", -self.integer()).tolist())

    def values(self, kind: str, count: int) -> NDArray[Any]:
        if "bool" in kind:
            return self.take("u1", count)
        if "int" in kind:
            return self.take(kind.split()[0], count)
        stored_as = _STORED_AS[self.take("u1")[0]]
        if "complex" in kind:
            return join_parts(*self.take(stored_as, 2 * count).reshape(-1, 2).T)
        return self.take(stored_as, count).astype(float)

    def variables(self, count: int) -> dict[str, Node]:
        return dict(self.variable() for _ in range(count))

    def variable(self) -> tuple[str, Node]:
        name, _documentation, _flags = self.text(), self.text(), self.take("u1", 2)
        return name, self._node(name, self.text())

    def _node(self, name: str, kind: str) -> Node:
        if kind == "cell":
            shape = self.shape()
            return Cells(shape, [self.variable()[1] for _ in range(math.prod(shape))])
        if kind in ("struct", "scalar struct"):
            if kind == "struct":
                self.shape()  # each field is a cell array of that shape
            return self.variables(self.integer())
        if kind.endswith("string"):
            return self.text(math.prod(self.shape()))
        if kind in ("range", "double_range"):
            self.values("", 3)
            return ""
        if kind == "function handle":
            if (head := self.text()).startswith("@<anonymous>"):
                self.text()
                self.variables(int(head.removeprefix("@<anonymous>") or 0))  # what it captured
            return ""
        if kind.endswith(("scalar", "bool")):
            return Array(self.values(kind, 1).reshape(()))
        if kind.endswith("matrix"):
            return self._matrix(kind)
        raise PilotlabError(
            f"holds {name}, of Octave's type {kind!r}, which pilotlab cannot read past. "
            "Save it without that variable, or with save -v7."
        )

    def _matrix(self, kind: str) -> Array | None:
        if "permutation" in kind:
            size, by_column = self.integer(), self.take("u1")[0]
            order = self.take("i8", size)
            return Array(np.eye(size)[order].T if by_column else np.eye(size)[order])
        if "diagonal" in kind:
            rows, columns = self.integer(), self.integer()
            diagonal = self.values(kind, min(rows, columns))
            matrix = np.zeros((rows, columns), diagonal.dtype)
            np.fill_diagonal(matrix, diagonal)
            return Array(matrix)
        shape = self.shape()
        if "sparse" in kind:
            count = self.integer()
            places = self.take("i4", shape[1] + 1), self.take("i4", count)
            return dense(shape[0], *places, self.values(kind, count))
        return Array(self.values(kind, math.prod(shape)).reshape(shape, order="F"))


def parse(data: bytes) -> Contents:
    stream = _Stream(data)
    tree: dict[str, Node] = {}
    while not stream.at_end:
        tree |= stream.variables(1)
    return gathered(tree, from_matlab=True)
