"""Which axis of an array of channels is which. An error's message continues the map's name."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from pilotlab.model.array_types import Complex, Real, power, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.maps.axes import roles_named

USUAL = ("point", "station", "antenna", "sample")
_WORDS = {
    "antenna": "(tx_?|bs_?)?(antenna|ant|element)s?",
    "sample": "(sample|reali[sz]ation|snapshot|draw|block|time)s?",
    "part": "parts?|complex|ri|re_?im|real_?imag|iq",
}
_STATE_THEM = f"Set `axes` to the file's order, as in {','.join(USUAL)}."
_POINTS_LOOKED_AT = 200
_FADING_DB = 4  # a spread of mean powers that fading alone may give


@dataclass(frozen=True)
class Facts:
    """What else a file says about the sizes."""

    positions: Mapping[str, Real]  # of the "points" and of the "stations"
    array: tuple[int, ...]  # (rows, columns)
    cells: int | None

    def objection(self, sizes: Mapping[str, int]) -> str | None:
        """Why the axes cannot have these sizes."""
        if self.array and math.prod(self.array) != sizes["antenna"]:
            return "its `array` is {}×{}".format(*self.array)
        for name, values in self.positions.items():
            count = sizes[name.removesuffix("s")]
            if values.shape not in [s for n in (2, 3) for s in ((count, n), (n, count))]:
                return f"its `{name}` are {size_of(values)}"
        if self.cells not in (None, sizes["station"]):
            return f"cells = {self.cells}"
        if sizes["point"] < sizes["station"]:
            return "that would leave a station without a point"
        return None


def by_row(positions: Real, count: int) -> Real:
    """Return them with a row for each of `count` places. A square array is taken to have that."""
    return positions if len(positions) == count else positions.T


def named(axes: str | Sequence[str]) -> list[str | None]:
    words = tuple(re.findall(r"\w+", axes) if isinstance(axes, str) else axes)
    ours = (
        next((role for role, form in _WORDS.items() if re.fullmatch(form, word.lower())), None)
        for word in words
    )
    return [role or other for role, other in zip(ours, roles_named(words), strict=True)]


def _is_complete(roles: Sequence[str | None]) -> bool:
    return len({*roles}) == len(roles) and {*USUAL[:3]} <= {*roles} <= {*USUAL, "part"}


def _sizes(roles: Sequence[str | None], values: Complex) -> dict[str, int]:
    return dict(zip(map(str, roles), values.shape, strict=True))


def _by_sizes(
    values: Complex, known: Sequence[str | None], facts: Facts, notices: list[str]
) -> Sequence[str | None]:
    """Return the usual order if all fits it, or else the only order that fits."""
    usual = USUAL[: values.ndim]
    orders = [
        order
        for order in permutations(usual)
        if all(given in (None, role) for given, role in zip(known, order, strict=True))
    ]
    fitting = [order for order in orders if not facts.objection(_sizes(order, values))]
    sizes = _sizes(usual, values)
    is_square = sizes["point"] == sizes["station"] > 1
    if len(fitting) == 1 or (usual in fitting and not is_square):
        if fitting[0] != usual or not (facts.array and facts.positions):
            notices.append(
                f"Took the axes of its {size_of(values)} channels for {', '.join(fitting[0])}. "
                "Set `axes` if they are not."
            )
        return fitting[0]
    reason = facts.objection(sizes) or "its axes could be in another order"
    raise PilotlabError(
        f"has channels of the size {size_of(values)}. They need not be ({', '.join(usual)}), "
        f"since {reason}. {_STATE_THEM if fitting or not orders else 'No other order fits either.'}"
    )


def _check_gains_differ_by_station(samples: Complex, shape: str) -> None:
    """A point's mean power changes much from station to station, and little along other axes."""
    powers = power(samples[:: -(-len(samples) // _POINTS_LOOKED_AT)].astype(complex))
    powers = np.nan_to_num(powers, posinf=0)
    spreads = {}
    for axis, role in enumerate(("samples", "stations", "antennas"), start=1):
        means = powers.mean(axis=tuple({1, 2, 3} - {axis}))
        levels = 10 * np.log10(means.clip(min=1e-4 * means.max(axis=1, keepdims=True) + 1e-300))
        spreads[role] = float(levels.std(axis=1).mean())
    widest = max(spreads, key=spreads.__getitem__)
    if samples.shape[2] > 1 and spreads[widest] > max(2 * spreads["stations"], _FADING_DB):
        raise PilotlabError(
            f"has channels of the size {shape}, whose power changes far more along what would be "
            f"the {widest} than along the stations. {_STATE_THEM}"
        )


def in_order(array: Array, axes: str | None, facts: Facts, notices: list[str]) -> Complex:
    """Return a view over (point, sample, station, antenna), and over `part` if there is that."""
    values, roles = array.values, named(axes or array.dims)
    shape = size_of(values)
    if not values.size:
        raise PilotlabError(f"has channels of the size {shape}, and so none at all.")
    if axes and len(roles) != values.ndim:
        values = values.squeeze()
    if axes and not (_is_complete(roles) and len(roles) == values.ndim):
        raise PilotlabError(
            f"has channels of the size {shape}, so axes = {axes!r} will not do. Name each axis "
            f"once, in the file's order: {', '.join(USUAL[:3])}, and sample if there is one."
        )
    if not (is_stated := _is_complete(roles)):
        if values.ndim > len(USUAL) or not np.iscomplexobj(values):
            raise PilotlabError(
                f"has channels of the size {shape}. Give them over ({', '.join(USUAL)}), for one "
                "antenna of the user's and with the paths summed, or name the axes with `axes`."
            )
        roles = [*_by_sizes(values, roles or [None] * values.ndim, facts, notices)]
    sizes = _sizes(roles, values)
    if reason := facts.objection(sizes):
        raise PilotlabError(f"has channels of {shape} over ({', '.join(sizes)}), but {reason}.")
    if "part" in sizes and (sizes["part"] != 2 or np.iscomplexobj(values)):
        raise PilotlabError(f"has channels of {shape}, whose axis `part` is not two real numbers.")
    if "sample" not in roles:
        values, roles = values[..., None], [*roles, "sample"]
    wanted = ("point", "sample", "station", "antenna", "part")
    values = values.transpose([roles.index(role) for role in wanted if role in roles])
    if not is_stated:
        _check_gains_differ_by_station(values, shape)
    return values
