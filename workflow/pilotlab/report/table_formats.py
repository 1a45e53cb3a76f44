"""Lay a table out in Markdown, or in LaTeX for a paper's column. Users' labels stay text."""

import re
from collections.abc import Callable
from typing import NamedTuple

from pilotlab.report.latex_text import as_latex

# Widths are in em at \footnotesize, of which a column of 252 points has a little more than this.
_COLUMN, _BETWEEN_COLUMNS = 29, 0.8
_LETTER, _DIGIT = 0.55, 0.5  # generous means, the latter with a number's signs
_NARROWEST_LABELS = 12  # beside which the intervals stay on the lines of their values


class Entry(NamedTuple):
    value: str
    interval: str
    is_best: bool = False
    is_sure: bool = True

    def parts(self, text: Callable[[str], str], bold: str) -> list[str]:
        value = bold.format(text(self.value)) if self.is_best else text(self.value)
        return [value + ("" if self.is_sure else text("†")), *filter(None, [text(self.interval)])]


class Row(NamedTuple):
    names: list[str]
    entries: list[Entry]


class Table(NamedTuple):
    name_heads: list[str]
    entry_heads: list[str]
    groups: list[list[Row]]  # one for each setting
    note: str

    @property
    def rows(self) -> list[Row]:
        return [row for group in self.groups for row in group]


def _as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~$&])", r"\\\1", " ".join(text.split()))


def markdown(table: Table) -> str:
    lines = [
        [*map(_as_markdown, table.name_heads + table.entry_heads)],
        ["---"] * len(table.name_heads) + ["---:"] * len(table.entry_heads),
    ]
    for names, entries in table.rows:
        values = (" ".join(entry.parts(_as_markdown, "**{}**")) for entry in entries)
        lines.append([*map(_as_markdown, names), *values])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{table.note}\n"


def _longest_word(*texts: str) -> float:
    return _LETTER * max(len(word) for text in (*texts, "word") for word in text.split())


def _entry_widths(table: Table, is_stacked: bool) -> list[float]:
    join = max if is_stacked else sum
    columns = zip(*(row.entries for row in table.rows), strict=True)
    return [
        max(
            _longest_word(head),
            *(_DIGIT * join([len(e.value) + 2, len(e.interval)]) for e in column),
        )
        for head, column in zip(table.entry_heads, columns, strict=True)
    ]


def _name_widths(table: Table, room: float) -> list[float]:
    """The widest give way first, as far as their longest words allow."""
    columns = [*zip(table.name_heads, *(row.names for row in table.rows), strict=True)]
    widths = [_LETTER * (max(map(len, column)) + 1) for column in columns]
    for n in sorted(range(len(widths)), key=widths.__getitem__, reverse=True):
        least = min(widths[n], _longest_word(*columns[n]))
        widths[n] = max(least, widths[n] - max(sum(widths) - room, 0))
    return widths


def latex(table: Table) -> str:
    """Labels and headings wrap. Where that is not enough, intervals go below their values."""
    room = _COLUMN - _BETWEEN_COLUMNS * (len(table.name_heads + table.entry_heads) - 1)
    *places, labels = _name_widths(table, room)
    is_stacked = room - sum(_entry_widths(table, False) + places) < min(labels, _NARROWEST_LABELS)
    entry_widths = _entry_widths(table, is_stacked)
    widths = _name_widths(table, room - sum(entry_widths)) + entry_widths

    def line(names: list[str], entries: list[str]) -> str:
        cells = [rf"\raggedright {as_latex(name)}" for name in names]
        return (
            " & ".join(cells + [rf"\raggedleft {entry}" for entry in entries]) + r" \tabularnewline"
        )

    between = r"\par " if is_stacked else "~"
    lines = [
        rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_BETWEEN_COLUMNS / 2}em}}%",
        rf"\begin{{tabular}}{{@{{}}{''.join(f'p{{{width:.2f}em}}' for width in widths)}@{{}}}}",
        r"\hline",
        line(table.name_heads, [*map(as_latex, table.entry_heads)]),
    ]
    for group in table.groups:
        lines.append(r"\hline")
        for names, entries in group:
            lines.append(
                line(names, [between.join(e.parts(as_latex, r"\textbf{{{}}}")) for e in entries])
            )
    return "\n".join([*lines, r"\hline", r"\end{tabular}}%", f"% {table.note}\n"])


FORMATS = {"markdown": markdown, "latex": latex}
