"""Tables of numbers as MATLAB, NumPy, pandas and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.storage.arrays import spelling
from pilotlab.storage.arrays.contents import Array, Contents, check_size

_HEAD_CHARACTERS = 500_000  # in which titles, the header and row labels are recognised
_BLOCK_CHARACTERS = 2_000_000


@dataclass(frozen=True)
class Expected:
    """What the caller knows of a table."""

    rows: int | None = None  # tells whether a first row of 0, 1, 2… is a header
    has_gaps: bool = False  # an empty field is a value, so a row of them is a row


Rows = dict[int, list[str]]  # by the number of the line

_PART = spelling.UNSIGNED.replace("e[+-]", "[ed][+-]")  # Fortran's exponent too
_PAIR = re.compile(rf"\(\s*([+-]?{_PART})\s*,\s*\+?(-?{_PART})\s*\)", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|dBm?|k?m|deg(rees?)?|linear|units?|[-°]?", re.I)
_INDEX_HEADINGS = {"", "symbol", "index", "row", "unnamed: 0"}


def _with_pairs_joined(line: str) -> str:
    """(re,im), as C++ and Fortran print it. A lone (0,5) may be a spreadsheet's −0.5."""
    joined, count = _PAIR.subn(r"(\1+\2j)", line)
    return joined if count and ("." in line or not re.search(r"\d", _PAIR.sub("", line))) else line


def _unbracketed(line: str) -> str:
    line = _with_pairs_joined(line) if "(" in line else line
    is_row = line.count("[") <= 2 and ("[" in line or "]" in line)
    return re.sub(r"^\s*\[+|\]+[,;]?\s*$", "", line) if is_row else line


def _delimiter(lines: list[str], has_gaps: bool) -> str | None:
    """That of the last line, which is data; None for spaces. A semicolon frees the comma."""
    last = _unbracketed(next((line for line in reversed(lines) if re.search(r"\d", line)), ""))
    bare = re.sub(r'"[^"]*"', "x", last)
    stripped = bare.strip().rstrip(";")
    is_lone = has_gaps and not re.search(r"\s", stripped)  # one number, and empty fields
    return next((mark for mark in ";\t|," if mark in (bare if is_lone else stripped)), None)


def _split(lines: list[str], first: int, delimiter: str | None) -> Rows:
    """The cells of the lines that are not blank."""
    rows = {}
    for number, line in enumerate(map(_unbracketed, lines), start=first):
        line = line if delimiter == ";" else line.rstrip("; ")
        if delimiter is None:
            cells = spelling.without_inner_spaces(line).split()
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        if cells:
            rows[number] = [cell.strip() for cell in cells]
    return rows


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, as pandas labels rows and columns."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _filled(row: list[str]) -> list[str]:
    """Without the empty fields that a spreadsheet adds at the end."""
    return row[: next((n for n in range(len(row), 0, -1) if row[n - 1]), 0)]


def _is_word(cell: str) -> bool:
    return cell == "I" or spelling.number(cell) is None


def _take_header(
    rows: Rows, rows_expected: int | None, notices: list[str]
) -> tuple[list[str], int]:
    """Remove the titles and the header. Return the last of them, and the number of its line."""
    header: tuple[list[str], int] = [], 0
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
        is_units = header[0] and all(_UNIT.fullmatch(cell) for cell in row)
        header = header[0] if is_units else row, line
        del rows[line]
    return header


def _has_row_labels(rows: Rows, header: list[str]) -> bool:
    first_column = [row[0] for row in rows.values()]
    if all(len(_filled(row)) < 2 for row in rows.values()):
        return False
    if header and header[0].lower() in _INDEX_HEADINGS and _counts_up(first_column):
        return True
    is_empty = all(map(spelling.is_missing, first_column))
    return not is_empty and all(spelling.number(cell) is None for cell in first_column)


