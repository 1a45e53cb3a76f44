"""Which axis of an array of channels is which. An error's message continues the map's name."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real, power, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.maps.channel_names import DOCUMENTED, USUAL_LAYOUTS, Roles, meanings, roles_of

# The axes that pilotlab works with, each with the file's that are joined into it, slowest first.
_JOINED = {
    "user_antenna": ("user_antenna",),
    "path": ("path",),
    "point": ("point", "y", "x"),
    "sample": ("sample", "symbol", "subcarrier"),
    "station": ("station",),
    "antenna": ("antenna", "column", "row"),
    "part": ("part",),
}
_NO_NAME = r"(phony_)?dim_?\d+"  # as xarray and NetCDF call an axis that was given none
_POINTS_LOOKED_AT = 200
_FADING_DB = 4  # a spread of mean powers that fading alone may give


class Reading(NamedTuple):
    """An array, with a role for each of its axes."""

    values: Complex
    roles: Roles

    def length(self, *roles: str) -> int:
        lengths = zip(self.roles, self.values.shape, strict=True)
        return math.prod(length for role, length in lengths if role in roles)

    @property
    def sizes(self) -> dict[str, int]:
        return {name: self.length(*roles) for name, roles in _JOINED.items()}

    @property
    def unknown(self) -> int | None:
        """The first axis that has no role, and cannot be dropped."""
        lengths = self.values.shape
        return next((n for n, role in enumerate(self.roles) if not role and lengths[n] > 1), None)

    @property
    def rows(self) -> int | None:
        """Those of the array, if the axes show them."""
        return self.length("row") if "row" in self.roles else None

    def joined(self) -> Complex:
        """Return (point, sample, station, antenna, part), with the paths summed.

        A user has one antenna, the first. The result is a view wherever it can be.
        """
        order = ["", *(role for roles in _JOINED.values() for role in roles)]
        axes = sorted(range(len(self.roles)), key=lambda axis: order.index(self.roles[axis]))
        by_path = self.values.transpose(axes).reshape(*self.sizes.values())[0]
        return by_path[0] if len(by_path) == 1 else np.nansum(by_path, axis=0)

    def __str__(self) -> str:
        nouns = ("point", "station", "antenna", "sample")
        return ", ".join(
            f"{(n := self.sizes[noun]):,} {noun}{'s' if n > 1 else ''}" for noun in nouns
        )


@dataclass(frozen=True)
class Facts:
    """What else the file and the config say."""

    positions: Mapping[str, Real]  # of the "points" and of the "stations"
    array: tuple[int, ...]  # (rows, columns)
    cells: int | None
    is_cell_free: bool
    delays: Mapping[str, Real]  # by their names

    def objection(self, reading: Reading) -> str | None:
        """Return why the channels cannot be read like this."""
        sizes, is_complex = reading.sizes, np.iscomplexobj(reading.values)
        if reading.unknown is not None:
            return f"the name of axis {reading.unknown + 1} is not known"
        if {*reading.roles}.isdisjoint(_JOINED["point"]):
            return "no axis has the points"
        if sizes["part"] != (1 if is_complex else 2):
            return "`part` must hold the two real numbers of each complex one"
        if self.array and (
            math.prod(self.array) != sizes["antenna"] or reading.rows not in (None, self.array[0])
        ):
            return "its `array` is {}×{}".format(*self.array)
        for name, values in self.positions.items():
            count = sizes[name.removesuffix("s")]
            if values.shape not in [s for n in (2, 3) for s in ((count, n), (n, count))]:
                return f"its `{name}` are {size_of(values)}"
        if self.cells not in (None, sizes["station"]):
            return f"cells = {self.cells}"
        return None

    def doubt(self, reading: Reading) -> str | None:
        """Return a sign that an array is not in the documented order, though it could be."""
        if reading.sizes["point"] < reading.sizes["station"] and not self.is_cell_free:
            return "that leaves a station without a point, which takes `service: cell_free`"
        for name, delays in self.delays.items():
            if 1 < reading.sizes["sample"] in delays.shape:
                return f"its `{name}` suggests that the last axis has paths"
        return _unlike_stations(reading.joined()[..., 0])


def _unlike_stations(samples: Complex) -> str | None:
    """A point's mean power changes much from station to station, and little along other axes."""
    powers = power(samples[:: -(-len(samples) // _POINTS_LOOKED_AT)].astype(complex))
    powers, spreads = np.nan_to_num(powers, posinf=0), {}
    for axis, role in enumerate(("samples", "stations", "antennas"), start=1):
        means = powers.mean(axis=tuple({1, 2, 3} - {axis}))
        levels = 10 * np.log10(means.clip(min=1e-4 * means.max(axis=1, keepdims=True) + 1e-300))
        spreads[role] = float(levels.std(axis=1).mean())
    if spreads["stations"] < _FADING_DB and (means := powers.mean(axis=(1, 2, 3))).any():
        spreads["points"] = float(np.std(10 * np.log10(means[means > 0])))
    widest = max(spreads, key=spreads.__getitem__)
    if samples.shape[2] > 1 and spreads[widest] > max(2 * spreads["stations"], _FADING_DB):
        return f"its power would change far more along the {widest} than along the stations"
    return None


def _readings(values: Complex, roles: Roles) -> list[Reading]:
    """Axes of length 1 may all be left unnamed."""
    values = values if values.ndim == len(roles) else values.squeeze()
    if values.ndim != len(roles):
        return []
    return [Reading(values, meaning) for meaning in meanings(roles, values.shape)]


def _likely(values: Complex) -> Iterator[tuple[Reading, str]]:
    """Yield the readings in the usual layouts, with the parts of real numbers first or last."""
    for layout, title in USUAL_LAYOUTS.items():
        is_complex = np.iscomplexobj(values)
        for axes in [layout] if is_complex else [f"{layout},part", f"part,{layout}"]:
            yield from ((reading, title) for reading in _readings(values, roles_of(axes)))


def _refusal(
    values: Complex, cause: str, facts: Facts, readings: Iterable[tuple[Reading, str]] = ()
) -> PilotlabError:
    lines = {}
    for reading, title in readings or _likely(values):
        if not facts.objection(reading):
            words = ",".join(role or "spare" for role in reading.roles)
            lines[words] = f"\n  axes: {words}  # {title}: {reading}"
    return PilotlabError(
        f"has channels of the size {size_of(values)}, {cause}. Set `axes` to the file's order, in "
        "the words of docs/reference/radios.md."
        + (" These would fit:" if lines else "")
        + "".join(lines.values())
    )


def _by_names(values: Complex, words: str, facts: Facts) -> Reading:
    if not (readings := _readings(values, roles_of(words))):
        raise _refusal(values, f"so the axes {words} are too many or too few", facts)
    fitting = [reading for reading in readings if not facts.objection(reading)]
    if len(fitting) > 1:
        cause = f"whose axes {words} can be read in several ways"
        raise _refusal(values, cause, facts, [(reading, "so read") for reading in fitting])
    if not fitting:
        raise _refusal(values, f"over {words}, but {facts.objection(readings[0])}", facts)
    return fitting[0]


def reading_of(array: Array, axes: str | None, is_called_channels: bool, facts: Facts) -> Reading:
    """Go by `axes`, by the axes' own names, or by the documented order. Nothing else is proof."""
    values = array.values
    if not values.size:
        raise PilotlabError(f"has channels of the size {size_of(values)}, and so none at all.")
    if axes or not all(re.fullmatch(_NO_NAME, name) for name in array.dims):
        return _by_names(values, axes or ",".join(array.dims), facts)
    if not is_called_channels or values.ndim not in (3, 4):
        raise _refusal(values, "and nothing says what their axes are", facts)
    reading = Reading(values, DOCUMENTED[: values.ndim])
    if reason := facts.objection(reading) or facts.doubt(reading):
        cause = f"which need not be over {','.join(reading.roles)}, since {reason}"
        raise _refusal(values, cause, facts)
    return reading
