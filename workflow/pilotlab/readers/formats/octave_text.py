"""What Octave's plain `save` writes, whatever the file's ending."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pilotlab.model.array_types import Complex, Real, join_parts
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Cells, Contents, Node, gathered

_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)$", re.M)
_FIELD = re.compile(r"^[#%] (\w+): *(.*)$", re.M)


@dataclass
class _Record:
    name: str
    kind: str
    fields: dict[str, str] = field(default_factory=dict)
    body: str = ""

    def shape_and_words(self) -> tuple[tuple[int, ...], list[str]]:
        words = re.sub(r"\bNA\b", "NaN", self.body).translate(str.maketrans("(,)", "   ")).split()
        if count := int(self.fields.get("ndims", 0)):
            return tuple(map(int, words[:count])), words[count:]
        return tuple(int(self.fields[k]) for k in ("rows", "columns") if k in self.fields), words


def is_octave(text: str) -> bool:
    return bool(_START.search(text, 0, 2000))


def _records(text: str) -> Iterator[_Record]:
    pieces = _START.split(text)
    for name, kind, rest in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        body = re.sub(r"(?m)^[#%].*$", "", rest)
        yield _Record(name.strip(), kind.strip(), dict(_FIELD.findall(rest)), body)


def _values(parts: Real) -> Real | Complex:
    """From a column of real parts, and perhaps one of imaginary parts."""
    return join_parts(*parts.T) if parts.shape[1] == 2 else parts[:, 0]


def _matrix(record: _Record) -> Array:
    shape, words = record.shape_and_words()
    is_sparse, is_diagonal = "sparse" in record.kind, "diagonal" in record.kind
    count = int(
        record.fields["nnz"] if is_sparse else min(shape) if is_diagonal else np.prod(shape)
    )
    width = 1 + ("complex" in record.kind) + 2 * is_sparse
    if len(words) != count * width:
        raise PilotlabError(
            f"has {len(words)} numbers in {record.name}, but its header asks for {count * width}."
        )
    table = np.array(words, dtype=float).reshape(count, width)
    if is_sparse or is_diagonal:
        places = table[:, :2].T.astype(int) - 1 if is_sparse else [np.arange(count)] * 2
        values = _values(table[:, 2 * is_sparse :])
        matrix = np.zeros(shape, values.dtype)
        matrix[tuple(places)] = values
        return Array(matrix)
    # Only a matrix that states its rows and columns is written row by row.
    return Array(_values(table).reshape(shape, order="F" if "ndims" in record.fields else "C"))


def _node(record: _Record, following: Iterator[_Record]) -> Node:
    """A container's items are the records that follow it."""

    def take(count: int) -> list[tuple[str, Node]]:
        taken = []
        for _ in range(count):
            if (inner := next(following, None)) is None:
                raise PilotlabError(f"ends in the middle of {record.name}.")
            taken.append((inner.name, _node(inner, following)))
        return taken

    kind = record.kind
    if kind == "cell":
        shape, _ = record.shape_and_words()
        return Cells(shape, [item for _, item in take(int(np.prod(shape)))])
    if kind.endswith("struct"):
        return dict(take(int(record.fields["length"])))
    if kind.endswith(("string", "range", "function handle")):
        take(int(record.fields.get("length", 0)) if "handle" in kind else 0)  # what it captured
        return record.body.strip()
    if kind == "permutation matrix":
        matrix = np.eye(int(record.fields["size"]))[np.array(record.body.split(), dtype=int) - 1]
        return Array(matrix.T if record.fields["orient"] == "c" else matrix)
    return _matrix(record) if kind.endswith(("matrix", "scalar", "bool")) else None


def parse(text: str) -> Contents:
    records = _records(text)
    return gathered({record.name: _node(record, records) for record in records}, from_matlab=True)
