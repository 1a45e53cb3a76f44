"""Tell a table's titles, header and row labels from its data."""

import re

from pilotlab.readers.formats import spelling, text_columns

Rows = dict[int, list[str]]  # the cells, by the number of the line

_UNIT = re.compile(r"[(\[].*[)\]]|dBm?|k?m|deg(rees?)?|linear|units?|[-°]?", re.I)
_INDEX_HEADINGS = {"", "symbol", "index", "row", "unnamed: 0"}
_MOST_TITLE_ROWS = 30


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, as pandas labels rows and columns."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def filled(row: list[str]) -> list[str]:
    """Without the empty fields that a spreadsheet adds at the end."""
    return row[: next((n for n in range(len(row), 0, -1) if row[n - 1]), 0)]


def is_word(cell: str) -> bool:
    return cell == "I" or spelling.number(cell) is None


def take_header(rows: Rows, rows_expected: int | None, notices: list[str]) -> tuple[list[str], int]:
    """Remove the titles and the header. Return the last of them, and the number of its line."""
    header: tuple[list[str], int] = [], 0
    widest = max((len(filled(row)) for row in rows.values()), default=0)
    for line in list(rows):
        row = filled(rows[line])
        names = row[1:] if row[0].lower() in _INDEX_HEADINGS else row
        numbered = len(names) > 2 and _counts_up(names) and len(rows) != rows_expected
        is_title = len(row) < widest and is_word(row[0]) and is_word(row[-1])
        is_data = all(spelling.is_missing(cell) or cell == "I" for cell in row)
        if is_data or not (numbered or is_title or all(map(is_word, row))):
            break
        if numbered:
            notices.append(f"Line {line} counts the columns, so it is taken as a header.")
        is_units = header[0] and all(_UNIT.fullmatch(cell) for cell in row)
        header = header[0] if is_units else row, line
        del rows[line]
    return header


def has_row_labels(rows: Rows, header: list[str]) -> bool:
    first_column = [row[0] for row in rows.values()]
    if all(len(filled(row)) < 2 for row in rows.values()):
        return False
    if header and header[0].lower() in _INDEX_HEADINGS and _counts_up(first_column):
        return True
    is_empty = all(map(spelling.is_missing, first_column))
    return not is_empty and all(spelling.number(cell) is None for cell in first_column)


def _is_text(cell: str) -> bool:
    return text_columns.number(cell) is None and not spelling.is_missing(cell)


def _is_remark(row: list[str], width: int) -> bool:
    """A title, such as "Frequency,3500", fills no more than two cells of a wide table."""
    cells = [cell for cell in row if cell]
    return _is_text(cells[0]) and len(filled(row)) < width and len(cells) <= 2


def _is_all_text(row: list[str]) -> bool:
    return all(map(_is_text, filter(None, row)))


def _numeric_columns(data: list[list[str]], width: int) -> list[int]:
    by_column = ([row[n] for row in data if n < len(row) and row[n]] for n in range(width))
    return [n for n, cells in enumerate(by_column) if 2 * sum(map(_is_text, cells)) <= len(cells)]


def take_map_header(rows: Rows, notices: list[str]) -> tuple[list[str], int]:
    """As `take_header`, for a table whose data may hold text, and whose headings may be ids.

    A row is a header if it has a word that the data lack, in a column of numbers.
    """
    listed = list(rows.items())
    top, data = listed[:_MOST_TITLE_ROWS], [row for _, row in listed[len(listed) // 2 :][:200]]
    width = max((len(filled(row)) for row in data), default=0)
    numeric = _numeric_columns(data, width)
    in_data = {cell for row in data for cell in row} if len(listed) > 2 else set()
    last_of_text = max((line for line, row in top if _is_all_text(row)), default=0)
    header: list[str] = []
    end = 0
    for line, row in top:
        cells = [cell for cell in row if cell]
        words = [row[n] for n in numeric if n < len(row) and row[n] not in in_data]
        words = [word for word in words if _is_text(word) and re.match(r"[\W_]*[^\W\d]", word)]
        if len(header) >= max(width - 1, 2):  # what follows must be no point with a faulty field
            is_units = all(map(_UNIT.fullmatch, cells)) and not set(cells) <= in_data
            is_index_names = words == cells and all(map(str.isidentifier, cells))  # by pandas
            if len(words) == len(numeric) > 1 and not is_units:
                header = filled(row)  # that was a wide title, or the upper of two levels
            elif not (is_units or is_index_names):
                break
        elif len(cells) > 2 and _counts_up(cells):
            notices.append(f"Line {line} counts the columns, so it is taken as a header.")
            header = filled(row)
        elif words or (_is_all_text(row) and not set(cells) <= in_data):
            is_title = _is_remark(row, width) and not _is_all_text(row)
            header = [] if is_title else filled(row)
        elif line > last_of_text or not _is_remark(row, width):
            break
        end = line
        del rows[line]
    return header, end


def lacks_first_heading(rows: Rows, header: list[str]) -> bool:
    """R writes no heading above its row labels."""
    first_column = [row[0] for row in rows.values()]
    is_labels = _counts_up(first_column) or all(map(_is_text, first_column))
    return is_labels and len(header) == max(len(filled(row)) for row in rows.values()) - 1
