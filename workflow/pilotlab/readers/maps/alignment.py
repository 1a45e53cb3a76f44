"""Bring a map's other variables into the order of its gains."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.axes import roles_named
from pilotlab.readers.maps.variables import Variables, real, without_spare_axes

_ACROSS, _DOWN = ("x", "lon"), ("y", "lat")


@dataclass(frozen=True)
class Layout:
    """A flat variable can be laid over a grid row after row, as NumPy does, or column after
    column, as MATLAB does. Methods that take `by_columns` give either reading."""

    variables: Variables
    order: tuple[int, ...]  # the transposition of the gains to (point, station) or (y, x, station)
    has_stated_axes: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variables.gain.values.transpose(self.order).shape

    @property
    def grid(self) -> tuple[int, ...]:
        return self.shape[:-1] if len(self.shape) == 3 else ()

    def has(self, *names: str) -> bool:
        return all(name in self.variables.others for name in names)

    def _values(self, name: str) -> Real:
        values = without_spare_axes(self.variables.others[name]).values
        return real(name, values).reshape(values.shape)

    def misfit(self, name: str) -> PilotlabError:
        *points, stations = self.shape
        return PilotlabError(
            f"has {name} of the size {size_of(self._values(name)) or 'of a scalar'}, which does "
            f"not fit its {stations} stations and {'×'.join(map(str, points))} points."
        )

    def _by_names(self, name: str, axes: tuple[int, ...]) -> Real | None:
        """Over these axes of the gains, if its dimensions' names say how."""
        own, gains = without_spare_axes(self.variables.others[name]).dims, self.variables.gain.dims
        roles = ["y", "x", "station"] if self.grid else ["point", "station"]
        namings: list[tuple[list[str], list[str]]] = [
            (list(own), [gains[axis] for axis in axes] if gains else []),
            ([*map(str, roles_named(own))], [roles[self.order.index(axis)] for axis in axes]),
        ]
        for given, wanted in namings:
            if given and sorted(given) == sorted(wanted) and len(set(given)) == len(given):
                return self._values(name).transpose([given.index(dim) for dim in wanted])
        return None

    def _aligned(self, name: str, axes: tuple[int, ...]) -> Real:
        """Over these axes of the gains: by its dimensions' names, else in the gains' own order."""
        if (named := self._by_names(name, axes)) is not None:
            return named
        values = self._values(name)
        if values.shape == tuple(self.variables.gain.values.shape[axis] for axis in sorted(axes)):
            return values.transpose([sorted(axes).index(axis) for axis in axes])
        return values

    def _grid_axis(self, name: str, values: Real, by_columns: bool) -> Real | None:
        """From one x for each column of a grid, or one y for each row."""
        points = self.shape[:-1]
        if name not in (*_ACROSS, *_DOWN):
            return None
        if not self.grid:
            partner = dict(zip((*_ACROSS, *_DOWN), (*_DOWN, *_ACROSS), strict=True))[name]
            count = self._values(partner).size if self.has(partner) else 0
            if count * values.size != points[0]:
                return None
            is_fast = (name in _ACROSS) != by_columns
            return np.tile(values, count) if is_fast else values.repeat(count)
        usual = int(name in _ACROSS)
        axes = [axis for axis in (usual, 1 - usual) if points[axis] == values.size]
        if self.has_stated_axes:
            axes = [axis for axis in axes if axis == usual]
        if not axes:
            return None
        spread = np.expand_dims(values, 1 - axes[-1 if by_columns else 0])
        return np.broadcast_to(spread, points).ravel()

    def of_points(self, name: str, by_columns: bool = False) -> Real:
        values, points = self._aligned(name, self.order[:-1]), self.shape[:-1]
        if values.shape == points:
            return values.ravel()
        if self.grid and values.shape == points[::-1]:
            return values.T.ravel()
        values = values.squeeze()
        if values.size == np.prod(points) and values.ndim <= (1 if self.grid else 2):
            return values.reshape(points, order="F" if by_columns else "C").ravel()
        if values.ndim > 1 or (spread := self._grid_axis(name, values.ravel(), by_columns)) is None:
            raise self.misfit(name)
        return spread

    def of_stations(self, name: str) -> Real:
        if (values := self._values(name)).size != self.shape[-1]:
            raise self.misfit(name)
        return values.ravel()

    def of_links(self, name: str) -> list[Real]:
        """Every (point, station) reading that its size allows, the likeliest first."""
        stations = self.shape[-1]
        if (named := self._by_names(name, self.order)) is not None and named.shape == self.shape:
            return [named.reshape(-1, stations)]
        values, readings = self._aligned(name, self.order), []
        # Flat bearings for a grid of gains, or the reverse.
        is_reshaped = values.ndim == 5 - len(self.shape) and values.size == np.prod(self.shape)
        for turned in map(values.transpose, permutations(range(values.ndim))):
            if turned.shape == self.shape:
                readings.append(turned.reshape(-1, stations))
            elif is_reshaped and turned.shape[-1] == stations:
                readings.append(turned.reshape(-1, stations))
                if self.grid:
                    readings.append(turned.reshape(self.shape, order="F").reshape(-1, stations))
        if not readings:
            raise self.misfit(name)
        return readings

    def is_shaped_like_gains(self, name: str) -> bool:
        return self._values(name).shape == self.variables.gain.values.shape
