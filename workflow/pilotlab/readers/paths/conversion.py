"""Check a table of paths, and turn it into a gain map."""

import hashlib
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, check_size
from pilotlab.readers.maps.assembly import assemble
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.variables import Variables
from pilotlab.readers.paths import geometry
from pilotlab.readers.paths.table import PathTable, amplitudes_of, angles_of, delays_of, only_rows
from pilotlab.simulation.deployment.gain_map import FAINTEST_DB, GainMap
from pilotlab.simulation.deployment.paths import Paths

MAX_PATHS = 50_000_000
_FAINTEST = 10 ** (FAINTEST_DB / 20)  # amplitude
_CHUNK_PATHS = 1_000_000


def _present(table: PathTable, hints: MapHints, notices: list[str]) -> tuple[PathTable, Real]:
    """Return the table without the paths that carry no power, and the amplitudes of the rest."""
    amplitudes, again = amplitudes_of(table, hints, notices), "The file is damaged: save it again."
    table.refuse_any(~np.isfinite(amplitudes), amplitudes, "an amplitude that is not finite", again)
    table.refuse_any(amplitudes > 1e15, amplitudes, f"a path above {-FAINTEST_DB} dB", again)
    if not (count := np.count_nonzero(kept := amplitudes > _FAINTEST)):
        raise PilotlabError("has no path at all.")
    if count > MAX_PATHS:
        raise PilotlabError(
            f"has {count:,} paths. The limit is {MAX_PATHS:,}: keep each link's strongest ones, or "
            "fewer points."
        )
    return only_rows(table, kept), amplitudes[kept].astype("<f4", copy=False)


def _ranking(link: Integer, amplitudes: Real) -> Integer:
    """Return the order of the rows: link after link, and the strongest first."""
    keys = link.astype(np.int64) << 32
    keys -= amplitudes.view("<i4")  # positive floats sort as their bits do
    return np.argsort(keys, kind="stable")


def _gathered(table: PathTable, amplitudes: Real, notices: list[str]) -> tuple[Paths, Real, str]:
    """Return the paths, the gains (point, station) and a digest, in steps that save memory."""
    order, angles, delays = _ranking(table.link, amplitudes), angles_of(table), None
    if (given := delays_of(table, notices)) is not None:
        delays = given[order].astype("<f4", copy=False)
    amplitudes, directions = amplitudes[order], np.empty((len(order), 3), "<f4")
    digests = [hashlib.sha256(amplitudes.data), hashlib.sha256(), hashlib.sha256()]
    for first in range(0, len(order), _CHUNK_PATHS):
        span = slice(first, first + _CHUNK_PATHS)
        ranked = [values[order[span]].astype("<f4") for values in angles]
        for digest, values in zip(digests[1:], ranked, strict=True):
            digest.update(values.data)
        theta, phi = (values.astype(float) for values in ranked)
        level = np.sin(theta)
        directions[span] = np.column_stack(
            [level * np.cos(phi), level * np.sin(phi), np.cos(theta)]
        )
    digests[0].update(b"".join(digest.digest() for digest in digests[1:]))
    links, link = table.shape[0] * table.shape[1], table.link[order]
    del order
    starts = np.append(0, np.bincount(link, minlength=links).cumsum())
    gains = np.bincount(link, np.square(amplitudes, dtype=float), links).reshape(table.shape)
    return Paths(starts, amplitudes, directions, delays), gains, digests[0].hexdigest()


def as_map(table: PathTable, hints: MapHints, notices: list[str]) -> GainMap:
    check_size(table.shape)
    table, amplitudes = _present(table, hints, notices)
    paths, gains, of_paths = _gathered(table, amplitudes, notices)
    if not hints.stations:
        geometry.check_ends(table)
    geometry.check_zeniths(table, paths, notices)
    others = {name: Array(values) for name, values in table.places.items() if name[-1] != "z"}
    variables = Variables(Array(gains, ("point", "station")), others)
    gain_map = assemble(variables, MapHints("linear", cells=hints.cells, no_link=()), notices)
    geometry.check_azimuths(gain_map, paths, notices)
    if not gain_map.has_bearings:
        bearings = np.zeros(gains.shape)
        bearings[gains > 0] = np.angle(paths.strongest_directions[:, :2] @ [1, 1j], deg=True)
        gain_map = replace(gain_map, bearing_deg=bearings, bearing_doubt="")
        notices.append("A fading model that needs bearings takes those of the strongest paths.")
    return replace(
        gain_map,
        paths=paths,
        frequency_hz=table.frequency_hz,
        digest=gain_map.digest[:5] + gain_map.digest[-5:] + of_paths[:6],
        notices=tuple(dict.fromkeys(notices)),
    )
