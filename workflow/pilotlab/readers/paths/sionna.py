"""Paths under the names of Sionna RT, in its raw shapes or as (rx, tx, path)."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Contents
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.variables import short
from pilotlab.readers.paths.trace import Trace, refuse_any

_ANGLES = {"tx": ("theta_t", "phi_t"), "rx": ("theta_r", "phi_r")}
_PARTS = (("a_real", "a_imag"), ("a_re", "a_im"))
_AXES = ("rx", "tx", "path")
_AXIS_NAMES = {
    **dict.fromkeys(("rx", "receiver", "target", "point", "user", "ue"), "rx"),
    **dict.fromkeys(("tx", "transmitter", "source", "station", "bs"), "tx"),
    **dict.fromkeys(("path", "ray"), "path"),
}
_SLACK = 1e-4  # radians of rounding

Arrays = Mapping[str, Array]


def _by_plain_name(contents: Contents) -> dict[str, Array]:
    return {names.plain(short(name)): array for name, array in contents.arrays.items()}


def holds_paths(contents: Contents, hints: MapHints) -> bool:
    """A file that also has a gain map is read as that, unless `variable` names the amplitudes."""
    arrays = _by_plain_name(contents)
    if contents.is_table:
        if {"theta_t", "phi_t"} <= {names.plain(name) for name in arrays[""].header}:
            raise PilotlabError(
                "is a table of paths. Save a, theta_t and phi_t as arrays over (rx, tx, path)."
            )
        return False
    angles = [arrays[name] for pair in _ANGLES.values() for name in pair if name in arrays]
    if chosen := arrays.get(names.plain(short(hints.name_for("gain") or "?none"))):
        is_like_angles = any(chosen.values.size >= other.values.size for other in angles)
        return is_like_angles and (np.iscomplexobj(chosen.values) or chosen.values.ndim > 3)
    if arrays.keys() & {"gain", "path_gain"}:
        if angles:
            contents.notices.append("Passed over its paths. To use them, set `variable` to a.")
        return False
    return bool(angles) or ("a" in arrays and np.iscomplexobj(arrays["a"].values))


def from_object(paths: Any) -> dict[str, Any]:
    """The arrays of Sionna's own `Paths`."""
    wanted = ("a", *_ANGLES["tx"], *_ANGLES["rx"])
    arrays = {name: np.asarray(getattr(paths, name)) for name in wanted if hasattr(paths, name)}
    for name, ends in (("tx_positions", "sources"), ("rx_positions", "targets")):
        if hasattr(paths, ends):
            arrays[name] = np.asarray(getattr(paths, ends)).T
    return arrays


def _several_antennas(name: str, values: Real) -> PilotlabError:
    return PilotlabError(
        f"has {name} of the size {size_of(values)}, which is that of several antennas or two "
        "polarisations. Trace with one antenna at each end: pilotlab applies the array itself."
    )


def _axes_named(words: tuple[str, ...]) -> list[str | None]:
    plain = (word.lower().removeprefix("num_") for word in words)
    return [_AXIS_NAMES.get(word) or _AXIS_NAMES.get(word.removesuffix("s")) for word in plain]


def _axes_of(name: str, array: Array, told: str | None) -> list[str | None]:
    """What each axis of an array of angles is. None is an antenna's."""
    values, named = array.values, _axes_named(array.dims)
    if sorted(filter(None, named)) == sorted(_AXES):
        return named
    if told:
        axes = _axes_named(tuple(re.findall(r"\w+", told)))
        if len(axes) != values.ndim or len({*axes} & {*_AXES}) != len(axes):
            raise PilotlabError(
                f"has {name} of the size {size_of(values)}, so axes = {told!r} will not do. Name "
                "each of its axes, from rx, tx and path."
            )
        return axes
    if values.ndim == 5:
        return ["rx", None, "tx", None, "path"]
    if values.ndim != 3:
        raise PilotlabError(
            f"has {name} of the size {size_of(values) or 'of a scalar'}, and not (rx, tx, path). "
            "Say which axes it has with `axes`, as in rx,path for one station."
        )
    return list(_AXES)