def _numbers(rows: Rows, width: int) -> Array:
    """An empty field is NaN, and every row has `width` fields but for empty ones at its end."""
    values = np.full((len(rows), width), np.nan, dtype=complex)
    gaps: dict[int, str] = {}
    for stored, (line, row) in zip(values, rows.items(), strict=True):
        for column, cell in enumerate(row[:width]):
            if (value := spelling.number(cell)) is not None:
                stored[column] = value
                continue
            fault = spelling.refusal(cell, f"on line {line}, column {column + 1}")
            if not spelling.is_missing(cell):
                raise PilotlabError(fault)
            gaps.setdefault(column, fault)
        if len(row) < width or len(_filled(row)) > width:
            count = len(row) if len(row) < width else len(_filled(row))
            raise PilotlabError(
                f"has {count} values on line {line}, but {width} in its first row. "
                "With decimal commas, separate the values by semicolons."
            )
    gap = next((fault for n, fault in gaps.items() if not np.isnan(values[:, n]).all()), "")
    return Array(values if values.imag.any() else values.real, gap=gap)


def _plain_numbers(
    lines: list[str], delimiter: str | None, labels: int, width: int
) -> Array | None:
    """Fifty times faster than `_numbers`; None unless all are real and plainly spelled."""
    text = "\n".join(["", *filter(None, lines), ""])
    if delimiter:
        text = text if delimiter == "," else text.replace(",", ".")
        for before, after in [(delimiter, delimiter)] * 2 + [("\n", delimiter), (delimiter, "\n")]:
            text = text.replace(before + after, f"{before}nan{after}")
    skipped: Any = dict.fromkeys(range(labels), len)
    try:
        values = np.loadtxt(
            text.split("\n"), delimiter=delimiter, comments=None, quotechar='"', ndmin=2,
            converters=skipped,
        )  # fmt: skip
    except ValueError:
        return None
    fits = values.shape[1] >= labels + width and np.isnan(values[:, labels + width :]).all()
    return Array(values[:, labels : labels + width]) if fits else None


def _blocks(lines: list[str], start: int, characters: int) -> Iterator[tuple[int, list[str]]]:
    """Runs of lines of about so many characters, each with the number of its first."""
    step = max(characters // (1 + max(map(len, lines[:1000]))), 2)
    return ((n + 1, lines[n : n + step]) for n in range(start, len(lines), step))


def _trimmed(table: Array) -> Array:
    """Without the empty and nameless columns that a spreadsheet leaves at its sides."""
    used = ~np.isnan(table.values).all(axis=0)
    named = [n for n, name in enumerate(table.header[: len(used)]) if name]
    used[named if len(named) > 1 else []] = True
    first, stop = used.argmax(), len(used) - used[::-1].argmax()
    return replace(table, values=table.values[:, first:stop], header=table.header[first:])


def _table(lines: list[str], comment: str, expected: Expected, notices: list[str]) -> Array:
    delimiter = _delimiter(lines, expected.has_gaps)
    _, first_lines = next(_blocks(lines, 0, _HEAD_CHARACTERS))
    head = {n: row for n, row in _split(first_lines, 1, delimiter).items() if any(row)}
    header, start = _take_header(head, expected.rows, notices)
    if not head:
        raise PilotlabError("holds no numbers.")
    first_row, labels = next(iter(head.values())), int(_has_row_labels(head, header))
    names = _split([comment], 0, delimiter).get(0, [])
    if not header and len(names) == len(first_row) and _is_word(names[0]):
        header = names
    widest = max(len(_filled(row)) for row in head.values())
    is_whole = len(first_lines) == len(lines) and not expected.has_gaps
    width = (min(len(first_row), widest) if is_whole else len(first_row)) - labels
    check_size((len(lines), width))
    if labels and len(header) != widest - 1:  # R names no column of labels
        header = header[1:]
    parts = []
    for first, block in _blocks(lines, start, _BLOCK_CHARACTERS):
        is_plain = expected.has_gaps and any(map(str.strip, block))
        if not (part := _plain_numbers(block, delimiter, labels, width) if is_plain else None):
            rows = _split(block, first, delimiter).items()
            part = _numbers({n: r[labels:] for n, r in rows if expected.has_gaps or any(r)}, width)
        parts.append(part)
    gap = next((part.gap for part in parts if part.gap), "")
    return _trimmed(Array(np.vstack([p.values for p in parts]), header=tuple(header), gap=gap))


def parse(lines: list[str], comment: str, expected: Expected) -> Contents:
    """The numbers of a table, without its title, header and row labels.

    `comment` is the last one above it, which is where NumPy writes a header.
    """
    contents = Contents()
    try:
        contents.add("", _table(lines, comment, expected, contents.notices))
    except csv.Error as error:
        raise PilotlabError(f"is not a table of numbers ({error}).") from None
    return contents
