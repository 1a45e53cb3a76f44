"""Check a table of paths, and turn it into a gain map."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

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
    """Return the paths that carry power, link after link, and their amplitudes."""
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
    amplitudes = amplitudes.astype("<f4", copy=False)
    if (np.diff(table.link) < 0).any():
        rows = np.flatnonzero(kept)[np.argsort(table.link[kept], kind="stable")]
        return only_rows(table, rows), amplitudes[rows]
    return (table, amplitudes) if kept.all() else (only_rows(table, kept), amplitudes[kept])


def _ranked_chunks(link: Integer, amplitudes: Real) -> Iterator[tuple[slice, Integer]]:
    """Yield some whole links' rows, and the order that puts each link's strongest path first."""
    cuts = np.unique([*link.searchsorted(link[::_CHUNK_PATHS]), len(link)])
    for first, end in pairwise(cuts):
        # Positive floats sort as their bits do.
        keys = (link[first:end].astype(np.int64) << 32) - amplitudes[first:end].view("<i4")
        yield slice(first, end), first + np.argsort(keys, kind="stable")


def _gathered(table: PathTable, amplitudes: Real, notices: list[str]) -> tuple[Paths, Real, str]:
    """Return the paths, the gains (point, station) and a digest, in steps that save memory."""
    columns, given_delays = (amplitudes, *angles_of(table)), delays_of(table, notices)
    link, gains = table.link, np.zeros(table.shape[0] * table.shape[1])
    sizes, directions = np.empty(len(link), "<f4"), np.empty((len(link), 3), "<f4")
    delays = None if given_delays is None else np.empty(len(link), "<f4")
    digests = [hashlib.sha256() for _ in columns]
    for span, order in _ranked_chunks(link, amplitudes):
        ranked = [values[order].astype("<f4") for values in columns]
        for digest, values in zip(digests, ranked, strict=True):
            digest.update(values.data)
        sizes[span], theta, phi = (values.astype(float) for values in ranked)
        level = np.sin(theta)
        directions[span] = np.column_stack(
            [level * np.cos(phi), level * np.sin(phi), np.cos(theta)]
        )
        gains += np.bincount(link[span], np.square(sizes[span], dtype=float), len(gains))
        if delays is not None and given_delays is not None:
            delays[span] = given_delays[order]
    digests[0].update(b"".join(digest.digest() for digest in digests[1:]))
    starts = link.searchsorted(np.arange(len(gains) + 1, dtype=link.dtype))
    paths = Paths(starts, sizes, directions, delays)
    return paths, gains.reshape(table.shape), digests[0].hexdigest()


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