def _arranged(name: str, values: Real, axes: list[str | None]) -> Real:
    """As (rx, tx, path)."""
    if any(length > 1 for length, axis in zip(values.shape, axes, strict=True) if not axis):
        raise _several_antennas(name, values)
    missing = [axis for axis in _AXES if axis not in axes]
    kept = [*filter(None, axes), *missing]
    lengths = [n for n, axis in zip(values.shape, axes, strict=True) if axis] + [1] * len(missing)
    return values.reshape(lengths).transpose([kept.index(axis) for axis in _AXES])


def _magnitudes(arrays: Arrays, name: str, angles: Array, notices: list[str]) -> Real:
    """|a|, in the shape of the angles."""
    if name not in arrays:
        if not (parts := next((pair for pair in _PARTS if {*pair} <= arrays.keys()), None)):
            raise PilotlabError(
                f"has angles, but no amplitudes {name}. It has {names.listed([*arrays])}. Choose "
                "with `variable`, or save a_real and a_imag."
            )
        real, imag = (_like(part, arrays[part], angles) for part in parts)
        return np.asarray(np.hypot(real, imag))
    values = arrays[name].values
    if np.iscomplexobj(values):
        return np.abs(_like(name, arrays[name], angles))
    if values.shape[:1] == (2,) and values.size == 2 * angles.values.size:
        real, imag = (_like(name, Array(part), angles) for part in values)
        return np.asarray(np.hypot(real, imag))
    if (_like(name, arrays[name], angles) < 0).any():
        raise PilotlabError(
            f"has real numbers of both signs for {name}, so they are decibels or lack their "
            "imaginary parts. Save the complex amplitudes, or both parts of Sionna's paths.a."
        )
    notices.append(f"Took the real numbers of {name} for amplitudes, and not for powers.")
    return _like(name, arrays[name], angles)


def _like(name: str, array: Array, angles: Array) -> Real:
    """An array in the shape of the angles. Axes of length one do not count."""
    values, wanted = array.values, angles.values
    if array.dims and sorted(array.dims) == sorted(angles.dims):
        values = values.transpose([array.dims.index(dim) for dim in angles.dims])
    if values.ndim == 6 and values.size > wanted.size:
        values = values[..., 0]  # over the time steps of `cir` only the phases change
    if values.squeeze().shape == wanted.squeeze().shape:
        return values.reshape(wanted.shape)
    given = array.values
    if given.ndim >= 5 and given.size > wanted.size and wanted.shape[-1] in given.shape[-2:]:
        raise _several_antennas(name, given)
    raise PilotlabError(
        f"has {name} of the size {size_of(array.values)}, which does not fit its angles of the "
        f"size {size_of(wanted)}."
    )


def _stations_end(hints: MapHints) -> str | None:
    if not hints.stations:
        return None
    if len(hints.stations) > 1 or (end := hints.stations[0].lower()) not in _ANGLES:
        raise PilotlabError("holds paths, so `stations` says which end they are: tx or rx.")
    return end


def _positions(arrays: Arrays, end: str, count: int) -> Real | None:
    """(count, 2 or 3)."""
    if (name := f"{end}_positions") not in arrays:
        return None
    values = np.atleast_2d(arrays[name].values.squeeze())
    for reading in (values, values.T):
        if reading.shape in ((count, 2), (count, 3)):
            return reading.astype(float)
    raise PilotlabError(
        f"has {name} of the size {size_of(values)}, but its paths have {count} along the axis of "
        f"{end}. If their axes are not rx,tx,path, give their order with `axes`."
    )


def _check_radians(names_of: tuple[str, str], zeniths: Real, azimuths: Real, present: Real) -> None:
    degrees = "If it is in degrees, convert it to radians."
    refuse_any(present & (zeniths > np.pi + _SLACK), zeniths, f"{names_of[0]} above π", degrees)
    refuse_any(
        present & (zeniths < -_SLACK),
        zeniths,
        f"a negative {names_of[0]}",
        "Measure it from the zenith, and not from the horizon.",
    )
    is_beyond = np.abs(azimuths) > 2 * np.pi + _SLACK
    refuse_any(present & is_beyond, azimuths, f"{names_of[1]} beyond ±2π", degrees)


