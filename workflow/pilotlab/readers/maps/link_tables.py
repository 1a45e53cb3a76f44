"""A table with a row for each link, as scanners, databases and xarray write it."""

from collections.abc import Mapping

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_CELLS
from pilotlab.readers.formats.contents import Array, check_size
from pilotlab.readers.maps import names
from pilotlab.readers.maps.columns import (
    Column,
    only_one,
    unassigned,
    what_is_not_a_number,
    with_role,
)
from pilotlab.readers.maps.hints import BEARINGS, OF_POINTS, STATION_COORDINATES, MapHints
from pilotlab.readers.maps.variables import Variables


def distinct_rows(*keys: Real) -> Integer:
    """Each row's place among the distinct ones, sorted by the first key, then the second…"""
    places = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        distinct, inner = np.unique(key, return_inverse=True)
        places = np.unique(places * len(distinct) + inner, return_inverse=True)[1]
    return places


def _place_columns(columns: list[Column]) -> list[Column]:
    """Those that say which point a row is about."""
    ids = with_role(columns, "point")
    if ids and (ids[0].is_told or names.plain(ids[0].heading) == "point"):
        return ids
    for pair in (("y", "x"), ("lat", "lon")):
        if found := [column for role in pair if (column := only_one(columns, role))]:
            return found
    return ids


def _points(places: list[Column]) -> Integer:
    return distinct_rows(*(column.labels()[0] for column in places))


def has_repeated_points(columns: list[Column]) -> bool:
    places = _place_columns(columns)
    return bool(places) and distinct_rows(*(c.values for c in places)).max() + 1 < len(
        places[0].values
    )


def _named_as_gains(columns: list[Column]) -> list[Column]:
    free = unassigned(columns)
    told = [column for column in free if column.is_told]
    exact = [column for column in free if names.plain(column.heading) == "gain"]
    return told or exact or [column for column in free if names.is_gain(column.heading)]


def station_column(columns: list[Column]) -> Column | None:
    """The column that says which station a row is about, if the table has a row for each link."""
    found = with_role(columns, "station")
    is_plain = bool(found) and (found[0].is_told or names.plain(found[0].heading) == "station")
    if not (is_plain or _named_as_gains(columns) or len(unassigned(columns)) == 1):
        return None
    if not found and has_repeated_points(columns):
        found = with_role(columns, "cell")
    partitions = [column.labels()[0] for column in found]
    if partitions and any(distinct_rows(*partitions).max() > each.max() for each in partitions):
        raise PilotlabError(
            f"has {' and '.join(column.heading for column in found)}, which could each name the "
            f"stations. Choose with `columns`, as in {{station: {found[0].heading}}}."
        )
    return next(iter(found), None)


def gain_column(columns: list[Column]) -> Column:
    found = _named_as_gains(columns) or unassigned(columns)
    if len(found) != 1:
        headings = names.listed([column.heading for column in found]) or "none"
        raise PilotlabError(
            f"needs one column of gains, and those that could be it are: {headings}. Name it with "
            "`columns`, as in {gain: RSRP}. If it has a column for each station, set `stations`."
            + what_is_not_a_number(columns)
            * (not found)
        )
    return found[0]


def once_for_each(name: str, values: Real, owner: Integer, what: str) -> Real:
    """A position may drift a little between the rows of one point, as a receiver's own does."""
    low, high = np.full((2, owner.max() + 1), np.nan)
    np.fmin.at(low, owner, values)
    np.fmax.at(high, owner, values)
    may_drift = what == "point" and name not in ("weight", "cell")
    allowed = 0.05 * (np.fmax.reduce(high) - np.fmin.reduce(low)) if may_drift else 0
    if (differs := high - low > allowed).any():
        raise PilotlabError(
            f"has {name} = {low[differs][0]:g} and {high[differs][0]:g} for one {what}. "
            f"Name the column that tells the {what}s apart, with `columns`."
        )
    return np.asarray((low + high) / 2)


