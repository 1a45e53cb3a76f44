"""Tables of numbers as MATLAB, NumPy, pandas and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats import headers, spelling, text_columns
from pilotlab.readers.formats.contents import Array, Contents, check_size
from pilotlab.readers.formats.headers import Rows, filled

_HEAD_CHARACTERS = 500_000  # in which titles, the header and row labels are recognised
_BLOCK_CHARACTERS = 2_000_000


@dataclass(frozen=True)
class Expected:
    """What the caller knows of a table."""

    rows: int | None = None  # tells whether a first row of 0, 1, 2… is a header
    # A gain map's table may hold text. An empty field is a value, so a row of them is a row.
    is_map: bool = False
    is_one_station: bool = False  # so it may be a grid, whose empty columns count too
    sheet: str | None = None  # of a workbook


_PART = spelling.UNSIGNED.replace("e[+-]", "[ed][+-]")  # Fortran's exponent too
_PAIR = re.compile(rf"\(\s*([+-]?{_PART})\s*,\s*\+?(-?{_PART})\s*\)", re.I)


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


def _check_width(line: int, row: list[str], width: int) -> None:
    if len(row) < width or len(filled(row)) > width:
        count = len(row) if len(row) < width else len(filled(row))
        raise PilotlabError(
            f"has {count} values on line {line}, but {width} in its first row. "
            "With decimal commas, separate the values by semicolons."
        )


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
        _check_width(line, row, width)
    gap = next((fault for n, fault in gaps.items() if not np.isnan(values[:, n]).all()), "")
    return Array(values if values.imag.any() else values.real, gap=gap)


def _numbers_and_text(rows: Rows, width: int) -> Array:
    for line, row in rows.items():
        _check_width(line, row, width)
    columns = [text_columns.parse([row[n] for row in rows.values()]) for n in range(width)]
    text = {n: words for n, (_, words) in enumerate(columns) if words is not None}
    return Array(np.column_stack([values for values, _ in columns]), text=text)


def _plain_numbers(lines: list[str], delimiter: str | None, width: int) -> Array | None:
    """Many times faster than reading cell by cell; None unless all are real and plainly spelled."""
    text = "\n".join(["", *filter(None, lines), ""])
    if delimiter:
        text = text if delimiter == "," else text.replace(",", ".")
        for before, after in [(delimiter, delimiter)] * 2 + [("\n", delimiter), (delimiter, "\n")]:
            text = text.replace(before + after, f"{before}nan{after}")
    try:
        values = np.loadtxt(
            text.split("\n"), delimiter=delimiter, comments=None, quotechar='"', ndmin=2
        )
    except ValueError:
        return None
    fits = values.shape[1] >= width and np.isnan(values[:, width:]).all()
    return Array(values[:, :width]) if fits else None


def _blocks(lines: list[str], start: int, characters: int) -> Iterator[tuple[int, list[str]]]:
    """Runs of lines of about so many characters, each with the number of its first."""
    step = max(characters // (1 + max(map(len, lines[:1000]))), 2)
    return ((n + 1, lines[n : n + step]) for n in range(start, len(lines), step))


def _without_empty_sides(table: Array) -> Array:
    """Without the empty and nameless columns that a spreadsheet leaves at its sides."""
    used = ~np.isnan(table.values).all(axis=0)
    named = [n for n, name in enumerate(table.header[: len(used)]) if name]
    used[named if len(named) > 1 else []] = True
    used[list(table.text)] = True
    first, stop = used.argmax(), len(used) - used[::-1].argmax()
    text = {n - int(first): words for n, words in table.text.items()}
    return replace(
        table, values=table.values[:, first:stop], header=table.header[first:], text=text
    )


def _head(lines: list[str], delimiter: str | None) -> tuple[Rows, bool]:
    """The first rows that are not empty, and whether they are all that there are."""
    _, first_lines = next(_blocks(lines, 0, _HEAD_CHARACTERS))
    head = {n: row for n, row in _split(first_lines, 1, delimiter).items() if any(row)}
    return head, len(first_lines) == len(lines)


def _first_row(head: Rows) -> list[str]:
    if not head:
        raise PilotlabError("holds no numbers.")
    return next(iter(head.values()))


def _header_in(comment: str, delimiter: str | None, first_row: list[str]) -> list[str]:
    names = _split([comment], 0, delimiter).get(0, [])
    return names if len(names) == len(first_row) and headers.is_word(names[0]) else []


def _table_of_numbers(
    lines: list[str], delimiter: str | None, comment: str, rows: int | None, notices: list[str]
) -> Array:
    """Without its row labels."""
    head, is_whole = _head(lines, delimiter)
    header, start = headers.take_header(head, rows, notices)
    first_row, labels = _first_row(head), int(headers.has_row_labels(head, header))
    header = header or _header_in(comment, delimiter, first_row)
    widest = max(len(filled(row)) for row in head.values())
    width = (min(len(first_row), widest) if is_whole else len(first_row)) - labels
    check_size((len(lines), width))
    if labels and len(header) != widest - 1:  # R names no column of labels
        header = header[1:]
    parts = [
        _numbers(
            {n: r[labels:] for n, r in _split(block, first, delimiter).items() if any(r)}, width
        )
        for first, block in _blocks(lines, start, _BLOCK_CHARACTERS)
    ]
    gap = next((part.gap for part in parts if part.gap), "")
    return Array(np.vstack([part.values for part in parts]), header=tuple(header), gap=gap)


def _table_of_a_map(
    lines: list[str], delimiter: str | None, comment: str, notices: list[str]
) -> Array:
    head, _ = _head(lines, delimiter)
    header, start = headers.take_map_header(head, notices)
    first_row = _first_row(head)
    header, width = header or _header_in(comment, delimiter, first_row), len(first_row)
    check_size((len(lines), width))
    if header and headers.lacks_first_heading(head, header):
        header = ["", *header]
    parts = [
        _plain_numbers(block, delimiter, width)
        or _numbers_and_text(_split(block, first, delimiter), width)
        for first, block in _blocks(lines, start, _BLOCK_CHARACTERS)
        if any(block)
    ]
    text = {
        n: np.concatenate(
            [p.text[n] if n in p.text else text_columns.as_text(p.values[:, n]) for p in parts]
        )
        for n in sorted({n for part in parts for n in part.text})
    }
    return Array(np.vstack([part.values for part in parts]), header=tuple(header), text=text)


def parse(
    lines: list[str], comment: str, expected: Expected, delimiter: str | None = None
) -> Contents:
    """A table, with its header apart and without its titles.

    `comment` is the last one above it, which is where NumPy writes a header.
    """
    contents = Contents(is_table=True)
    delimiter = delimiter or _delimiter(lines, expected.is_map)
    try:
        if expected.is_map:
            table = _table_of_a_map(lines, delimiter, comment, contents.notices)
        else:
            table = _table_of_numbers(lines, delimiter, comment, expected.rows, contents.notices)
    except csv.Error as error:
        raise PilotlabError(f"is not a table of numbers ({error}).") from None
    contents.add(
        "", table if expected.is_one_station and not table.header else _without_empty_sides(table)
    )
    return contents