def _check_ends(shape: tuple[int, ...], height: float | None, rises: bool) -> None:
    points, stations, _ = shape
    signs = {
        f"more transmitters ({stations:,}) than receivers ({points:,})": stations > points,
        "its transmitters below its receivers": height is not None and height < -3,
        "paths that rise from the transmitters and come from below to the receivers": rises,
    }
    if sign := next((words for words, holds in signs.items() if holds), None):
        raise PilotlabError(
            f"has {sign}, so the users may be the transmitters. Set `stations` to rx if they are, "
            "or to tx if not. If the axes are not rx,tx,path, give their order with `axes`."
        )


def _rises(arrays: Arrays, magnitudes: Real) -> bool:
    """Whether nearly all the power of nearly all links goes up from tx, and arrives from below."""
    if not {"theta_t", "theta_r"} <= arrays.keys():
        return False
    some = np.flatnonzero(magnitudes.ravel()[:1_000_000] > 0)
    leaving, arriving = (arrays[name].values.ravel() for name in ("theta_t", "theta_r"))
    if leaving.size != arriving.size or not some.size:
        return False
    return bool(((leaving[some] < 1.56) & (arriving[some] > 1.58)).mean() > 0.5)


def read(contents: Contents, hints: MapHints) -> Trace:
    arrays, notices, told = _by_plain_name(contents), contents.notices, _stations_end(hints)
    end, other_end = ("rx", "tx") if told == "rx" else ("tx", "rx")
    if missing := [name for name in _ANGLES[end] if name not in arrays]:
        raise PilotlabError(
            f"holds paths, but not their angles at the stations, {' and '.join(missing)}. "
            + "If the stations are the receivers, set `stations` to rx." * ("theta_r" in arrays)
        )
    theta_name, phi_name = _ANGLES[end]
    theta = arrays[theta_name]
    if np.iscomplexobj(theta.values) or np.iscomplexobj(arrays[phi_name].values):
        raise PilotlabError(f"has complex numbers for the angles {theta_name} and {phi_name}.")
    axes = _axes_of(theta_name, theta, hints.axes)
    _arranged(theta_name, theta.values, axes)
    name = names.plain(short(hints.name_for("gain") or "a"))
    magnitudes = _magnitudes(arrays, name, theta, notices)
    if "valid" in arrays:
        magnitudes = np.where(_like("valid", arrays["valid"], theta) == 0, 0, magnitudes)
    amplitudes, zeniths, azimuths = (
        _arranged(theta_name, values, axes).swapaxes(0, int(end == "rx"))
        for values in (magnitudes, theta.values, _like(phi_name, arrays[phi_name], theta))
    )
    if not amplitudes.size:
        raise PilotlabError("has no path at all.")
    points = _positions(arrays, other_end, amplitudes.shape[0])
    stations = _positions(arrays, end, amplitudes.shape[1])
    others: dict[str, Array] = {n: arrays[n] for n in ("cell", "weight") if n in arrays}
    height = None
    for prefix, places in (("", points), ("station_", stations)):
        if places is not None:
            others |= {prefix + axis: Array(places[:, n]) for n, axis in enumerate("xy")}
    if points is not None and stations is not None and points.shape[1] == stations.shape[1] == 3:
        height = float(np.median(stations[:, 2]) - np.median(points[:, 2]))
    _check_radians(_ANGLES[end], zeniths, azimuths, amplitudes > 0)
    if not told:
        _check_ends(amplitudes.shape, height, height is None and _rises(arrays, magnitudes))
    if (turned := arrays.get(f"{end}_orientations")) and turned.values.any():
        notices.append("Its arrays were turned. Give that as array_yaw_deg and array_tilt_deg.")
    return Trace(amplitudes, zeniths, azimuths, others, height)