def gathered(station: Integer, point: Integer, by_link: Mapping[str, Real]) -> dict[str, Array]:
    """From values for each link to variables over (station, point). A link with no row is NaN."""
    check_size(shape := (station.max() + 1, point.max() + 1))
    variables = {}
    for name, values in by_link.items():
        if name in OF_POINTS:
            variables[name] = Array(once_for_each(name, values, point, "point"), ("point",))
        elif name in STATION_COORDINATES:
            variables[name] = Array(once_for_each(name, values, station, "station"), ("station",))
        else:
            variables[name] = Array(np.full(shape, np.nan), ("station", "point"))
            variables[name].values[station, point] = values
    return variables


def _chosen_stations(column: Column, hints: MapHints) -> tuple[Integer, list[str]]:
    """Each row's station, or −1 for one that `stations` leaves out; and their names."""
    places, labels = column.labels()
    if (chosen := names.matching(hints.stations, labels)) is None:
        raise PilotlabError(
            f"has neither columns nor stations named as in `stations`. Under {column.heading} "
            f"it has {names.listed(labels)}."
        )
    chosen = chosen or list(range(len(labels)))
    if len(chosen) > MAX_CELLS:
        raise PilotlabError(
            f"has {len(chosen):,} stations under {column.heading}. The limit is {MAX_CELLS}: "
            "choose some with `stations`."
        )
    numbers = np.full(len(labels), -1)
    numbers[chosen] = np.arange(len(chosen))
    return numbers[places], [labels[place] for place in chosen]


def serving_numbers(column: Column, stations: list[str], hints: MapHints) -> Real:
    """The column `cell`. It may give the stations by their names."""
    number_of = {names.plain(name): number for number, name in enumerate(stations)}
    given = column.text
    if given is None:
        given = np.array(["" if np.isnan(v) else f"{v:.15g}" for v in column.values], dtype=object)
    found = {text: number_of.get(names.plain(text)) for text in set(given) - {""}}
    is_counted = column.text is None and np.fmax.reduce(column.values) <= len(stations)
    if is_counted or None in found.values():
        return column.numbers(hints, " A `cell` is a station's name, or its number from 0.")
    return np.array([found.get(text, np.nan) for text in given], dtype=float)


def from_links(
    columns: list[Column], stations: Column, hints: MapHints, notices: list[str]
) -> Variables:
    columns = [column for column in columns if column is not stations]
    gain, places = gain_column(columns), _place_columns(columns)
    if not places:
        raise PilotlabError(
            f"has a row for each link, by {stations.heading}, but nothing that tells the points "
            "apart. Name x and y, or point, with `columns`."
        )
    station, labels = _chosen_stations(stations, hints)
    kept, place_names = station >= 0, " and ".join(column.heading for column in places)
    station, point = station[kept], distinct_rows(_points(places)[kept])
    remedy = "Name a column that tells the points apart, as in `columns`: {point: time}"
    if distinct_rows(station, point).max() + 1 < len(point):
        raise PilotlabError(
            f"has two rows with the same {stations.heading} and {place_names}. {remedy}. If "
            "they are repeated measurements, keep their mean. If they are a link's paths, add "
            "their angles as aod_deg and zod_deg, or keep the sum of their linear powers."
        )
    if len(labels) > 1 and point.max() + 1 == len(point) and places[0].role != "point":
        raise PilotlabError(
            f"has no two rows with the same {place_names}, so no point would hear a second "
            f"station. {remedy}."
        )
    by_link = {"gain": gain.numbers(hints)}
    for role in (*OF_POINTS, *STATION_COORDINATES, *BEARINGS):
        if column := only_one(columns, role):
            is_cell = role == "cell"
            by_link[role] = (
                serving_numbers(column, labels, hints) if is_cell else column.numbers(hints)
            )
    variables = gathered(station, point, {name: values[kept] for name, values in by_link.items()})
    notices.append(
        f"Took each row for a link, with its gain under {gain.heading}. The stations, by "
        f"{stations.heading}, are in the order {names.listed(labels)}."
    )
    guessed = frozenset(name for name in variables if name.endswith(("lat", "lon")))
    return Variables(variables.pop("gain"), variables, names.says_loss(gain.heading), guessed)
