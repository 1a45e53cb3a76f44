"""An array written as code: [1 2; 3 4], [[1, 2], [3, 4]] or Mathematica's {{1, 2}, {3, 4}}."""

import re
from typing import Any

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats import spelling
from pilotlab.readers.formats.contents import Array, Contents, gathered

_LITERAL = re.compile(
    r"\s*(?:\w+\s*=\s*)?(?:[\w.]*array\(|\w+(?:\{\w+\})?(?=\[))?"
    r"(?P<body>[\[{].*[\]}])(?:,\s*(?:dtype|shape)=.*)?\)?\s*;?\s*",
    re.S,
)


def _number(cell: str) -> complex:
    if (value := spelling.number(cell)) is None:
        raise PilotlabError(spelling.refusal(cell.strip(), "between its brackets"))
    return value


def _row(text: str) -> list[complex]:
    """Commas part the numbers if there are any, and otherwise spaces do."""
    text = re.sub(r"(?<=[\d.]) +(?=[+-] *[\d.]+(?:e[+-]?\d+)?j)", "", text)  # NumPy's padding
    cells = text.split(",") if "," in text else spelling.without_inner_spaces(text).split()
    return [_number(cell) for cell in (cells if cells[-1:] and cells[-1].strip() else cells[:-1])]


def _nested(body: str) -> list[Any] | None:
    """None if the brackets are not one list."""
    open_lists: list[list[Any]] = [[]]
    for piece in re.split(r"([\[\]{}])", body):
        if piece in ("[", "{"):
            open_lists.append([])
        elif piece in ("]", "}"):
            if len(open_lists) == 1:
                return None
            closed = open_lists.pop()
            open_lists[-1].append(closed)
        elif piece.strip(", \n\t"):
            open_lists[-1] += _row(" ".join(piece.split()))
    is_one = len(open_lists) == 1 and len(open_lists[0]) == 1
    return open_lists[0][0] if is_one else None


def _pages(body: str) -> list[Any]:
    """Julia parts the pages of a third axis by ;;;."""
    body = re.sub(r"\.\.\..*\n", " ", body)  # MATLAB's continued line
    return [
        [_row(row) for row in re.split(r"[;\n]", page) if row.strip()] for page in body.split(";;;")
    ]


def parse(text: str) -> Contents | None:
    """None if the text is not one literal."""
    if not (match := _LITERAL.fullmatch(text)):
        return None
    body = match["body"].replace("\\\n", "")  # Mathematica's continued line
    is_flat = not re.search(r"[\[\]{}]", body[1:-1])
    if not is_flat and not re.match(r".\s*[\[{]", body):
        return None
    rows = _pages(body[1:-1]) if is_flat else _nested(body)
    if rows is None:
        return None
    try:
        values = np.array(rows, dtype=complex)
    except ValueError:
        raise PilotlabError("has rows of different lengths between its brackets.") from None
    if is_flat:
        values = values[0] if len(values) == 1 else np.moveaxis(values, 0, -1)
    return gathered({"": Array(values if values.imag.any() else values.real)}, from_matlab=is_flat)
