"""Which axis of a map's array is the stations. An error's message continues the map's name."""

import re
from typing import Any

from numpy.typing import NDArray

from pilotlab.model.array_types import size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.maps.hints import MapHints

_ROLES = {
    **dict.fromkeys(("station", "bs", "ap", "tx", "transmitter", "site", "cell", "j"), "station"),
    **dict.fromkeys(("point", "user", "ue", "rx", "receiver", "position"), "point"),
    **dict.fromkeys(("y", "row"), "y"),
    **dict.fromkeys(("x", "column", "col"), "x"),
}


def roles_named(names: tuple[str, ...]) -> list[str | None]:
    """Axes named (i, j, k) are not the paper's J."""
    names = tuple(name.lower() for name in names)
    known = {key: role for key, role in _ROLES.items() if key != "j" or "i" not in names}
    return [known.get(name) or known.get(name.removesuffix("s")) for name in names]


def _stated(text: str, values: NDArray[Any]) -> list[str | None]:
    roles = roles_named(tuple(re.findall(r"\w+", text)))
    wanted = ("station", "point") if values.ndim == 2 else ("station", "y", "x")
    if sorted(map(str, roles)) != sorted(wanted):
        raise PilotlabError(
            f"has the size {size_of(values)}, so axes = {text!r} will not do. "
            f"Give {','.join(wanted)} in the file's order."
        )
    return roles


def _by_length(values: NDArray[Any], hints: MapHints, notices: list[str]) -> int:
    fitting = [axis for axis, length in enumerate(values.shape) if length == hints.cells]
    shortest = [axis for axis, length in enumerate(values.shape) if length == min(values.shape)]
    axis, *rivals = fitting or shortest
    if rivals or (hints.is_cell_free and not fitting):  # where stations may outnumber the points
        order = (
            "station,point or point,station" if values.ndim == 2 else "station,y,x or y,x,station"
        )
        raise PilotlabError(
            f"has the size {size_of(values)}, so more than one axis could be the stations. "
            f"Set `axes` to the file's order, such as {order}."
        )
    if not fitting:
        notices.append(
            f"Assumed that the stations are the {values.shape[axis]} along axis {axis + 1} of the "
            f"{size_of(values)} array. Set `axes` if they are not."
        )
    return axis


def station_last(array: Array, hints: MapHints, notices: list[str]) -> tuple[int, ...]:
    """The transposition to (point, station) or (y, x, station)."""
    values = array.values
    roles = roles_named(array.dims) or [None] * values.ndim
    if roles.count(None) == 1 and "station" not in roles:
        roles[roles.index(None)] = "station"
    if roles.count("station") != 1:
        if hints.axes:
            roles = _stated(hints.axes, values)
        else:
            roles = [None if role == "station" else role for role in roles]
            roles[0 if array.stacked == 1 else _by_length(values, hints, notices)] = "station"
    rank = {"y": -1, "x": 1, "station": 2}
    return tuple(sorted(range(values.ndim), key=lambda axis: rank.get(str(roles[axis]), 0)))
