"""Find a gain map among a file's arrays, or in a notebook's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.deployment.gain_map import GainMap, digest, linear_gains
from pilotlab.model.arrays import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_CELLS
from pilotlab.storage import map_axes, map_numbers, map_tables
from pilotlab.storage.arrays.contents import Array, check_size, numbers
from pilotlab.storage.arrays.delimited import Expected
from pilotlab.storage.arrays.reading import faults_of, read_arrays

_COMPANIONS = ("bearing_deg", "x", "y", "station_x", "station_y", "weight", "cell")


@dataclass(frozen=True)
class MapHints:
    """What the user says about a map."""

    unit: str | None = None
    variable: str | None = None
    axes: str | None = None
    cells: int | None = None


def _short(name: str) -> str:
    """A struct's field goes by its own name."""
    return map_tables.plain(name.rpartition(".")[2])


def _gain_array(arrays: Mapping[str, Array], variable: str | None) -> Array:
    shapes = {name: a.values for name, a in arrays.items() if _short(name) not in _COMPANIONS}
    matrices = [name for name, values in shapes.items() if values.squeeze().ndim > 1]
    matrices = matrices or [name for name, v in shapes.items() if v.ndim > 1 and v.size > 1]
    wanted = variable or "gain"
    named = [wanted] if wanted in arrays else [n for n in arrays if _short(n) == _short(wanted)]
    chosen = named or ([] if variable else matrices)
    if len(chosen) != 1:
        listed = ", ".join(f"{name} ({size_of(shapes[name])})" for name in matrices)
        remedy = f"Its matrices: {listed}. Choose with `variable`."
        raise PilotlabError(f"has no one matrix {wanted}. {remedy * bool(matrices)}".strip())
    array = _without_spare_axes(arrays[chosen[0]])
    if array.values.ndim not in (2, 3) or not array.values.size:
        raise PilotlabError(
            f"has the size {size_of(array.values) or 'of a scalar'}. "
            "A gain map is (station, point) or (station, y, x)."
        )
    return array


def _without_spare_axes(array: Array) -> Array:
    if array.values.ndim <= 3:
        return array
    dims = tuple(dim for dim, n in zip(array.dims, array.values.shape, strict=False) if n > 1)
    return replace(array, values=array.values.squeeze(), dims=dims)


def _real(name: str, values: Any) -> Real:
    if np.iscomplexobj(values) and values.imag.any():
        raise PilotlabError(f"has complex numbers for {name}. A gain is a power: give |h|².")
    return np.ascontiguousarray(values.real, dtype=float)


@dataclass(frozen=True)
class _Variables:
    """The map's other variables, brought into the order of its gains."""

    arrays: Mapping[str, Array]
    gain: Array
    order: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.gain.values.transpose(self.order).shape

    def _misfit(self, name: str, values: Any) -> PilotlabError:
        *points, stations = self.shape
        return PilotlabError(
            f"has {name} of the size {size_of(values) or 'of a scalar'}, which does not fit its "
            f"{stations} stations and {'×'.join(map(str, points))} points."
        )

    def _aligned(self, name: str, axes: tuple[int, ...]) -> Real:
        """Over these axes of the gains: by its dimensions' names, else in the gains' own order."""
        array, dims = _without_spare_axes(self.arrays[name]), self.gain.dims
        values = array.values
        if dims and sorted(array.dims) == sorted(dims[axis] for axis in axes):
            values = values.transpose([array.dims.index(dims[axis]) for axis in axes])
        elif values.shape == tuple(self.gain.values.shape[axis] for axis in sorted(axes)):
            values = values.transpose([sorted(axes).index(axis) for axis in axes])
        return _real(name, values)

    def of_links(self, name: str) -> Real | None:
        if name not in self.arrays:
            return None
        if (values := self._aligned(name, self.order)).shape != self.shape:
            raise self._misfit(name, self.arrays[name].values)
        return values.reshape(-1, self.shape[-1])

    def of_points(self, name: str) -> Real | None:
        if name not in self.arrays:
            return None
        values, points = self._aligned(name, self.order[:-1]), self.shape[:-1]
        is_vector = values.squeeze().ndim <= 1
        if len(points) == 2 and is_vector and name in "yx" and values.size == points[name == "x"]:
            values = np.broadcast_to(values.reshape((1, -1) if name == "x" else (-1, 1)), points)
        if values.shape != points and not (is_vector and values.size == np.prod(points)):
            raise self._misfit(name, self.arrays[name].values)
        return values.ravel()

    def of_stations(self, name: str) -> Real | None:
        if name not in self.arrays:
            return None
        if (values := _real(name, self.arrays[name].values)).size != self.shape[-1]:
            raise self._misfit(name, values)
        return values.ravel()


