"""A map whose links are given as channels, over (point, station, antenna, sample)."""

import hashlib
import re
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.complex_names import pairs
from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.maps import names
from pilotlab.readers.maps.assembly import assemble
from pilotlab.readers.maps.channel_axes import Facts, reading_of
from pilotlab.readers.maps.channel_names import OF_CHANNELS_ALONE, roles_of
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.variables import Variables, companions, short, unpacked
from pilotlab.readers.paths.vocabulary import ANGLES, meanings
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import GivenChannels, mean_powers

_CHUNK_VALUES = 2_000_000
_MOST_COPIED_BYTES = 400_000_000  # a larger array stays in its file's order, which is slower to use
_POSITIONS = {"points": "", "stations": "station_"}
_FREQUENCIES = ("frequency_hz", "frequency", "carrier_frequency")
_USUAL_NAMES = ("h", "csi")


def _stem(parts: list[str]) -> str:
    """Return what an array is called: channels_real and channels_imag are `channels`."""
    if len(parts) == 1:
        return names.plain(short(parts[0]))
    *outer, last = parts[0].split(".")
    stem = re.sub(r"^(real|re)_?|_?(real|re|r|i)$", "", names.plain(last))
    return stem or names.plain("".join(outer[-1:]))


def _arrays_and_pairs(contents: Contents) -> list[list[str]]:
    """Return the name of each matrix, or the names of its real and its imaginary part."""
    matrices = [name for name, array in contents.arrays.items() if array.values.ndim > 1]
    paired = pairs([name for name in matrices if np.isrealobj(contents.arrays[name].values)])
    whole = [[name] for name in matrices if name not in {*paired, *paired.values()}]
    return whole + [[real, imag] for real, imag in paired.items()]


def _could_be_channels(contents: Contents, parts: list[str], hints: MapHints) -> bool:
    array, stem = contents.arrays[parts[0]], _stem(parts)
    roles, axes = roles_of(hints.axes or array.dims), array.values.squeeze().ndim
    is_complex = len(parts) > 1 or np.iscomplexobj(array.values)
    if OF_CHANNELS_ALONE & {*roles} and len(roles) in (array.values.ndim, axes):
        return True
    if stem in ("channels", *_USUAL_NAMES):
        return is_complex or axes > 3
    if stem in ("a", "coeff"):  # Sionna's and QuaDRiGa's amplitudes of paths
        return False
    has_phases = is_complex and (len(parts) > 1 or bool(array.values.imag.any()))
    return has_phases and array.values.ndim > 2


def _angles(contents: Contents, hints: MapHints) -> list[Array]:
    """Return the arrays that give directions, as a file of paths has."""
    found = meanings(contents.arrays, hints)
    return [contents.arrays[name] for name, meaning in found.items() if meaning.quantity in ANGLES]


def find(contents: Contents, hints: MapHints) -> list[str]:
    """Return the names of the arrays that hold channels, or none if the map is of another kind."""
    if contents.is_table:
        return []
    arrays, wanted = contents.arrays, hints.name_for("gain")
    found = [p for p in _arrays_and_pairs(contents) if _could_be_channels(contents, p, hints)]
    if wanted:
        found = [p for p in found if p[0] in (wanted, "") or _stem(p) == names.plain(short(wanted))]
    elif any(_stem([name]) == "gain" and [name] not in found for name in arrays):
        if any(_stem(parts) == "channels" for parts in found):
            contents.notices.append(
                "Passed over its channels. To use them, name them with `variable`."
            )
        return []
    if called_so := [parts for parts in found if _stem(parts) == "channels"]:
        found = called_so
    elif found and (angles := _angles(contents, hints)):  # beside which amplitudes are paths'
        says_so = "antenna" in roles_of(hints.axes or "")
        sizes = {angle.values.size for angle in angles}
        found = [
            parts
            for parts in found
            if (says_so or _stem(parts) in _USUAL_NAMES)
            and arrays[parts[0]].values.size not in sizes
        ]
    found = [parts for parts in found if _stem(parts) in _USUAL_NAMES] or found
    found = [p for p in found if len(p) > 1 or np.iscomplexobj(arrays[p[0]].values)] or found
    if len(found) > 1:
        listed = ", ".join(f"{parts[0]} ({size_of(arrays[parts[0]].values)})" for parts in found)
        raise PilotlabError(f"has several arrays of channels: {listed}. Choose with `variable`.")
    return found[0] if found else []


def _joined(real: Real, imag: Real) -> Complex:
    if real.shape != imag.shape:
        raise PilotlabError(
            f"has a real part of {size_of(real)}, and an imaginary part of {size_of(imag)}."
        )
    values = np.empty(real.shape, np.complex64)
    values.real, values.imag = real, imag
    return values


def _array_shape(given: Array | None) -> tuple[int, ...]:
    """Return (rows, columns), or nothing if the file does not say."""
    if given is None:
        return ()
    sizes = given.values.real.ravel()
    if len(sizes) != 2 or not ((sizes >= 1) & (sizes < 2**31) & (sizes == sizes.round())).all():
        raise PilotlabError("has an `array` that is not two whole numbers, (rows, columns).")
    return tuple(map(int, sizes))


