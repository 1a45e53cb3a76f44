"""A map from a file for each station, as planning tools and ray tracers export it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, check_size
from pilotlab.readers.maps import link_tables
from pilotlab.readers.maps.axes import roles_named
from pilotlab.readers.maps.hints import BEARINGS, OF_POINTS, STATION_COORDINATES
from pilotlab.readers.maps.variables import Variables, real, without_spare_axes


def _of_one_station(name: str, part: Variables) -> Array:
    gain = without_spare_axes(part.gain, 1)
    if gain.values.ndim not in (1, 2) or "station" in roles_named(gain.dims):
        raise PilotlabError(
            f"has gains of the size {size_of(part.gain.values)} in {name}. With several files, "
            "each holds one station: a grid, or a gain for each point."
        )
    return gain


def _has_same_points(first: Variables, other: Variables) -> bool:
    return first.gain.values.shape == other.gain.values.shape and all(
        key in first.others
        and key in other.others
        and np.array_equal(first.others[key].values, other.others[key].values, equal_nan=True)
        for key in {*OF_POINTS} & {*first.others, *other.others}
    )


def _stack(arrays: list[Array]) -> Array:
    dims = ("station", *arrays[0].dims) if arrays[0].dims else ()
    return Array(np.stack([array.values for array in arrays]), dims, stacked=1)


def _at_each_point(key: str, part: Variables) -> Real:
    """A variable of one station's file, spread over its gains."""
    array, gain = without_spare_axes(part.others[key], 1), part.gain
    values = real(key, array.values)
    if len(array.dims) == 1 < len(gain.dims) and array.dims[0] in gain.dims:
        values = np.expand_dims(values, 1 - gain.dims.index(array.dims[0]))
    elif values.size > 1 and values.shape != gain.values.shape:
        raise PilotlabError(
            f"has files with different points, and {key} is not given for each point."
        )
    return np.broadcast_to(values, gain.values.shape).ravel()


def _joined_by_position(parts: Mapping[str, Variables], shared: set[str]) -> dict[str, Array]:
    pair = next((pair for pair in (("y", "x"), ("lat", "lon")) if {*pair} <= shared), None)
    if pair is None:
        sizes = ", ".join(f"{size_of(p.gain.values)} in {name}" for name, p in [*parts.items()][:4])
        raise PilotlabError(
            f"has files of different points ({sizes}), and no x and y to join them."
        )
    files = parts.values()
    by_link = {key: np.concatenate([_at_each_point(key, p) for p in files]) for key in shared}
    by_link["gain"] = np.concatenate([real("gains", part.gain.values).ravel() for part in files])
    station = np.repeat(np.arange(len(parts)), [part.gain.values.size for part in files])
    digits = 4 if pair[0] == "y" else 9  # a tenth of a millimetre
    point = link_tables.distinct_rows(*(by_link[key].round(digits) for key in pair))
    if link_tables.distinct_rows(station, point).max() + 1 < len(point):
        raise PilotlabError("has files with different points, and a position twice in one of them.")
    if point.max() + 1 == len(point):
        raise PilotlabError(
            "has no position that two of its files share, so no point would hear a second "
            "station. Export all stations on one grid."
        )
    return link_tables.gathered(station, point, by_link)


def combine(by_name: Mapping[str, Variables], notices: list[str]) -> Variables:
    parts = {name: replace(p, gain=_of_one_station(name, p)) for name, p in by_name.items()}
    first, *rest = files = list(parts.values())
    if any(part.says_loss != first.says_loss for part in rest):
        raise PilotlabError("has losses in some files and gains in others. Give one kind.")
    check_size((sum(part.gain.values.size for part in files),))
    shared = set.intersection(*({*part.others} for part in files))
    if all(_has_same_points(first, part) for part in rest):
        others = {key: array for key, array in first.others.items() if key in OF_POINTS}
        for key in shared & {*STATION_COORDINATES}:
            others[key] = Array(np.concatenate([part.others[key].values.ravel() for part in files]))
        for key in shared & {*BEARINGS}:
            others[key] = _stack([without_spare_axes(part.others[key], 1) for part in files])
        return replace(first, gain=_stack([part.gain for part in files]), others=others)
    notices.append("Its files have different points, which were joined by their positions.")
    others = _joined_by_position(parts, shared)
    return replace(first, gain=others.pop("gain"), others=others)
