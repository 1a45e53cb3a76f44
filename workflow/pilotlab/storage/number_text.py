"""Tables of complex numbers as MATLAB, NumPy, pandas and spreadsheets write them."""

import csv
import re
from dataclasses import dataclass, field

import numpy as np

from pilotlab.arrays import Complex
from pilotlab.errors import PilotlabError

_SPACED_IMAGINARY = re.compile(r"(?<=[\d.]) *([+-]) +(?=[\d.,]+(?:[eE][+-]?\d+)? ?\*?[ijIJ])")
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|sep=)')  # but #DIV/0! is a cell
_INDEX_HEADINGS = {"", "symbol", "index", "row", "unnamed: 0"}


@dataclass
class Table:
    values: Complex
    header: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def _number(cell: str) -> complex | None:
    text = re.sub(r"[()\[\]{}'\"*]", "", cell.lower()).strip().replace(",", ".")
    text = re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-")
    text = re.sub(r"\s*(i|j|im)$", "j", text)
    if "(" in cell and not text.endswith("j"):
        return None  # a spreadsheet may mean a negative number by it
    try:
        return None if text == "j" or "_" in text else complex(text)
    except ValueError:
        return None


def _split(lines: list[str]) -> list[list[str]]:
    """Cells by the delimiter of the last line, which is data. A semicolon frees the comma."""
    lines = [re.sub(r"^\s*\[+|\]+[,;]?\s*$", "", line) if line.count("[") <= 2 else line
             for line in lines]  # fmt: skip
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    bare = re.sub(r'"[^"]*"', "x", last).strip().rstrip(";")
    for delimiter in (";", "\t", "|", ","):
        if delimiter in bare:
            stripped = (line if delimiter == ";" else line.rstrip("; ") for line in lines)
            return [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                for line in stripped
            ]
    return [_SPACED_IMAGINARY.sub(r"\1", line).rstrip("; ").split() for line in lines]


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, as pandas labels rows and columns."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def parse_table(text: str, rows_expected: int | None = None) -> Table:
    """The numbers of a table, without its comments, title, header and row labels."""
    lines = text.replace("−", "-").split("\n")
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    try:
        rows = {n: [cell.strip() for cell in row] for n, row in enumerate(_split(lines), start=1)}
    except csv.Error as error:
        raise PilotlabError(f"is not a table of numbers ({error}).") from None
    for row in rows.values():
        while row and not row[-1]:
            row.pop()
    rows = {line: row for line, row in rows.items() if row}
    table = Table(np.empty(0))
    widest = max(map(len, rows.values()), default=0)
    for line, row in list(rows.items()):
        names = row[1:] if row[0].lower() in _INDEX_HEADINGS else row
        numbered = len(names) > 2 and _counts_up(names) and len(rows) != rows_expected
        is_title = len(row) < widest and _number(row[0]) is None and _number(row[-1]) is None
        if not (numbered or is_title or all(_number(cell) is None for cell in row)):
            break
        if numbered:
            table.notices.append(f"Line {line} counts the columns, so it is taken as a header.")
        table.header = rows.pop(line)
    if not rows:
        raise PilotlabError("holds no numbers.")

    first_column = [row[0] for row in rows.values()]
    labelled = bool(table.header) and table.header[0].lower() in _INDEX_HEADINGS
    unlabelled = all(_number(cell) is None for cell in first_column)
    if widest > 1 and (unlabelled or (labelled and _counts_up(first_column))):
        rows = {line: row[1:] for line, row in rows.items()}
        table.header = table.header[1:]
    width = len(next(iter(rows.values())))
    for line, row in rows.items():
        if unread := [cell for cell in row if _number(cell) is None]:
            raise PilotlabError(
                f"has {unread[0][:40]!r} on line {line}, column {row.index(unread[0]) + 1}, "
                "which is not a number. Write numbers as -0.5, -0.5+0.25i or -0.5+0.25j."
            )
        if len(row) != width:
            raise PilotlabError(
                f"has {len(row)} values on line {line}, but {width} in its first row. "
                "With decimal commas, separate the values by semicolons."
            )
    table.values = np.array([[_number(cell) for cell in row] for row in rows.values()])
    return table
