"""Which axes of an array of paths are the receivers, the transmitters and the paths."""

import re
from collections.abc import Mapping
from itertools import permutations

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.paths import positions
from pilotlab.readers.paths.vocabulary import SIONNA, Layout

Axes = list[str | None]  # None is an axis that must have length one, such as an antenna's

AXES = ("rx", "tx", "path")
_NAMES = {
    **dict.fromkeys(("rx", "receiver", "target", "point", "user", "ue"), "rx"),
    **dict.fromkeys(("tx", "transmitter", "source", "station", "bs"), "tx"),
    **dict.fromkeys(("path", "ray"), "path"),
}


def axes_named(words: str | tuple[str, ...]) -> Axes:
    listed = re.findall(r"\w+", words) if isinstance(words, str) else words
    plain = (word.lower().removeprefix("num_") for word in listed)
    return [_NAMES.get(word) or _NAMES.get(word.removesuffix("s")) for word in plain]


def several_antennas(name: str, values: Real) -> PilotlabError:
    return PilotlabError(
        f"has {name} of the size {size_of(values)}, which is that of several antennas, two "
        "polarisations or a batch. Trace once, with one antenna at each end: pilotlab applies the "
        "array itself."
    )


def _by_positions(array: Array, layout: Layout, places: Mapping[str, Real]) -> Axes | None:
    """Return the order that the numbers of positions allow: the tool's own, or the only one."""
    shape = array.values.shape
    if len(shape) == 2 and "tx" in places and positions.readings(places["tx"], 1):
        orders: list[Axes] = [["rx", "path"], ["path", "rx"]]  # of one station
    else:
        orders = [[*order] for order in permutations(AXES) if len(shape) == 3]
    fitting = [
        order
        for order in orders
        if all(
            positions.readings(values, shape[order.index(end)])
            for end, values in places.items()
            if end in order
        )
    ]
    usual = axes_named("tx,rx,path" if array.stacked == 1 else layout.axes.get(len(shape), ""))
    if usual in fitting and (
        "tx" in places or array.stacked or shape[usual.index("tx")] == min(shape)
    ):
        return usual
    is_one_station = len(shape) == 2 and bool(layout.marks) and ["rx", "path"] in fitting
    return fitting[0] if len(fitting) == 1 or is_one_station else None


def axes_of(
    name: str, array: Array, told: str | None, layout: Layout, places: Mapping[str, Real]
) -> Axes:
    """`places` has the positions of rx and of tx, where the file gives them."""
    values, named = array.values, axes_named(array.dims)
    if sorted(filter(None, named)) == sorted(AXES):
        return named
    if told:
        axes = axes_named(told)
        spare = [length for length, axis in zip(values.shape, axes, strict=False) if not axis]
        if len(axes) != values.ndim or len({*axes} - {None}) + spare.count(1) != len(axes):
            raise PilotlabError(
                f"holds paths, with {name} of the size {size_of(values)}, so axes = {told!r} will "
                "not do. Name each of its axes, from rx, tx and path."
            )
        return axes
    if layout is SIONNA and values.ndim in layout.axes:
        return axes_named(layout.axes[values.ndim])
    if layout is not SIONNA and (fitting := _by_positions(array, layout, places)):
        return fitting
    raise PilotlabError(
        f"holds paths, with {name} of the size {size_of(values) or 'of a scalar'}. Say which axes "
        "that has with `axes`, as in rx,tx,path, or rx,path for one station."
        + " If it is a map with no axis of paths, name its axes from station, point, x and y."
        * (not layout.marks)
    )


def arranged(name: str, values: Real, axes: Axes) -> Real:
    """Return an array as (rx, tx, path)."""
    if any(length > 1 for length, axis in zip(values.shape, axes, strict=True) if not axis):
        raise several_antennas(name, values)
    missing = [axis for axis in AXES if axis not in axes]
    kept = [*filter(None, axes), *missing]
    lengths = [n for n, axis in zip(values.shape, axes, strict=True) if axis] + [1] * len(missing)
    return values.reshape(lengths).transpose([kept.index(axis) for axis in AXES])


def like(name: str, array: Array, angles: Array) -> Real:
    """Return an array in the shape of the angles. Axes of length one do not count."""
    values, wanted = array.values, angles.values
    if array.dims and sorted(array.dims) == sorted(angles.dims):
        values = values.transpose([array.dims.index(dim) for dim in angles.dims])
    if values.ndim in (6, 7) and values.size > wanted.size:
        values = values[..., 0]  # over Sionna's time steps only the phases change
    if values.squeeze().shape == wanted.squeeze().shape:
        return values.reshape(wanted.shape)
    given = array.values
    if given.ndim >= 5 and given.size > wanted.size and wanted.shape[-1] in given.shape[-2:]:
        raise several_antennas(name, given)
    raise PilotlabError(
        f"has {name} of the size {size_of(array.values)}, which does not fit its angles of the "
        f"size {size_of(wanted)}."
    )