def _gains_and_digest(samples: Complex) -> tuple[Real, str]:
    """A few points at a time, since the channels may fill half the memory."""
    hashed, gains = hashlib.sha256(str(samples.shape).encode()), []
    step = max(_CHUNK_VALUES // samples[0].size, 1)
    for first in range(0, len(samples), step):
        with np.errstate(over="ignore"):
            chunk = np.array(samples[first : first + step], "<c8", order="C")
        if not np.isfinite(chunk).all():
            point, _, station, _ = np.argwhere(~np.isfinite(chunk))[0]
            raise PilotlabError(
                f"has a channel that is not finite, from station {station} to point "
                f"{first + point} (counting from 0). Give zeros where there is no link."
            )
        hashed.update((chunk + np.complex64(0)).data)  # −0 is 0
        gains.append(mean_powers(chunk))
        is_linked = np.asarray(chunk.any(axis=(2, 3)))
        if (is_empty := ~is_linked & is_linked.any(axis=1, keepdims=True)).any():
            point, sample = np.argwhere(is_empty)[0]
            raise PilotlabError(
                f"has only zeros in sample {sample} of point {first + point} (counting from 0), "
                "whose other samples have links. Give every point the same number of samples."
            )
    return np.concatenate(gains), hashed.hexdigest()


def _path_loss_notices(samples: Complex, gains: Real) -> list[str]:
    linked = gains[gains > 0]
    if len(linked) < 8 or linked.max() > 2 * linked.min() or power(samples[0]).mean() < 0.1:
        return []
    return ["All its links have about the same gain. Channels must include their path loss."]


def _draw_numbers(values: Real, points: int) -> Integer | None:
    if values.size != points:
        raise PilotlabError(f"has {values.size} values of scenario_draw, for {points} points.")
    names, numbers = np.unique(values.ravel(), return_inverse=True)
    return numbers if len(names) > 1 else None


def as_map(contents: Contents, parts: list[str], hints: MapHints) -> GainMap:
    """This empties the contents, since their arrays may be large."""
    if given := [k for k in ("unit", "no_link", "stations") if getattr(hints, k) not in (None, ())]:
        raise PilotlabError(f"holds channels, so leave `{given[0]}` out.")
    arrays, notices = contents.arrays, list(contents.notices)
    array, *imag = (arrays.pop(name) for name in parts)
    contents.items, contents.tree = {}, {}
    if imag:
        array = replace(array, values=_joined(array.values, imag.pop().values))
    by_name = {names.plain(short(name)): values for name, values in arrays.items()}
    shape = _array_shape(by_name.get("array"))
    draws = arrays.pop("scenario_draw", None)  # of a file that a scenario has written
    placed = {name: by_name[name].values for name in _POSITIONS if name in by_name}
    delays = [
        name for name, meaning in meanings(arrays, hints).items() if meaning.quantity == "delay"
    ]
    facts = Facts(
        {name: values for name, values in placed.items() if values.ndim == 2},
        shape,
        hints.cells,
        hints.is_cell_free,
        {name: arrays[name].values for name in delays},
    )
    if np.isrealobj(array.values) and 2 not in array.values.shape:
        raise PilotlabError(
            f"has real numbers for its channels, {size_of(array.values)}. Save them as complex "
            "numbers, or as channels_real and channels_imag."
        )
    reading = reading_of(array, hints.axes, _stem(parts) == "channels", facts)
    rows, sizes, values = shape[0] if shape else reading.rows, reading.sizes, reading.joined()
    grid: tuple[int, ...] = (reading.length("y"), reading.length("x"))
    grid = grid if 1 not in grid and reading.length("point") == 1 else (sizes["point"],)
    samples = _joined(values[..., 0], values[..., 1]) if sizes["part"] == 2 else values[..., 0]
    if not rows:
        notices.append("It has no `array`. If that is planar, set network.antenna_rows.")
    if sizes["user_antenna"] > 1:
        notices.append(f"Took the first of each user's {sizes['user_antenna']} antennas.")
    of_a_slot = reading.length("symbol"), reading.length("subcarrier")
    del array, reading, values
    gains, of_channels = _gains_and_digest(samples)
    if not gains.any():
        raise PilotlabError("has no link at all.")
    if samples.nbytes <= _MOST_COPIED_BYTES:
        samples = np.array(samples, np.complex64, order="C")

    told = names.roles_told([*map(short, arrays)], hints)
    others, guessed = companions(arrays, {[*arrays][n]: role for n, role in told.items()})
    for name, prefix in _POSITIONS.items():
        if name in facts.positions:
            places, count = facts.positions[name], gains.shape[name == "stations"]
            others |= unpacked(Array(places if len(places) == count else places.T), prefix)
    dims = ("y", "x", "station") if len(grid) == 2 else ("point", "station")
    variables = Variables(Array(gains.reshape(*grid, -1), dims), others, guessed=guessed)
    gain_map = assemble(variables, MapHints("linear", cells=hints.cells, no_link=()), notices)
    carriers = [by_name[name].values.ravel() for name in _FREQUENCIES if name in by_name]
    return replace(
        gain_map,
        draw=None if draws is None else _draw_numbers(draws.values, len(gains)),
        channels=GivenChannels(samples, rows, grid=of_a_slot),
        frequency_hz=next((float(f[0].real) for f in carriers if f.size == 1 and f[0] > 1e6), None),
        digest=of_channels[:11] + gain_map.digest[-5:],
        notices=(*gain_map.notices, *_path_loss_notices(samples, gains)),
    )
