"""A table as a gain map's variables: a row is a point, and a column a station or a variable."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.storage.arrays.contents import Array

_OF_POINTS = ("x", "y", "weight", "cell")
_OF_STATIONS = ("station_x", "station_y")
_LABELS = ("point", "id", "index", "z", "height", "lat", "latitude", "lon", "longitude")


def plain(name: str) -> str:
    """The heading "Station X (m)" is station_x."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return "_".join(words).removesuffix("_m")


def _from_long_form(columns: dict[str, Array]) -> dict[str, Array]:
    """A row for each link, with a column `station`, as xarray and databases write."""
    keys = [key for key in (("point",) if "point" in columns else ("y", "x")) if key in columns]
    known = ("station", "bearing_deg", *_OF_POINTS, *_OF_STATIONS, *_LABELS)
    if not keys or all(name in known for name in columns):
        raise PilotlabError("has a column station, so it needs gain, and point or x and y.")
    place_keys = np.column_stack([columns[key].values for key in keys])
    point = np.unique(place_keys, axis=0, return_inverse=True)[1].ravel()
    station = np.unique(columns["station"].values, return_inverse=True)[1]
    shape = station.max() + 1, point.max() + 1
    if len(np.unique(station * shape[1] + point)) < len(point):
        raise PilotlabError(f"has two rows with the same station and {' and '.join(keys)}.")
    variables = {}
    for name, column in columns.items():
        places: tuple[Any, ...] = (station, point)
        dims: tuple[str, ...] = ("station", "point")
        if name in _OF_POINTS or name in _OF_STATIONS:
            places, dims = (
                ((point,), ("point",)) if name in _OF_POINTS else ((station,), ("station",))
            )
        if name not in ("station", *_LABELS):
            values = np.full([place.max() + 1 for place in places], np.nan)
            values[places] = column.values
            variables[name] = Array(values, dims)
    return variables


def variables_of(table: Array, notices: list[str]) -> dict[str, Array]:
    if not table.header:
        return {"gain": table}
    if len(table.header) != table.values.shape[1]:
        if {*map(plain, table.header)}.isdisjoint(_OF_POINTS):  # a title
            return {"gain": table}
        raise PilotlabError(
            f"has {len(table.header)} headings over {table.values.shape[1]} columns of numbers."
        )
    names = [plain(heading) for heading in table.header]
    if "x" in names:  # then a row of empty fields is a gap in the sheet, and no point
        table = replace(table, values=table.values[~np.isnan(table.values).all(axis=1)])
    columns = {name: Array(table.values[:, n], ("point",)) for n, name in enumerate(names)}
    if "station" in names:
        return _from_long_form(columns)
    if repeated := [name for name in (*_OF_POINTS, *_OF_STATIONS) if names.count(name) > 1]:
        raise PilotlabError(f"has two columns {repeated[0]}.")
    variables = {name: columns[name] for name in _OF_POINTS if name in names}
    for name in {*_OF_STATIONS} & {*names}:
        variables[name] = Array(columns[name].values[~np.isnan(columns[name].values)])
    bearings = [n for n, name in enumerate(names) if name.startswith("bearing")]
    if bearings:
        variables["bearing_deg"] = Array(table.values[:, bearings], ("point", "station"))
    rest = [n for n, name in enumerate(names) if name not in variables and n not in bearings]
    stations = [n for n in rest if names[n] not in _LABELS]
    if len(rest) == len(names) and len(stations) > len(table.values):  # a column is a point
        return {"gain": Array(table.values[:, stations])}
    shown = [table.header[n] for n in stations]
    listed = ", ".join(shown if len(shown) < 9 else [*shown[:4], "…", *shown[-2:]])
    notices.append(f"Took {len(shown)} columns for the stations: {listed}.")
    return variables | {"gain": Array(table.values[:, stations], ("point", "station"))}
