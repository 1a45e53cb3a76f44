"""Tell a file of paths from a gain map. Taken for a map, its paths would become points."""

import numpy as np

from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import PATH_KEYS, MapHints
from pilotlab.readers.maps.variables import short
from pilotlab.readers.paths import matlab_rays, rows
from pilotlab.readers.paths.axes import axes_named
from pilotlab.readers.paths.vocabulary import (
    LEVELS,
    SIONNA,
    UNKNOWN,
    joined,
    layout_of,
    meanings,
    mentions_paths,
    named,
)


def table_of_paths(contents: Contents, hints: MapHints) -> Array | None:
    """Return the table with a row for each path, if the file is one, in any of its forms."""
    if contents.is_table:
        table = contents.arrays[""]
        return table if rows.holds_paths(table, hints) else None
    if rays := matlab_rays.as_table(contents):
        return rays
    if not any(map(mentions_paths, contents.arrays)) and not hints.columns:
        return None
    vectors = {short(name): array.values.squeeze() for name, array in contents.arrays.items()}
    length = max((values.size for values in vectors.values()), default=0)
    columns = {name: values for name, values in vectors.items() if values.size in (1, length)}
    has_points = any(
        meaning.quantity in ("rx", "point") for meaning in meanings(columns, MapHints()).values()
    )
    has_points |= any(names.coordinate_of(name) for name in columns) or "point" in dict(
        hints.columns
    )
    if not has_points or any(values.ndim > 1 for values in columns.values()):
        return None
    table = Array(np.column_stack(np.broadcast_arrays(*columns.values())), header=tuple(columns))
    return table if rows.holds_paths(table, hints) else None


def _gains_of_a_map(contents: Contents, hints: MapHints) -> Array | None:
    """Return the array that the reader of maps would take."""
    wanted = [joined(name)] if (name := hints.name_for("gain")) else ["gain", "pathgain"]
    return next((a for name, a in contents.arrays.items() if joined(name) in wanted), None)


def _is_laid_out_as_a_map(
    gains: Array, contents: Contents, hints: MapHints, is_one_station: bool
) -> bool:
    """Whether its axes are named, or its x and y leave no axis for the paths."""
    if named_axes := hints.axes or gains.dims:
        return "path" not in axes_named(named_axes)
    sizes = {names.role_of(short(name)): a.values.size for name, a in contents.arrays.items()}
    x, y = (sizes.get(key, sizes.get(other, 0)) for key, other in (("x", "lon"), ("y", "lat")))
    stations = (1,) if is_one_station else gains.values.shape
    return any(gains.values.size in (count * x, count * x * y) for count in stations)


def holds_arrays_of_paths(contents: Contents, hints: MapHints, is_one_station: bool) -> bool:
    """A file that also has a gain map is read as that, unless `variable` names the amplitudes."""
    if contents.is_table:
        return False
    arrays, layout = contents.arrays, layout_of(contents.arrays)
    marks = [
        a.values.squeeze() for n, a in arrays.items() if mentions_paths(n) and a.values.size > 1
    ]
    gains = _gains_of_a_map(contents, hints)
    if {*PATH_KEYS} & dict(hints.columns).keys():
        return True
    if gains is None and any(
        joined(n) in ("a", "coeff") and np.iscomplexobj(a.values) for n, a in arrays.items()
    ):
        return True
    if not marks and layout is UNKNOWN:
        return False
    if gains is None:
        levels = [arrays[name] for name in named(meanings(arrays, MapHints()), *LEVELS)]
        if layout is not UNKNOWN or not levels:
            is_ragged = any("{" in name for name in arrays if mentions_paths(name))
            is_deep = any(mark.ndim > 1 for mark in marks) or len(marks) == len(arrays)
            return layout is not UNKNOWN or is_ragged or is_deep
        gains = max(levels, key=lambda array: array.values.size)
    shape = gains.values.squeeze().shape
    is_amplitude = np.iscomplexobj(gains.values) or (layout is SIONNA and gains.values.ndim > 3)
    if is_amplitude:
        return True
    if not any(mark.shape == shape for mark in marks):
        if layout is not UNKNOWN:
            contents.notices.append(
                "Passed over its paths. To use them, name their amplitudes with `variable`."
            )
        return False
    has_room_for_paths = len(shape) + is_one_station > 2 or any("{" in name for name in arrays)
    if layout not in (UNKNOWN, SIONNA) and (has_room_for_paths or not hints.axes):
        return True
    if _is_laid_out_as_a_map(gains, contents, hints, is_one_station):
        return False
    has_angles = any(meaning.end for meaning in meanings(arrays, MapHints()).values())
    return has_room_for_paths or (has_angles and layout is UNKNOWN and not is_one_station)
