"""From a map's variables to a `GainMap`."""

from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Integer, Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_CELLS
from pilotlab.readers.maps import axes, no_link, numbers
from pilotlab.readers.maps.alignment import Layout
from pilotlab.readers.maps.bearings import stated_bearings
from pilotlab.readers.maps.evidence import Evidence
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.positions import locate
from pilotlab.readers.maps.variables import Variables, real
from pilotlab.simulation.deployment.gain_map import GainMap, digest, linear_gains


def _layout(variables: Variables, hints: MapHints, notices: list[str]) -> Layout:
    gain = variables.gain
    if gain.values.ndim not in (2, 3) or not gain.values.size:
        raise PilotlabError(
            f"has the size {size_of(gain.values) or 'of a scalar'}. "
            "A gain map is (station, point) or (station, y, x)."
        )
    if sorted(map(str, axes.roles_named(gain.dims))) == ["x", "y"]:  # one station's grid
        gain = replace(gain, values=gain.values[None], dims=("station", *gain.dims))
    order = axes.station_last(gain, hints, notices)
    is_stated = bool(hints.axes) or {"x", "y"} <= {*axes.roles_named(gain.dims)}
    layout = Layout(replace(variables, gain=gain), order, is_stated)
    stations = layout.shape[-1]
    if hints.cells not in (None, stations):
        raise PilotlabError(
            f"has {stations} stations, but cells = {hints.cells}. Leave `cells` out: it follows "
            "from the map."
        )
    if stations > MAX_CELLS:
        raise PilotlabError(
            f"has {stations:,} stations. The limit is {MAX_CELLS}. In a table, choose some with "
            "`stations`."
        )
    return layout


def _flat_order(layout: Layout, gains: Real, by_columns: bool | None, notices: list[str]) -> bool:
    """Whether `cell` and `weight` run down the grid's columns, if the positions have not shown."""
    readings = {
        name: [layout.of_points(name, order) for order in (False, True)]
        for name in ("cell", "weight")
        if layout.has(name)
    }
    open_names = [n for n, (a, b) in readings.items() if not np.array_equal(a, b, equal_nan=True)]
    if by_columns is not None or not open_names:
        return bool(by_columns)
    if "cell" in open_names:
        strongest, linked = gains.argmax(axis=1), gains.any(axis=1)
        first, second = (
            max((cell - start == strongest)[linked].mean() for start in (0, 1))
            for cell in readings["cell"]
        )
        if abs(first - second) > 0.15:
            notices += ["Took `cell` to run down the grid's columns."] * bool(second > first)
            return bool(second > first)
    if layout.variables.from_matlab or not layout.grid:
        raise PilotlabError(
            f"has {open_names[0]} in another shape than its gains, and it could run along the "
            "grid's rows or its columns. Save it with the same `axes` as the gains."
        )
    notices.append(f"Took {open_names[0]} to run along the grid's rows, as NumPy's ravel does.")
    return False


def _checked_weights(weight: Real, cell: Integer) -> Real:
    weight = np.where(cell >= 0, weight, 0)
    if (faulty := ~np.isfinite(weight) | (weight < 0)).any():
        raise PilotlabError(
            f"has weight = {weight[faulty][0]:g} at point {faulty.argmax()}. Give 0 or more."
        )
    return weight


def assemble(variables: Variables, hints: MapHints, notices: list[str]) -> GainMap:
    layout = _layout(variables, hints, notices)
    values = real("its gains", layout.variables.gain.values.transpose(layout.order))
    values = no_link.blanked(values.reshape(-1, layout.shape[-1]), hints.no_link)
    unit = numbers.checked_unit(values, hints.unit, variables.says_loss, notices)
    gains, of_gains = linear_gains(no_link.without_marks(values, unit, hints, notices), unit)

    evidence = Evidence(gains)
    positions = locate(layout, evidence, notices)
    by_columns = _flat_order(layout, gains, positions.by_columns, notices)
    given = {n: layout.of_points(n, by_columns) for n in ("cell", "weight") if layout.has(n)}
    cell = numbers.serving_stations(gains, given.get("cell"), notices)
    weight = _checked_weights(given["weight"], cell) if "weight" in given else None
    bearings, doubt = stated_bearings(layout, gains, positions, evidence, hints, notices)
    if doubt := positions.doubt if bearings is None else doubt:
        notices.append(f"{doubt} Until then, only Rayleigh fading can use this map.")
    return GainMap(
        gains,
        cell,
        unit,
        of_gains[:10] + digest(cell, weight)[:6],
        tuple(dict.fromkeys(notices)),
        layout.grid,
        weight,
        bearings,
        positions.points,
        positions.stations,
        doubt,
    )
