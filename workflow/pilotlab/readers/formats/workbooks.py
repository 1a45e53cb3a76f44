"""Excel's workbooks. A sheet is read as the tab-separated table that Excel would save."""

import warnings
from contextlib import closing
from itertools import takewhile
from pathlib import Path
from typing import Any

import openpyxl

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats import delimited, text_columns
from pilotlab.readers.formats.contents import Contents


def _field(value: object) -> str:
    text = "" if value is None else " ".join(str(value).replace("−", "-").split())
    return text.replace('"', "'").replace(";", ",")


def _rows(sheet: Any) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return list(sheet.iter_rows(values_only=True))


def _has_table(rows: list[tuple[Any, ...]]) -> bool:
    """Notes on a sheet of their own have few numbers."""
    filled = [_field(value) for row in rows[:200] for value in row if value is not None]
    count = sum(text_columns.number(field) is not None for field in filled)
    return count > 1 and count > len(filled) / 5


def _check_formulas_have_values(written: Any, rows: list[tuple[Any, ...]]) -> None:
    """A program that writes formulas leaves their values blank, which would read as no link."""
    for number, (formulas, values) in enumerate(zip(_rows(written), rows, strict=False), start=1):
        stored = [v for f, v in zip(formulas, values, strict=False) if str(f).startswith("=")]
        if stored and all(value is None for value in stored):
            raise PilotlabError(
                f"has formulas with no stored value in row {number}. Open it in a spreadsheet "
                "program and save it again, or save it as CSV."
            )


def read(path: Path, expected: delimited.Expected) -> Contents:
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:  # about styles
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets = {sheet.title: _rows(sheet) for sheet in book.worksheets}
        chosen = [name for name in sheets if name == expected.sheet]
        chosen = chosen or [name for name, rows in sheets.items() if _has_table(rows)]
        if not chosen:
            raise PilotlabError("has no sheet with a table of numbers.")
        if len(chosen) > 1:
            raise PilotlabError(
                f"has numbers on the sheets {', '.join(chosen)}. Choose one with `variable`. If "
                "each is one station, save each as a file and list them in `path`."
            )
        rows = sheets[chosen[0]]
        with closing(openpyxl.load_workbook(file, read_only=True)) as book:
            _check_formulas_have_values(book[chosen[0]], rows)
    while rows and all(value is None for value in rows[-1]):
        rows.pop()
    width = max(map(len, rows), default=0)
    lines = ["\t".join(map(_field, (*row, *[None] * (width - len(row))))) for row in rows]
    for number, _ in enumerate(takewhile(lambda line: not line.strip(), lines)):
        lines[number] = ""  # a margin above the table, and not points with no link
    contents = delimited.parse(lines, "", expected, "\t")
    if len(sheets) > 1 and chosen != [expected.sheet]:
        contents.notices.append(f"Read the sheet {chosen[0]}. Set `variable` for another.")
    return contents