def _positions(x: Real | None, y: Real | None, prefix: str = "") -> Real | None:
    if x is None and y is None:
        return None
    if x is None or y is None or not np.isfinite(x + y).all():
        raise PilotlabError(f"needs both {prefix}x and {prefix}y, with no value missing.")
    return np.column_stack([x, y])


def _interpret(arrays: Mapping[str, Array], hints: MapHints, notices: list[str]) -> GainMap:
    gain = _gain_array(arrays, hints.variable)
    order = map_axes.station_last(gain, hints.axes, hints.cells, notices)
    others = _Variables({_short(name): array for name, array in arrays.items()}, gain, order)
    *grid, stations = others.shape
    if hints.cells not in (None, stations):
        raise PilotlabError(
            f"has {stations} stations, but cells = {hints.cells}. Leave `cells` out: it follows "
            "from the map."
        )
    if stations > MAX_CELLS:
        raise PilotlabError(f"has {stations:,} stations. The limit is {MAX_CELLS}.")
    values = _real("its gains", gain.values.transpose(order)).reshape(-1, stations)
    unit = map_numbers.checked_unit(values, hints.unit, notices)
    gains, of_gains = linear_gains(values, unit)
    cell = map_numbers.serving_stations(gains, others.of_points("cell"), notices)
    if (weight := others.of_points("weight")) is not None:
        weight = np.where(cell >= 0, weight, 0)
        if (faulty := ~np.isfinite(weight) | (weight < 0)).any():
            raise PilotlabError(
                f"has weight = {weight[faulty][0]:g} at point {faulty.argmax()}. Give 0 or more."
            )
    if (bearings := others.of_links("bearing_deg")) is not None:
        bearings = np.where(gains > 0, bearings, 0)
        if not np.isfinite(bearings).all():
            raise PilotlabError("has a link with a gain but no bearing_deg.")
    return GainMap(
        gains,
        cell,
        unit,
        of_gains[:10] + digest(cell, weight)[:6],
        tuple(notices),
        tuple(grid) if len(grid) == 2 else (),
        weight,
        bearings,
        _positions(others.of_points("x"), others.of_points("y")),
        _positions(others.of_stations("station_x"), others.of_stations("station_y"), "station_"),
    )


def read(path: Path, hints: MapHints) -> GainMap:
    contents = read_arrays(path, Expected(has_gaps=True))
    with faults_of(path):
        arrays = contents.arrays
        if "" in arrays:
            arrays = map_tables.variables_of(arrays[""], contents.notices)
            hints = replace(hints, variable=None) if "gain" in arrays else hints
        return _interpret(arrays, hints, contents.notices)


def _in_memory(source: Any) -> Array | None:
    check_size(getattr(source, "shape", ()))
    values = np.ma.filled(source * 1.0, np.nan) if np.ma.isMaskedArray(source) else source
    return numbers(values, tuple(map(str, getattr(source, "dims", ()))))


def from_memory(source: Any, hints: MapHints) -> GainMap:
    """An array, an xarray.Dataset, a pandas table, or a mapping of names to arrays."""
    notices: list[str] = []
    try:
        if hasattr(source, "columns"):
            table = Array(np.asarray(source, dtype=float), header=tuple(map(str, source.columns)))
            return _interpret(map_tables.variables_of(table, notices), hints, notices)
        if not isinstance(source, Mapping):
            source = {**getattr(source, "coords", {}), hints.variable or "gain": source}
        named = getattr(source, "variables", source).items()
        arrays = {str(name): array for name, item in named if (array := _in_memory(item))}
        return _interpret(arrays, hints, notices)
    except PilotlabError as error:
        raise PilotlabError(f"The gain map {error}") from None
    except (TypeError, ValueError) as error:
        raise PilotlabError(f"The gain map is not an array of numbers: {error}") from None
