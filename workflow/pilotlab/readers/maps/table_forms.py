"""A table as a gain map's variables. A row is a point, a link or a station."""

import re
from dataclasses import replace

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.maps import link_tables, names, station_columns
from pilotlab.readers.maps.columns import Column, columns_of, only_one, unassigned
from pilotlab.readers.maps.hints import BEARINGS, OF_POINTS, STATION_COORDINATES, MapHints
from pilotlab.readers.maps.variables import Variables

_NOT_A_STATION = " If the column is not a station, list those that are in `stations`."


def _with_ids_as_header(table: Array, hints: MapHints, notices: list[str]) -> Array:
    """A header of cell ids, such as 101,205,317, looks like a row of numbers."""
    has_index = int(np.isnan(table.values[0, 0]) and np.isfinite(table.values[1:, 0]).all())
    first, rest = table.values[0, has_index:].real, table.values[1:1000, has_index:].real
    is_whole = (first == np.round(first)) & (first >= 0) & np.isfinite(first)
    if not (is_whole.all() and 1 < len(first) == len(set(first)) and len(rest) > len(first)):
        return table
    header = tuple(f"{value:.0f}" for value in first)
    known = rest[np.isfinite(rest)]
    is_told = bool(hints.stations) and set(hints.stations) <= set(header)
    usual = np.median(known) if known.size else 1
    if is_told or (first.max() > 1 and (usual < -40 or 0 <= usual < 1e-3)):  # no gains, then
        notices.append(f"Took the first row for the stations' ids: {names.listed(header)}.")
        text = {n: words[1:] for n, words in table.text.items()}
        header = ("",) * has_index + header
        return replace(table, values=table.values[1:], header=header, text=text)
    if not hints.stations and len(known) > 50 and (known == np.round(known)).mean() < 0.2:
        raise PilotlabError(
            f"starts with whole numbers, {names.listed(header)}, which could be a point's gains "
            "or the stations' ids. If they are ids, list them in `stations`. If not, add a header."
        )
    return table


def _fitted_header(table: Array) -> Array:
    if len(table.header) == table.values.shape[1]:
        return table
    if {*map(names.role_of, table.header)}.isdisjoint(OF_POINTS):  # a title
        return replace(table, header=())
    raise PilotlabError(
        f"has {len(table.header)} headings over {table.values.shape[1]} columns of numbers."
    )


def _bearings(columns: list[Column], stations: list[Column], hints: MapHints) -> dict[str, Array]:
    """A column for each station: matched by the ends of their names, or else in their order."""
    found = [column for column in columns if column.role in BEARINGS]
    found = [column for column in found if column.is_told] or found
    if not found or (len(found) == 1 < len(stations)):  # one alone is the receiver's heading
        return {}
    ends = [re.sub(r"bearing|deg(rees?)?|rad(ians?)?|_", "", names.plain(c.heading)) for c in found]
    matches = [
        [c for c, end in zip(found, ends, strict=True) if re.search(rf"(?<!\d){end}$", name)]
        for name in (names.plain(column.heading).replace("_", "") for column in stations)
    ]
    if all(len(match) == 1 for match in matches):
        found = [match[0] for match in matches]
    values = np.column_stack([column.numbers(hints) for column in found])
    return {str(found[0].role): Array(values, ("point", "station"))}


def _companions(columns: list[Column], stations: list[str], hints: MapHints) -> dict[str, Array]:
    others = {}
    for role in (*OF_POINTS, *STATION_COORDINATES):
        if not (column := only_one(columns, role)):
            continue
        if role == "cell":
            values = link_tables.serving_numbers(column, stations, hints)
        elif role.endswith(("lat", "lon")) and not column.is_told:
            values = column.values  # what is not a number is judged with the positions
        else:
            values = column.numbers(hints)
        is_listed = role in STATION_COORDINATES  # at the top of its column
        others[role] = Array(values[~np.isnan(values)]) if is_listed else Array(values, ("point",))
    return others


def _check_is_not_by_link(columns: list[Column], stations: list[Column]) -> None:
    """Points that recur beside a lone column of gains, or beside ids, are one for each station."""
    if len(stations) > 2:
        return
    rows = len(columns[0].values)
    ids = [c for c in columns if c.role is None and (c.is_word.all() or (c.values % 1 == 0).all())]
    few = [column for column in ids if 1 < len(column.labels()[1]) <= min(rows // 10, 127)]
    has_lone_gain = len([column for column in stations if column not in few]) == 1
    is_repeated = link_tables.has_repeated_points(columns)
    if has_lone_gain and (is_repeated or [c for c in few if c not in stations]):
        example = few[0].heading if few else "PCI"
        raise PilotlabError(
            "seems to have a row for each link, but no column is known to name the stations. "
            f"Name it with `columns`, as in {{station: {example}}}, or list the columns that are "
            "stations in `stations`."
        )


def _has_a_row_for_each_station(columns: list[Column]) -> bool:
    has_points = any(c.role in OF_POINTS and not c.is_index for c in columns)
    free = unassigned(columns)
    is_named = any(names.is_gain(column.heading) or column.is_told for column in free)
    return not (has_points or is_named) and len(free) > len(columns[0].values)


def from_table(
    table: Array, hints: MapHints, notices: list[str], is_one_station: bool = False
) -> Variables:
    table = _fitted_header(table)
    if not (table.header or is_one_station):
        table = _with_ids_as_header(table, hints, notices)
    columns, has_header = columns_of(table, hints), bool(table.header)
    is_told = bool(hints.stations and names.matching(hints.stations, [c.heading for c in columns]))
    if not is_told and not is_one_station and _has_a_row_for_each_station(columns):
        values = np.column_stack([column.numbers(hints) for column in unassigned(columns)])
        placed = [column for column in columns if column.role in STATION_COORDINATES]
        return Variables(Array(values), _companions(placed, [], hints))
    if not (is_told or is_one_station) and (by := link_tables.station_column(columns)):
        return link_tables.from_links(columns, by, hints, notices)

    if is_one_station and (has_header or hints.columns):
        stations = [link_tables.gain_column(columns)]
    else:
        stations = station_columns.find(columns, hints, has_header)
    if not (is_told or is_one_station):
        _check_is_not_by_link(columns, stations)
    values = np.column_stack([column.numbers(hints, _NOT_A_STATION) for column in stations])
    if not (has_header or hints.columns or is_told):
        return Variables(Array(values))
    headings = [column.heading for column in stations]
    if not (is_told or is_one_station):
        unused = [c.heading for c in columns if c not in stations and c.role in (None, "aside")]
        passed = f" Passed over {names.listed([*filter(None, unused)])}." * any(unused)
        notices.append(
            f"Took {len(headings)} columns for the stations: {names.listed(headings)}.{passed}"
        )
    others = _companions(columns, headings, hints) | _bearings(columns, stations, hints)
    if is_one_station:  # whose position may stand on every row
        others |= {
            k: Array(np.unique(others[k].values)) for k in STATION_COORDINATES if k in others
        }
    own = {c.role for c in columns if c.is_told or names.plain(c.heading) == c.role}
    guessed = {k for k in others if k.endswith(("lat", "lon")) or k not in {*own, *BEARINGS}}
    says_loss = all(map(names.says_loss, headings))
    return Variables(Array(values, ("point", "station")), others, says_loss, frozenset(guessed))
