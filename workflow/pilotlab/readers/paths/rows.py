"""Paths as a table with a row for each, under whatever names its author chose."""

import re
from collections.abc import Sequence

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.maps import columns as of_maps
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import PATH_KEYS, MapHints
from pilotlab.readers.maps.link_tables import distinct_rows, once_for_each
from pilotlab.readers.paths.table import MAGNITUDE, Column, PathTable, frequency_of
from pilotlab.readers.paths.vocabulary import (
    ANGLES,
    HOW_TO_SAVE,
    LEVELS,
    SIONNA,
    UNKNOWN,
    layout_of,
    meanings,
    mentions_paths,
    named,
    station_angles,
    stations_end,
)


def _by_first_appearance(*keys: Real) -> Integer:
    places = distinct_rows(*keys)
    return np.unique(places, return_index=True)[1].argsort().argsort()[places]


class _Rows:
    """A table's columns by their headings, and what the headings mean."""

    def __init__(self, table: Array, hints: MapHints) -> None:
        self.table, self.hints, self.end = table, hints, "tx"
        self.found = meanings(table.header, hints)

    def _column(self, name: str) -> of_maps.Column:
        n = self.table.header.index(name)
        values, text = self.table.values[:, n].real, self.table.text.get(n)
        return of_maps.Column(name, values, text, "aside", False, False)

    def labels(self, name: str) -> Integer:
        return self._column(name).labels()[0]

    def numbers(self, name: str) -> Real:
        return self._column(name).numbers(self.hints)

    def column(self, name: str) -> Column:
        return Column(name, self.found[name], self.numbers(name))

    def coordinates(self) -> dict[str, str]:
        """Return the heading of each coordinate, by the names of a map: x, station_z, lat…"""
        found = {}
        for name in reversed([name for name in self.table.header if name not in self.found]):
            if key := names.coordinate_of(name):
                if self.end == "rx" and re.search("[rt]x|receiver|transmitter", name.lower()):
                    key = key.removeprefix("station_") if "station" in key else f"station_{key}"
                found[key] = name
        told = {
            key: name for key, name in self.hints.columns if key.endswith(("x", "y", "lat", "lon"))
        }
        return found | {k: n for k, name in told.items() for n in self._matching(name)}

    def _matching(self, name: str) -> list[str]:
        return [self.table.header[n] for n in names.matching([name], self.table.header) or []]

    def owners(self, kind: str) -> Integer | None:
        """Return each row's station or point: by its number, or else by its position."""
        is_transmitter = (kind == "station") == (self.end == "tx")
        if ids := named(self.found, kind, "tx" if is_transmitter else "rx"):
            chosen = ids[:1] if kind in dict(self.hints.columns) and kind == "station" else ids
            return distinct_rows(*(self.labels(name) for name in chosen))
        is_wanted = {key: ("station" in key) == (kind == "station") for key in self.coordinates()}
        places = [self.numbers(n) for key, n in self.coordinates().items() if is_wanted[key]]
        return _by_first_appearance(*places) if len(places) > 1 else None

    def flags(self, name: str) -> Real:
        column = self._column(name)
        words = [] if column.text is None else [word.lower() for word in column.text]
        return np.asarray((column.values != 0) & (~np.isin(words, "false") if words else True))

    def level(self, link: Integer) -> Column:
        """Return the first column of amplitudes or powers that is a path's, and not its link's."""
        found, header, links = self.found, self.table.header, link.max() + 1
        levels = [
            n for n in named(found, *LEVELS) if named(found, "imag") or found[n].quantity != "real"
        ]
        if not levels:
            raise PilotlabError(
                "seems to hold paths, but no column is known for their gains. Name it with "
                "`columns`, as in {gain: P}, and give its `unit`."
            )
        name = min(levels, key=lambda n: distinct_rows(link, self.numbers(n)).max() < links)
        if found[name].quantity == "real":
            parts = self.numbers(name), self.numbers(named(found, "imag")[0])
            return Column(name, MAGNITUDE, np.hypot(*parts))
        if (values := self.table.values[:, header.index(name)]).imag.any():
            return Column(name, MAGNITUDE, np.abs(values))
        return self.column(name)


def holds_paths(table: Array, hints: MapHints) -> bool:
    """A table with one row for each link is a gain map, even if it has angles."""
    if len(table.header) != table.values.shape[1]:
        return False
    if layout_of(table.header) is SIONNA or {*PATH_KEYS} & dict(hints.columns).keys():
        return True
    is_marked = any(map(mentions_paths, table.header))
    if not (is_marked or any(re.match("path|ray", name, re.I) for name in table.header)):
        return False
    rows = _Rows(table, hints)
    if named(rows.found, "path"):
        return is_marked or bool(named(rows.found, *ANGLES))
    if not any(meaning.end for meaning in rows.found.values()):
        return False
    keys = [owner for kind in ("station", "point") if (owner := rows.owners(kind)) is not None]
    return not keys or distinct_rows(*keys).max() + 1 < len(table.values)


