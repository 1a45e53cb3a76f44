"""A map's gains and other variables, picked out of a file's named arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import BEARINGS, OF_POINTS, STATION_COORDINATES, MapHints

_COMPANIONS = (*OF_POINTS, *STATION_COORDINATES, *BEARINGS)
# Sionna's names for (x, y, z) side by side, and the prefix of the variables that each gives.
_PACKED = {"cell_centers": "", "rx_positions": "", "tx_positions": "station_"}


@dataclass(frozen=True)
class Variables:
    """As the file has them: their axes are not yet understood."""

    gain: Array
    others: dict[str, Array] = field(default_factory=dict)  # by pilotlab's names
    says_loss: bool = False  # by its name
    # Those that were recognised under another name. If one does not fit, it is something else.
    guessed: frozenset[str] = frozenset()
    from_matlab: bool = False


def real(name: str, values: Real) -> Real:
    if np.iscomplexobj(values) and values.imag.any():
        raise PilotlabError(f"has complex numbers for {name}. A gain is a power: give |h|².")
    return np.ascontiguousarray(values.real, dtype=float)


def without_spare_axes(array: Array, most: int = 3) -> Array:
    if array.values.ndim <= most:
        return array
    dims = tuple(dim for dim, n in zip(array.dims, array.values.shape, strict=False) if n > 1)
    return replace(array, values=array.values.squeeze(), dims=dims)


def short(name: str) -> str:
    """A struct's field goes by its own name."""
    return name.rpartition(".")[2]


def unpacked(array: Array, prefix: str) -> dict[str, Array]:
    values = array.values.squeeze()
    if values.ndim and values.shape[-1] not in (2, 3) and values.shape[0] in (2, 3):
        values = np.moveaxis(values, 0, -1)
    if not values.ndim or values.shape[-1] not in (2, 3):
        return {}
    return {prefix + name: Array(values[..., n]) for n, name in enumerate("xy")}


def companions(
    arrays: Mapping[str, Array], told: Mapping[str, str]
) -> tuple[dict[str, Array], frozenset[str]]:
    """By role, and which of them are only guessed."""
    certain: dict[str, Array] = {}
    guessed: dict[str, Array] = {}
    for name, array in arrays.items():
        plain, role = names.plain(short(name)), names.role_of(short(name))
        if name in told:
            continue
        if plain in _PACKED:
            guessed = unpacked(array, _PACKED[plain]) | guessed
        elif role in _COMPANIONS:
            scaled = replace(array, values=array.values * names.metres_per_unit(name))
            is_certain = plain == role and not role.endswith(("lat", "lon", "rad"))
            (certain if is_certain else guessed)[role] = scaled
    if {*BEARINGS} & {*told.values()}:
        certain.pop("bearing_deg", None)
    certain |= {role: arrays[name] for name, role in told.items() if role in _COMPANIONS}
    return guessed | certain, frozenset(guessed.keys() - certain.keys())


def _unreadable(contents: Contents) -> str:
    described = (
        f"{name} ({contents.kinds.get(name, 'an object')})" for name in contents.unreadable
    )
    return f"{', '.join(described)} cannot be read"


def _gain_name(
    contents: Contents, shapes: Mapping[str, Real], wanted: str | None, is_one_station: bool
) -> str:
    matrices = [name for name, values in shapes.items() if values.squeeze().ndim > 1]
    fewest_axes = 1 if is_one_station else 2
    matrices = matrices or [n for n, v in shapes.items() if v.ndim >= fewest_axes and v.size > 1]
    if wanted in contents.arrays:
        return str(wanted)
    for word in [names.plain(short(wanted))] if wanted else ["gain", "path_gain"]:
        if chosen := [name for name in contents.arrays if names.plain(short(name)) == word]:
            break
    lost = [name for name in contents.unreadable if names.is_gain(short(name))]
    if len(chosen := chosen or ([] if wanted or lost else matrices)) == 1:
        return chosen[0]
    listed = ", ".join(f"{name} ({size_of(shapes[name])})" for name in matrices)
    remedy = f" Its matrices: {listed}. Choose with `variable`." * bool(matrices)
    if contents.unreadable:
        remedy += (
            f" {_unreadable(contents)}. Save the gains as a plain array; in MATLAB, with "
            "table2array, or as a CSV file with writetable."
        )
    raise PilotlabError(f"has no one matrix {wanted or 'gain'}.{remedy}")


def _stacked_by_name(arrays: Mapping[str, Array], hints: MapHints) -> Array:
    """A variable for each station."""
    keys = sorted(arrays, key=names.natural_order)
    if not (places := names.matching(hints.stations, [short(key) for key in keys])):
        raise PilotlabError(
            f"is not a table, and has no variables named as in `stations`: it has "
            f"{names.listed(keys)}. Leave `stations` out."
        )
    parts = [arrays[keys[place]].values.squeeze() for place in places]
    if len({part.shape for part in parts}) > 1:
        raise PilotlabError("has variables of different sizes among those that `stations` names.")
    return Array(np.stack(parts), stacked=1)


def from_arrays(contents: Contents, hints: MapHints, is_one_station: bool = False) -> Variables:
    arrays, keys = contents.arrays, list(contents.arrays)
    told = {keys[n]: role for n, role in names.roles_told([*map(short, keys)], hints).items()}
    others, guessed = companions(arrays, told)
    if hints.stations:
        name, gain = hints.stations[0], _stacked_by_name(arrays, hints)
    else:
        shapes = {
            name: array.values
            for name, array in arrays.items()
            if told.get(name, names.role_of(short(name))) not in _COMPANIONS
            and names.plain(short(name)) not in _PACKED
        }
        name = _gain_name(contents, shapes, hints.name_for("gain"), is_one_station)
        gain = without_spare_axes(arrays[name])
    if contents.unreadable:
        contents.notices.append(f"{_unreadable(contents)}, and is passed over.")
    return Variables(gain, others, names.says_loss(name), guessed, contents.from_matlab)
