"""Check the arrays that `estimate` and `detect` are given, and put named axes in their order."""

import re
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real, as_array, join_parts
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_PILOT_LENGTH
from pilotlab.readers.maps.channel_names import roles_of

# Beside the names that the axes of a map's channels may have.
_FURTHER_NAMES = {
    "symbol": "pilot_?symbols?|q",
    "antenna": "m",
    "code": "(num_)?(code|user|ue|device)s?|n",
}


class CapturedArrays(NamedTuple):
    """Y and P, broadcast to the same leading axes."""

    received: Complex  # (…, symbol, antenna)
    pilots: Complex  # (…, symbol, code)
    dims: tuple[str, ...]  # the names of the leading axes, if all have one
    coords: dict[str, Any]  # along those

    @property
    def leading(self) -> tuple[int, ...]:
        return self.received.shape[:-2]


def _means(name: str, role: str) -> bool:
    (of_a_map,) = roles_of([name])
    is_extra = role in _FURTHER_NAMES and re.fullmatch(_FURTHER_NAMES[role], name.lower())
    return bool(is_extra) or of_a_map.replace("rx_ant", "antenna") == role


def _axis_named(given: Any, role: str) -> str | None:
    found = [dim for dim in given.dims if _means(str(dim), role)]
    return role if role in found else found[0] if len(found) == 1 else None


def in_order(name: str, given: Any, *roles: str) -> Any:
    """Return an xarray with the axes of these roles last, and its real parts joined."""
    if not hasattr(given, "dims"):
        return given
    if (part := _axis_named(given, "part")) and given.sizes[part] == 2:
        real, imag = (given.isel({part: n}, drop=True) for n in (0, 1))
        given = real.copy(data=join_parts(real.values, imag.values))
    found = [_axis_named(given, role) for role in roles]
    rest = [dim for dim in given.dims if dim not in found]
    if found.count(None) == len(rest) == 1:
        found[found.index(None)] = rest[0]
    if None not in found:
        return given.transpose(..., *found)
    if any(
        dim not in (None, last) for dim, last in zip(found[::-1], given.dims[::-1], strict=False)
    ):
        raise PilotlabError(
            f"{name} has the axes {', '.join(map(str, given.dims))}. Call one of them "
            f"{roles[found.index(None)]}."
        )
    return given


def _aligned(given: Any, dims: tuple[str, ...], trailing: int) -> Any:
    """Give an xarray these leading axes, with the length 1 where it has none."""
    missing = [dim for dim in dims if dim not in given.dims]
    return given.expand_dims(missing).transpose(*dims, *given.dims[-trailing:])


def numbers_of(name: str, given: Any, axes: str) -> Complex:
    try:
        values = as_array(given)
        values = values.astype(complex if np.iscomplexobj(values) else float, copy=False)
    except (TypeError, ValueError):
        raise PilotlabError(f"{name} is not an array of numbers.") from None
    if values.ndim < 2 or not values.size:
        raise PilotlabError(f"{name} has the shape {values.shape}. It must end in ({axes}).")
    if not np.isfinite(values).all():
        raise PilotlabError(f"{name} holds NaN or infinity.")
    return values


def _refuse_real_pairs(received: Complex, pilots: Complex) -> None:
    """Real and imaginary parts side by side would pass for antennas, codes or blocks."""
    # Only if some symbols of the codes differ in phase can no real signal have come from them.
    is_turned = np.isrealobj(received) and (
        np.abs((pilots[..., :1, :].conj() * pilots).imag).max() > 1e-9 * np.abs(pilots).max() ** 2
    )
    has_pairs = {
        "received": 2 in (*received.shape[:-2], received.shape[-1]) or is_turned,
        "pilots": pilots.ndim > 2 and pilots.shape[-1] == 2,
    }
    for name, values in (("received", received), ("pilots", pilots)):
        if np.isrealobj(values) and has_pairs[name]:
            raise PilotlabError(
                f"{name} is real, with the shape {values.shape}, and may hold real and imaginary "
                "parts side by side. Join them, as in a[..., 0] + 1j * a[..., 1]. If it is meant "
                "to be real, add 0j."
            )


def _leading_axes(
    received: Complex, pilots: Complex, rows: int, most_codes: int
) -> tuple[int, ...]:
    """Check that the arrays fit each other, and return the shape that they broadcast to."""
    (symbols, antennas), (length, codes) = received.shape[-2:], pilots.shape[-2:]
    shapes = f"received has the shape {received.shape}, and pilots {pilots.shape}."
    if symbols != length:
        raise PilotlabError(f"{shapes} Each needs a row for each symbol: Q×M and Q×N.")
    if symbols > MAX_PILOT_LENGTH or codes > most_codes:
        most = f"{MAX_PILOT_LENGTH:,} symbols and {most_codes:,} codes"
        raise PilotlabError(f"{shapes} The limits are {most}.")
    if antennas % rows:
        raise PilotlabError(f"antenna_rows = {rows} does not divide the {antennas} antennas.")
    if not pilots.any(axis=-2).all():
        raise PilotlabError("pilots has a column of zeros, whose channel nothing shows.")
    try:
        return np.broadcast_shapes(received.shape[:-2], pilots.shape[:-2])
    except ValueError:
        raise PilotlabError(f"{shapes} Their leading axes do not broadcast.") from None


def captured(received: Any, pilots: Any, rows: int, most_codes: int) -> CapturedArrays:
    received = in_order("received", received, "symbol", "antenna")
    pilots = in_order("pilots", pilots, "symbol", "code")
    named = [given for given in (received, pilots) if hasattr(given, "dims") and given.ndim > 1]
    dims = tuple(dict.fromkeys(dim for given in named for dim in given.dims[:-2]))
    if len(named) == 2:
        received, pilots = (_aligned(given, dims, 2) for given in named)
    signals = numbers_of("received", received, "symbol, antenna")
    codes = numbers_of("pilots", pilots, "symbol, code")
    _refuse_real_pairs(signals, codes)
    leading = _leading_axes(signals, codes, rows, most_codes)
    sizes = dict(zip(dims, leading, strict=True)) if len(dims) == len(leading) else {}
    coords = {
        dim: given[dim].values
        for given in named
        for dim, size in sizes.items()
        if dim in given.coords and given.sizes.get(dim) == size
    }
    signals, codes = (
        np.broadcast_to(values.astype(complex, copy=False), (*leading, *values.shape[-2:]))
        for values in (signals, codes)
    )
    return CapturedArrays(signals, codes, tuple(sizes), coords)


def device_gains(gains: Any, given: CapturedArrays) -> Real:
    """Return them over (…, code)."""
    shape = (*given.leading, given.pilots.shape[-1])
    try:
        gains = in_order("gains", gains, "code")
        if hasattr(gains, "dims") and given.dims:
            gains = _aligned(gains, given.dims, 1)
        values = np.broadcast_to(as_array(gains), shape).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise PilotlabError(f"gains must be real numbers that broadcast to {shape}.") from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise PilotlabError("gains must be linear powers: finite, and not negative.")
    return values
