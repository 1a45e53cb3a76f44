"""The columns of a table, each with the role that its heading or the user gives it."""

import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.variables import real

_BLANKS = ("-", "--", "–", "—", "none")
_SUMMARY_ROWS = ("total", "totals", "sum", "mean", "average", "min", "max")


def _however_typed(name: str) -> str:
    """So that "North" and "north." are one station."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    values: Real  # NaN for an empty field, and for text
    text: NDArray[Any] | None  # "" for an empty field; None if there are only numbers
    role: str | None
    is_told: bool  # by `columns`
    is_index: bool  # of a pandas table

    @property
    def is_word(self) -> Boolean:
        """Which fields hold something that is not a number."""
        if self.text is None:
            return np.zeros(len(self.values), dtype=bool)
        return np.asarray((self.text != "") & np.isnan(self.values))

    def numbers(self, hints: MapHints, remedy: str = "") -> Real:
        """A word that stands for no link is NaN. Any other is refused."""
        if self.text is not None:
            blanks = {*_BLANKS, *(str(word).lower() for word in hints.no_link or ())}
            for word in dict.fromkeys(self.text[self.is_word]):
                if word.lower() not in blanks:
                    row = int(np.argmax(self.text == word)) + 1
                    if self.role in (None, "gain"):
                        remedy = f" If it stands for no link, give it in `no_link`.{remedy}"
                    raise PilotlabError(
                        f"has {word[:40]!r} in row {row} of the data under {self.heading}, which "
                        f"is not a number.{remedy}"
                    )
        return self.values

    def labels(self) -> tuple[Integer, list[str]]:
        """Each row's place among the distinct values, and these as text.

        Numbers, and names such as bs2 and bs10, are sorted. Other names keep the file's order.
        """
        is_empty = np.isnan(self.values) & ~self.is_word
        if is_empty.any():
            raise PilotlabError(
                f"has nothing under {self.heading} in row {is_empty.argmax() + 1} of the data. "
                "Fill it in on every row."
            )
        if self.text is None:
            distinct, places = np.unique(self.values, return_inverse=True)
            return places, [f"{value:.15g}" for value in distinct]
        spellings = {word: _however_typed(word) for word in dict.fromkeys(self.text)}
        words = list(dict.fromkeys(spellings.values()))
        if len({names.stem(word) for word in words}) == 1:
            words.sort(key=names.natural_order)
        place_of = {word: place for place, word in enumerate(words)}
        return np.array([place_of[spellings[word]] for word in self.text]), words


def _check_has_no_summary_row(table: Array) -> None:
    for words in table.text.values():
        if found := [word for word in words[-4:] if word.lower().rstrip(":") in _SUMMARY_ROWS]:
            raise PilotlabError(f"ends with a row {found[0]!r}, which is no point. Delete it.")


def columns_of(table: Array, hints: MapHints) -> list[Column]:
    """Without a header, columns are named by their numbers from 1."""
    _check_has_no_summary_row(table)
    values = real("its gains", table.values)
    header = table.header or tuple(str(n + 1) for n in range(values.shape[1]))
    told = names.roles_told(header, hints)
    if hints.variable and "gain" not in told.values():
        told |= dict.fromkeys((names.matching([hints.variable], header) or [])[:1], "gain")
    chosen = names.matching(hints.stations, header) or []
    roles = [
        told.get(n)
        or (None if n in chosen else names.role_of(heading) if heading or n else "aside")
        for n, heading in enumerate(header)
    ]
    kept: Any = slice(None)
    if {"x", "lat", "station"} & {*roles}:  # then an empty row is a gap in the sheet, and no point
        kept = ~np.isnan(values).all(axis=1)
        for words in table.text.values():
            kept |= words != ""
    return [
        Column(
            heading,
            values[kept, n] * names.metres_per_unit(heading),
            table.text[n][kept] if n in table.text else None,
            role,
            n in told,
            n < table.index_columns,
        )
        for n, (heading, role) in enumerate(zip(header, roles, strict=True))
    ]


def with_role(columns: list[Column], role: str) -> list[Column]:
    """Those that the user names, or else those with pilotlab's own name, or else any."""
    found = [column for column in columns if column.role == role]
    told = [column for column in found if column.is_told]
    return told or [column for column in found if names.plain(column.heading) == role] or found


def only_one(columns: list[Column], role: str) -> Column | None:
    if len(found := with_role(columns, role)) > 1:
        raise PilotlabError(
            f"has two columns for {role}: {found[0].heading} and {found[1].heading}. Choose with "
            f"`columns`, as in {{{role}: {found[0].heading}}}."
        )
    return next(iter(found), None)


def unassigned(columns: list[Column]) -> list[Column]:
    """Those that could hold gains: they have no other role, and are not all text."""
    return [
        column
        for column in columns
        if column.role in (None, "gain")
        and (column.is_told or not column.is_index)
        and not (column.is_word.any() and np.isnan(column.values).all())
    ]


def what_is_not_a_number(columns: list[Column]) -> str:
    """A sentence for a table that seems to have no gains, since they may be misspelt."""
    wordy = [column for column in columns if column.role is None and column.is_word.any()]
    if not wordy or (text := wordy[-1].text) is None:
        return ""
    return f" Under {wordy[-1].heading} it has {text[wordy[-1].is_word][0][:40]!r}, not a number."
