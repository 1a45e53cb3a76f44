"""A map whose links are given as channels, over (point, station, antenna, sample)."""

import hashlib
import re
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.complex_names import pairs
from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.maps import channel_axes, names
from pilotlab.readers.maps.assembly import assemble
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.variables import Variables, companions, short, unpacked
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import GivenChannels, mean_powers

_CHUNK_VALUES = 2_000_000
_MOST_COPIED_BYTES = 400_000_000  # a larger array stays in its file's order, which is slower to use
_POSITIONS = {"points": "", "stations": "station_"}
_FREQUENCIES = ("frequency_hz", "frequency", "carrier_frequency")


def _is_named(name: str, wanted: str) -> bool:
    return name == wanted or names.plain(short(name)) == names.plain(wanted)


def _parts_of(contents: Contents, wanted: str) -> list[str]:
    """Return the name of that array, or the names of its real and its imaginary part."""
    if whole := [name for name in contents.arrays if _is_named(name, wanted)]:
        return whole[:1]
    for real, imag in pairs(contents.arrays).items():
        stem = re.sub(r"^(real|re)_?|_?(real|re|r)$", "", names.plain(real.replace(".", "_")))
        if stem == names.plain(wanted) or (not stem and wanted == "channels"):
            return [real, imag]
    return []


def _is_complex(contents: Contents, parts: list[str], hints: MapHints) -> bool:
    array = contents.arrays[parts[0]]
    has_parts = len(parts) > 1 or "part" in channel_axes.named(hints.axes or array.dims)
    return has_parts or np.iscomplexobj(array.values)


def find(contents: Contents, hints: MapHints) -> list[str]:
    """Return the names of the arrays that hold channels, or none if the map is of another kind."""
    arrays, wanted = contents.arrays, hints.name_for("gain")
    if contents.is_table:
        return []
    is_lone = [*arrays] == [""] or (len(arrays) == 1 and not wanted and "gain" in arrays)
    parts = [*arrays] if is_lone else _parts_of(contents, wanted or "channels")
    if not parts or arrays[parts[0]].values.ndim < 3:
        return []
    if not wanted and not is_lone and any(_is_named(name, "gain") for name in arrays):
        contents.notices.append("Passed over its channels. To use them, name them with `variable`.")
        return []
    array = arrays[parts[0]]
    says_so = "antenna" in channel_axes.named(hints.axes or array.dims)
    is_called_so = names.plain(short(parts[0])).startswith("channels")
    if not _is_complex(contents, parts, hints):
        if says_so or (is_called_so and array.values.squeeze().ndim > 3):
            raise PilotlabError(
                f"has real numbers for its channels, {size_of(array.values)}. Save them as complex "
                "numbers, or as channels_real and channels_imag. If one axis holds the two parts, "
                "call it `part` in `axes`."
            )
        return []
    has_phases = len(parts) > 1 or not np.iscomplexobj(array.values) or array.values.imag.any()
    has_angles = any(re.match("theta|phi|[aez]o[ad]", short(name).lower()) for name in arrays)
    return parts if says_so or is_called_so or (has_phases and not has_angles) else []


def _joined(real: Real, imag: Real) -> Complex:
    if real.shape != imag.shape:
        raise PilotlabError(
            f"has a real part of {size_of(real)}, and an imaginary part of {size_of(imag)}."
        )
    values = np.empty(real.shape, np.complex64)
    values.real, values.imag = real, imag
    return values


def _array_rows(given: Array | None, notices: list[str]) -> tuple[int, ...]:
    """Return (rows, columns), or nothing if the file does not say."""
    if given is None:
        notices.append("It has no `array`. If that is planar, set network.antenna_rows.")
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
    shape = _array_rows(by_name.get("array"), notices)
    draws = arrays.pop("scenario_draw", None)  # of a file that a scenario has written
    placed = {name: by_name[name].values for name in _POSITIONS if name in by_name}
    facts = channel_axes.Facts(
        {name: values for name, values in placed.items() if values.ndim == 2}, shape, hints.cells
    )
    values = channel_axes.in_order(array, hints.axes, facts, notices)
    samples = _joined(values[..., 0], values[..., 1]) if values.ndim > 4 else values
    del array, values
    gains, of_channels = _gains_and_digest(samples)
    if not gains.any():
        raise PilotlabError("has no link at all.")
    if samples.nbytes <= _MOST_COPIED_BYTES:
        samples = np.array(samples, np.complex64, order="C")

    told = names.roles_told([*map(short, arrays)], hints)
    others, guessed = companions(arrays, {[*arrays][n]: role for n, role in told.items()})
    for name, prefix in _POSITIONS.items():
        if name in facts.positions:
            count = gains.shape[name == "stations"]
            others |= unpacked(Array(channel_axes.by_row(facts.positions[name], count)), prefix)
    variables = Variables(Array(gains, ("point", "station")), others, guessed=guessed)
    gain_map = assemble(variables, MapHints("linear", cells=hints.cells, no_link=()), notices)
    carriers = [by_name[name].values.ravel() for name in _FREQUENCIES if name in by_name]
    return replace(
        gain_map,
        draw=None if draws is None else _draw_numbers(draws.values, len(gains)),
        channels=GivenChannels(samples, shape[0] if shape else None),
        frequency_hz=next((float(f[0].real) for f in carriers if f.size == 1 and f[0] > 1e6), None),
        digest=of_channels[:11] + gain_map.digest[-5:],
        notices=(*gain_map.notices, *_path_loss_notices(samples, gains)),
    )