def _concatenated(tables: Sequence[Array]) -> Array:
    """Return the rows of all files."""
    first = tables[0]
    if any(sorted(table.header) != sorted(first.header) for table in tables):
        raise PilotlabError("has files of paths with different columns. Give all the same ones.")
    orders = [[table.header.index(name) for name in first.header] for table in tables]
    values = np.vstack(
        [table.values[:, order] for table, order in zip(tables, orders, strict=True)]
    )
    text = {}
    for n in range(len(first.header)):
        parts = [table.text.get(order[n]) for table, order in zip(tables, orders, strict=True)]
        if all(part is not None for part in parts):
            text[n] = np.concatenate([np.asarray(part) for part in parts])
    return Array(values, header=first.header, text=text)


def _stations(rows: _Rows, point: Integer, file: Integer) -> Integer:
    """Several files are one station each, unless their own numbers keep their links apart."""
    station = rows.owners("station")
    if station is None:
        unknown = {*rows.table.header} - {*rows.found, *rows.coordinates().values(), ""}
        if unknown and not file.any() and rows.hints.cells != 1:
            raise PilotlabError(
                "holds paths, but no column is known to name their stations. Name it with "
                f"`columns`, as in {{station: BS}}. It may be in {names.listed(sorted(unknown))}. "
                "For one station, set cells to 1."
            )
        return file
    if distinct_rows(station, point, file).max() == distinct_rows(station, point).max():
        return station
    if distinct_rows(file, station).max() > file.max():
        raise PilotlabError("has the paths of one link in two of its files. Give each link once.")
    return file


def _check_is_one_trace(rows: _Rows, link: Integer) -> None:
    """The paths of several antennas, times or carriers would add up to too much power."""
    for name in named(rows.found, "repeat", "frequency"):
        if distinct_rows(link, rows.labels(name)).max() > link.max():
            raise PilotlabError(
                f"has paths for several values of {name} on one link. Keep the rows of one: "
                "pilotlab applies the array itself, and draws the fading."
            )
    numbered = named(rows.found, "path")
    if numbered and distinct_rows(link, *map(rows.labels, numbered)).max() + 1 < len(link):
        raise PilotlabError(
            f"has the same {numbered[0]} twice on one link. If another column tells the links "
            "apart, name it with `columns`, as in {point: UE}. Or keep one row for each path."
        )


def read(tables: Sequence[Array], hints: MapHints) -> PathTable:
    table = _concatenated(tables)
    file = np.arange(len(tables)).repeat([len(part.values) for part in tables])
    rows = _Rows(table, hints)
    azimuth, vertical = station_angles(rows.found, hints)
    # A blank row, or that of a link without a path.
    kept = ~np.isnan(
        [rows.numbers(n) for n in (azimuth, vertical, *named(rows.found, *LEVELS))]
    ).all(axis=0)
    for name in named(rows.found, "valid"):
        kept &= rows.flags(name)
    if not kept.any():
        raise PilotlabError("has no path at all.")
    text = {n: words[kept] for n, words in table.text.items()}
    rows.table = Array(table.values[kept], header=table.header, text=text)
    rows.end = stations_end(hints)
    if (point := rows.owners("point")) is None:
        raise PilotlabError(
            "holds paths, but no column is known to tell their points apart. Name it with "
            f"`columns`, as in {{point: UE}}. Or: {HOW_TO_SAVE}"
        )
    station = _stations(rows, point, file[kept])
    shape = int(point.max()) + 1, int(station.max()) + 1
    _check_is_one_trace(rows, link := distinct_rows(point, station))
    places = {}
    for key, name in rows.coordinates().items():
        owner = (station, "station") if "station" in key else (point, "point")
        places[key] = once_for_each(name, rows.numbers(name) * names.metres_per_unit(name), *owner)
    delay, sent = (
        [*map(rows.column, named(rows.found, q)), None][0] for q in ("delay", "transmit_power")
    )
    return PathTable(
        shape,
        point * shape[1] + station,
        rows.level(link),
        rows.column(azimuth),
        rows.column(vertical),
        delay,
        UNKNOWN,
        places,
        sent,
        frequency_of(rows.found, {n: rows.numbers(n) for n in named(rows.found, "frequency")}),
    )
