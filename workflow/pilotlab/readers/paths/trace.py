"""A ray tracer's paths, checked and turned into a gain map."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np

from pilotlab.model.array_types import Boolean, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array
from pilotlab.readers.maps.assembly import assemble
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.variables import Variables
from pilotlab.simulation.deployment.gain_map import FAINTEST_DB, GainMap
from pilotlab.simulation.deployment.paths import Paths

MAX_PATHS = 50_000_000
_FAINTEST = 10 ** (FAINTEST_DB / 20)  # amplitude
_CHUNK_VALUES = 1_000_000


@dataclass(frozen=True)
class Trace:
    """Arrays over (point, station, path). An absent path has amplitude zero, or NaN throughout."""

    amplitudes: Real  # |a|
    zeniths: Real  # at the station, in radians
    azimuths: Real
    others: dict[str, Array] = field(default_factory=dict)  # positions and the like, as of any map
    height: float | None = None  # of the stations over the points, in metres


def refuse_any(faulty: Boolean, values: Real, what: str, remedy: str) -> None:
    """The arrays are over (point, station, path)."""
    if faulty.any():
        at = np.unravel_index(faulty.argmax(), faulty.shape)
        raise PilotlabError(
            f"has {what}: {values[at]:g} for path {at[2]} from station {at[1]} to point {at[0]} "
            f"(counting from 0). {remedy}"
        )


def _present(trace: Trace) -> Boolean:
    is_padding = np.isnan(trace.amplitudes) & np.isnan(trace.zeniths) & np.isnan(trace.azimuths)
    again = "The file is damaged: save it again."
    refuse_any(
        ~np.isfinite(trace.amplitudes) & ~is_padding,
        trace.amplitudes,
        "an amplitude that is not finite",
        again,
    )
    refuse_any(trace.amplitudes > 1e15, trace.amplitudes, f"a path above {-FAINTEST_DB} dB", again)
    present = trace.amplitudes > _FAINTEST
    for angles in (trace.zeniths, trace.azimuths):
        refuse_any(present & ~np.isfinite(angles), angles, "a path without its angle", again)
    if not (count := np.count_nonzero(present)):
        raise PilotlabError("has no path at all.")
    if count > MAX_PATHS:
        raise PilotlabError(
            f"has {count:,} paths. The limit is {MAX_PATHS:,}: keep each link's strongest ones, or "
            "fewer points."
        )
    return present


def _gathered(trace: Trace, present: Boolean) -> tuple[Paths, Real, str]:
    """The paths, the gains (point, station) and a digest. It goes in steps, to save memory."""
    starts = np.append(0, present.sum(axis=-1).cumsum())
    amplitudes, directions = np.empty(starts[-1], "<f4"), np.empty((starts[-1], 3), "<f4")
    gains, digests = np.empty(present.shape[:2]), [hashlib.sha256() for _ in range(3)]
    step, stations = max(_CHUNK_VALUES // present[0].size, 1), present.shape[1]
    for first in range(0, len(present), step):
        points = slice(first, first + step)
        sizes, zeniths, azimuths = (
            np.where(present[points], values[points], 0).astype("<f4")
            for values in (trace.amplitudes, trace.zeniths, trace.azimuths)
        )
        order = np.argsort(-sizes, kind="stable")
        ranked = [np.take_along_axis(values, order, -1) for values in (sizes, zeniths, azimuths)]
        kept = [values[ranked[0] > 0] for values in ranked]
        for digest, values in zip(digests, kept, strict=True):
            digest.update(values.data)
        span = slice(starts[first * stations], starts[first * stations] + len(kept[0]))
        amplitudes[span], theta, phi = (values.astype(float) for values in kept)
        level = np.sin(theta)
        directions[span] = np.column_stack(
            [level * np.cos(phi), level * np.sin(phi), np.cos(theta)]
        )
        gains[points] = (ranked[0].astype(float) ** 2).cumsum(axis=-1)[..., -1]
    digests[0].update(b"".join(digest.digest() for digest in digests[1:]))
    return Paths(starts, amplitudes, directions), gains, digests[0].hexdigest()


def _check_zeniths(trace: Trace, paths: Paths, notices: list[str]) -> None:
    """Paths from a mast go down. Angles from the horizon, taken for zeniths, would go up."""
    if (paths.strongest_directions[:, 2] > 0.01).mean() < 0.8:
        return
    if trace.height is not None and trace.height > 3:
        raise PilotlabError(
            f"has its stations {trace.height:.0f} m above its points, but its paths leave them "
            "upward. Give the angles at the stations, and measure θ from the zenith."
        )
    notices.append(
        "Most of its paths leave the stations upward. Check that θ is from the zenith, and that "
        "the angles are those at the stations."
    )


def _check_azimuths(gain_map: GainMap, paths: Paths, notices: list[str]) -> None:
    """Even among buildings, a point's strongest path mostly leaves towards it."""
    if gain_map.positions is None or gain_map.station_positions is None:
        return
    points = np.flatnonzero(gain_map.cell >= 0)
    cells = gain_map.cell[points]
    lines = (gain_map.positions[points] - gain_map.station_positions[cells]) @ [1, 1j]
    leaving = paths.directions[paths.starts[points * gain_map.stations + cells], :2] @ [1, 1j]
    bearings, azimuths = np.angle(lines), np.angle(leaving)
    readings = {
        "from y towards x, as a compass does": np.pi / 2 - azimuths,
        "clockwise": -azimuths,
        "from the other end of each path": azimuths + np.pi,
    }
    fits = {words: np.cos(angles - bearings).mean() for words, angles in readings.items()}
    fit, best = np.cos(azimuths - bearings).mean(), max(fits, key=fits.__getitem__)
    if len(points) >= 10 and fits[best] > max(0.6, fit + 0.4):
        raise PilotlabError(
            f"has azimuths that point at its points only if they are measured {best}. Give those "
            "at the stations, from x towards y."
        )
    if len(points) >= 10 and fit < 0.3:
        notices.append("Its strongest paths do not leave towards their points. Check φ.")


def as_map(trace: Trace, cells: int | None, notices: list[str]) -> GainMap:
    paths, gains, of_paths = _gathered(trace, _present(trace))
    _check_zeniths(trace, paths, notices)
    variables = Variables(Array(gains, ("point", "station")), trace.others)
    gain_map = assemble(variables, MapHints("linear", cells=cells, no_link=()), notices)
    _check_azimuths(gain_map, paths, notices)
    if not gain_map.has_bearings:
        bearings = np.zeros(gains.shape)
        bearings[gains > 0] = np.angle(paths.strongest_directions[:, :2] @ [1, 1j], deg=True)
        gain_map = replace(gain_map, bearing_deg=bearings, bearing_doubt="")
        notices.append("A fading model that needs bearings takes those of the strongest paths.")
    digest = gain_map.digest[:5] + gain_map.digest[-5:] + of_paths[:6]
    return replace(gain_map, paths=paths, digest=digest, notices=tuple(dict.fromkeys(notices)))
