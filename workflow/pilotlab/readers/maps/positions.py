"""Where a map's points and stations are, in metres."""

from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.alignment import Layout
from pilotlab.readers.maps.evidence import Evidence

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438  # WGS 84
_METRES, _DEGREES = ("x", "y"), ("lon", "lat")
_AS_A_GRID = "Save them in the shape of the gains, or state the gains' order with `axes`"


@dataclass(frozen=True)
class Positions:
    points: Real | None = None  # (P, 2)
    stations: Real | None = None  # (J, 2)
    by_columns: bool | None = None  # the order of flat variables, if the positions show it
    doubt: str = ""  # why they cannot be trusted to give bearings


def _metres(degrees: Real, origin: Real) -> Real:
    """East and north of the origin, on the plane that touches the Earth there."""
    latitude = np.radians(origin[1])
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = np.array([np.cos(latitude), (1 - _ECCENTRICITY_SQUARED) / flattening])
    offsets = np.radians((degrees - origin + 180) % 360 - 180)
    return np.asarray(offsets * radii * _EQUATOR_M / np.sqrt(flattening))


def _pair(
    layout: Layout, names: tuple[str, ...], notices: list[str], by_columns: bool = False
) -> Real | None:
    if not (present := [name for name in names if layout.has(name)]):
        return None
    try:
        values = [
            layout.of_stations(n) if n.startswith("station") else layout.of_points(n, by_columns)
            for n in present
        ]
        if len(present) < 2 or not np.isfinite(values).all():
            raise PilotlabError(f"needs both {' and '.join(names)}, with no value missing.")
    except PilotlabError as error:
        if not layout.variables.guessed.issuperset(present):
            raise
        notices.append(f"Passed over {' and '.join(present)}, since the map {error}")
        return None
    return np.column_stack(values)


def _given(layout: Layout, notices: list[str]) -> tuple[list[Real], Real | None]:
    """The points row after row and column after column, and the stations; all in one system."""
    found = {}
    for names in (_METRES, _DEGREES):
        stations = _pair(layout, tuple(f"station_{name}" for name in names), notices)
        first = _pair(layout, names, notices)
        second = _pair(layout, names, [], by_columns=True)
        found[names] = [points for points in (first, second) if points is not None], stations
    names = max(found, key=lambda key: (bool(found[key][0]), found[key][1] is not None))
    readings, stations = found[names]
    if names == _METRES or not readings:
        return readings, stations if names == _METRES else None
    if (np.abs(readings[0]) > [360, 90]).any():
        notices.append("Took lat and lon for metres north and east: they cannot be degrees.")
        return readings, stations
    origin = np.array([readings[0][0, 0], readings[0][:, 1].mean()])
    notices.append("Turned latitudes and longitudes into metres, with x east and y north.")
    in_metres = [_metres(points, origin) for points in readings]
    return in_metres, None if stations is None else _metres(stations, origin)


def _roughness(points: Real, grid: tuple[int, ...]) -> float:
    """The total step between neighbours of the grid. In the wrong order they lie far apart."""
    laid = points.reshape(*grid, 2)
    return float(sum(np.abs(np.diff(laid, axis=axis)).sum() for axis in (0, 1)))


def _order(
    readings: list[Real], stations: Real | None, layout: Layout, evidence: Evidence
) -> bool | None:
    """Whether the second reading is the right one; None if nothing shows it."""
    if layout.grid:
        first, second = (_roughness(points, layout.grid) for points in readings)
        if max(first, second) > 1.5 * min(first, second):
            return second < first
    if stations is not None:
        first, second = (evidence.falling(points, stations) for points in readings)
        if abs(first - second) > evidence.margin:
            return second > first
    return None


def _contradiction(
    points: Real, stations: Real, layout: Layout, evidence: Evidence, notices: list[str]
) -> str:
    """The mistake that the gains show in the positions. Without one, a poor fit gets a notice."""
    from scipy.optimize import linear_sum_assignment

    middle, peaks = (points.min(axis=0) + points.max(axis=0)) / 2, evidence.strongest_places(points)
    _, nearest = linear_sum_assignment(np.linalg.norm(peaks[:, None] - stations, axis=-1))
    mistakes = {
        "with x reversed": (middle + (points - middle) * [-1, 1], stations),
        "with y reversed": (middle + (points - middle) * [1, -1], stations),
        "with x and y exchanged": (points[:, ::-1], stations),
        "with the stations in another order": (points, stations[nearest]),
    }
    if layout.grid:
        turned = points.reshape(*layout.grid, 2).swapaxes(0, 1).reshape(-1, 2)
        mistakes["with the grid transposed"] = turned, stations
    else:
        mistakes["with the points row after row"] = points[np.lexsort(points.T)], stations
        mistakes["with the points column after column"] = (
            points[np.lexsort(points.T[::-1])],
            stations,
        )
    fit = evidence.falling(points, stations)
    fits = {words: evidence.falling(*mended) for words, mended in mistakes.items()}
    best = max(fits, key=fits.__getitem__)
    at_peaks = evidence.falling(points, peaks)  # what right positions would reach
    if fits[best] > max(max(fit, 0.2) + evidence.margin, 0.8 * at_peaks):
        return f"Its gains do not fall with distance, as they would {best}."
    if max(evidence.smoothness, at_peaks) < 0.35 + evidence.margin:  # the gains have no pattern
        return ""
    if evidence.smoothness > evidence.smoothness_in_space(points) + 2 * evidence.margin:
        return "Its gains do not fall with distance, and its positions are in another order."
    if (
        fit < 0.2
        and np.abs(stations - middle).max(axis=1).min() > 20 * np.ptp(points, axis=0).max()
    ):
        return "Its stations lie far from all its points, so they have another origin or unit."
    if fit < 0.2:
        notices.append("Its gains do not fall with distance. Check its positions and their order.")
    return ""


def locate(layout: Layout, evidence: Evidence, notices: list[str]) -> Positions:
    readings, stations = _given(layout, notices)
    if not readings:
        return Positions(stations=stations)
    points, by_columns, doubt = readings[0], None, ""
    if not np.array_equal(points, readings[1]):
        if by_columns := _order(readings, stations, layout, evidence):
            points = readings[1]
            notices.append(
                "Took the positions to run down the columns of the grid, as MATLAB's X(:) does: "
                "only that order fits the map."
            )
        elif by_columns is None and layout.variables.from_matlab and stations is not None:
            doubt = f"Its positions could run along the grid's rows or its columns. {_AS_A_GRID}."
    if stations is None:
        return Positions(points, None, by_columns)
    if contradiction := _contradiction(points, stations, layout, evidence, notices):
        doubt = f"{contradiction} Correct the positions or `axes`, or add bearing_deg."
    return Positions(points, stations, by_columns, doubt)
