"""Tables of numbers as MATLAB, NumPy, pandas and spreadsheets write them."""

import csv
import re

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.storage.arrays import spelling
from pilotlab.storage.arrays.contents import Array, Contents

Rows = dict[int, list[str]]  # by the number of the line

_PART = spelling.UNSIGNED.replace("e[+-]", "[ed][+-]")  # Fortran's exponent too
_PAIR = re.compile(rf"\(\s*([+-]?{_PART})\s*,\s*\+?(-?{_PART})\s*\)", re.I)
_INDEX_HEADINGS = {"", "symbol", "index", "row", "unnamed: 0"}


def _with_pairs_joined(line: str) -> str:
    """(re,im), as C++ and Fortran print it. A lone (0,5) may be a spreadsheet's −0.5."""
    joined, count = _PAIR.subn(r"(\1+\2j)", line)
    return joined if count and ("." in line or not re.search(r"\d", _PAIR.sub("", line))) else line


def _split(lines: list[str]) -> list[list[str]]:
    """Cells by the delimiter of the last line, which is data. A semicolon frees the comma."""
    lines = [re.sub(r"^\s*\[+|\]+[,;]?\s*$", "", line) if line.count("[") <= 2 else line
             for line in map(_with_pairs_joined, lines)]  # fmt: skip
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    bare = re.sub(r'"[^"]*"', "x", last).strip().rstrip(";")
    for delimiter in (";", "\t", "|", ","):
        if delimiter in bare:
            stripped = (line if delimiter == ";" else line.rstrip("; ") for line in lines)
            return [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                for line in stripped
            ]
    return [spelling.without_inner_spaces(line).rstrip("; ").split() for line in lines]


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, as pandas labels rows and columns."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _filled(row: list[str]) -> list[str]:
    """Without the empty fields that a spreadsheet adds at the end."""
    return row[: max((n + 1 for n, cell in enumerate(row) if cell), default=0)]


def _is_word(cell: str) -> bool:
    return cell == "I" or spelling.number(cell) is None


def _take_header(rows: Rows, rows_expected: int | None, notices: list[str]) -> list[str]:
    """Remove the titles and the header, and return the last of them."""
    header: list[str] = []
    widest = max((len(_filled(row)) for row in rows.values()), default=0)
    for line in list(rows):
        row = _filled(rows[line])
        names = row[1:] if row[0].lower() in _INDEX_HEADINGS else row
        numbered = len(names) > 2 and _counts_up(names) and len(rows) != rows_expected
        is_title = len(row) < widest and _is_word(row[0]) and _is_word(row[-1])
        is_data = all(spelling.is_missing(cell) or cell == "I" for cell in row)
        if is_data or not (numbered or is_title or all(map(_is_word, row))):
            break
        if numbered:
            notices.append(f"Line {line} counts the columns, so it is taken as a header.")
        header = row
        del rows[line]
    return header


def _has_row_labels(rows: Rows, header: list[str]) -> bool:
    first_column = [row[0] for row in rows.values()]
    if header and header[0].lower() in _INDEX_HEADINGS and _counts_up(first_column):
        return True
    is_empty = bool(header and header[0]) and all(map(spelling.is_missing, first_column))
    return not is_empty and all(spelling.number(cell) is None for cell in first_column)


def _numbers(rows: Rows, header: list[str]) -> Array:
    width = max(len(_filled(row)) for row in rows.values())
    first_width, gap = min(len(next(iter(rows.values()))), width), ""
    values = np.full((len(rows), width), np.nan, dtype=complex)
    for stored, (line, row) in zip(values, rows.items(), strict=True):
        for column, cell in enumerate(row[:width]):
            if (value := spelling.number(cell)) is not None:
                stored[column] = value
                continue
            fault = spelling.refusal(cell, f"on line {line}, column {column + 1}")
            if not spelling.is_missing(cell):
                raise PilotlabError(fault)
            gap = gap or fault
        if len(row[:width]) != first_width:
            raise PilotlabError(
                f"has {len(row[:width])} values on line {line}, but {first_width} in its first "
                "row. With decimal commas, separate the values by semicolons."
            )
    return Array(values if values.imag.any() else values.real, header=tuple(header), gap=gap)


def parse(lines: list[str], rows_expected: int | None) -> Contents:
    """The numbers of a table, without its title, header and row labels."""
    try:
        rows = {n: [cell.strip() for cell in row] for n, row in enumerate(_split(lines), start=1)}
    except csv.Error as error:
        raise PilotlabError(f"is not a table of numbers ({error}).") from None
    rows = {line: row for line, row in rows.items() if any(row)}
    contents = Contents()
    header = _take_header(rows, rows_expected, contents.notices)
    if not rows:
        raise PilotlabError("holds no numbers.")
    if any(len(_filled(row)) > 1 for row in rows.values()) and _has_row_labels(rows, header):
        width = max(len(_filled(row)) for row in rows.values()) - 1
        rows = {line: row[1:] for line, row in rows.items()}
        header = header if len(header) == width else header[1:]  # R names no column of labels
    contents.add("", _numbers(rows, header))
    return contents
