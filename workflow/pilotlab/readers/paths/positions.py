"""The positions that are saved beside arrays of paths, in rows or in columns."""

import numpy as np

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.paths.table import PathTable, angles_of

Readings = dict[bool, Real]  # each (count, 2 or 3), by whether the file has a column for a place


def readings(values: Real, count: int) -> Readings:
    """Return each way to read an array as so many positions."""
    values = np.atleast_2d(values.real.squeeze())
    if values.ndim == 3:  # a copy for each station, stacked along the first axis or the last
        copies = (np.moveaxis(values, axis, 0) for axis in (0, 2, 1))
        values = next((copy[0] for copy in copies if (copy == copy[0]).all()), values)
    both = {False: values, True: values.T}
    return {k: v.astype(float) for k, v in both.items() if v.shape in ((count, 2), (count, 3))}


def misfit(name: str, values: Real, count: int, end: str) -> PilotlabError:
    return PilotlabError(
        f"has {name} of the size {size_of(values.squeeze())}, but its paths have {count} along the "
        f"axis of {end}. If their axes are in another order, give that with `axes`."
    )


def _fit(table: PathTable, azimuths: Real, points: Real, stations: Real) -> float:
    """Return how well the paths leave towards their points: 1 at best, and 0 by chance."""
    lines = ((points[:, None, :2] - stations[:, :2]) @ [1, 1j]).ravel()
    return float(np.cos(azimuths - np.angle(lines[table.link])).mean())


def _stations(table: PathTable, points: Readings, given: Readings, notices: list[str]) -> Real:
    """Three stations fit either way. They go as the points do, unless the paths say otherwise."""
    in_columns = next(iter(points)) if len(points) == 1 else table.layout.positions_in_columns
    if len(given) == 1 or not points or not table.link.size:
        return given.get(in_columns, next(iter(given.values())))
    places, azimuths = points.get(in_columns, next(iter(points.values()))), angles_of(table)[1]
    usual, other = (_fit(table, azimuths, places, given[k]) for k in (in_columns, not in_columns))
    if other > usual + 2 / np.sqrt(len(np.unique(table.link))):
        in_columns = not in_columns
        notices.append(
            f"Took each {'column' if in_columns else 'row'} of the stations' positions for one "
            "station: only then do the paths leave towards their points."
        )
    return given[in_columns]


def place(table: PathTable, points: Readings, stations: Readings, notices: list[str]) -> None:
    """Add the positions to the table."""
    chosen = {}
    if points:
        chosen[""] = points.get(table.layout.positions_in_columns, next(iter(points.values())))
    if stations:
        chosen["station_"] = _stations(table, points, stations, notices)
    for prefix, values in chosen.items():
        table.places |= {prefix + axis: v for axis, v in zip("xyz", values.T, strict=False)}
