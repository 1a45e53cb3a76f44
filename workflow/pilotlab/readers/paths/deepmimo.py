"""A scenario of DeepMIMO 4: a folder with a file for each quantity, station and set of users."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_CELLS
from pilotlab.readers.formats.any_format import read_arrays
from pilotlab.readers.formats.contents import Array, check_size
from pilotlab.readers.formats.delimited import Expected
from pilotlab.readers.paths.trace import Trace, refuse_any
from pilotlab.readers.text import read_text

PARAMETERS = "params.json"
_OF_PATHS, _OF_PLACES = ("power", "aod_el", "aod_az"), ("rx_pos", "tx_pos")
_ENDINGS = (".npz", ".mat", ".npy")


def folder_of(path: Path) -> Path | None:
    """The scenario that a path names, if it is a folder or the parameters in one."""
    return path if path.is_dir() else path.parent if path.name == PARAMETERS else None


@dataclass(frozen=True)
class _Scenario:
    folder: Path
    stations: list[tuple[int, int]]  # each one's set, and its number in that
    users: dict[int, int]  # the number of points of each set

    def file(self, key: str, station: tuple[int, int], users: int) -> Path | None:
        stem = f"{key}_t{station[0]:03}_tx{station[1]:03}_r{users:03}"
        files = (self.folder / f"{stem}{ending}" for ending in _ENDINGS)
        if (found := next(filter(Path.exists, files), None)) or key in _OF_PLACES:
            return found
        raise PilotlabError(f"lacks {stem}.npz or .mat, which its {PARAMETERS} implies.")

    def values(self, key: str, station: tuple[int, int], users: int, rows: int) -> Real | None:
        """With so many rows."""
        if not (file := self.file(key, station, users)):
            return None
        arrays = read_arrays(file, Expected()).arrays
        if not (array := arrays.get(key) or arrays.get("")) or np.iscomplexobj(array.values):
            raise PilotlabError(f"has no real array {key} in {file.name}.")
        values = np.atleast_2d(array.values)
        if values.ndim != 2 or len(values) != rows or (key in _OF_PLACES and values.shape[1] != 3):
            raise PilotlabError(
                f"has the size {size_of(array.values)} in {file.name}, where its {PARAMETERS} "
                f"implies {rows:,} rows."
            )
        return values


def _scenario(folder: Path) -> _Scenario:
    if not (folder / PARAMETERS).is_file():
        raise PilotlabError(
            f"is a folder without {PARAMETERS}, so it is no scenario of DeepMIMO 4. For a file "
            "for each station, give a pattern such as folder/*.csv."
        )
    try:
        sets = json.loads(read_text(folder / PARAMETERS))["txrx_sets"].values()
        sets = sorted(sets, key=lambda found: int(found["id"]))
        masts = {int(s["id"]): int(s["num_points"]) for s in sets if s["is_tx"]}
        users = {int(s["id"]): int(s["num_points"]) for s in sets if s["is_rx"] and not s["is_tx"]}
        has_arrays = any(int(s.get("num_ant", 1)) > 1 or s.get("dual_pol") for s in sets)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise PilotlabError(f"has a {PARAMETERS} without sound txrx_sets: {error!r}.") from None
    if has_arrays:
        raise PilotlabError(
            "was traced with several antennas or two polarisations. Trace with one antenna at each "
            "end: pilotlab applies the array itself."
        )
    if not 0 < (count := sum(masts.values())) <= MAX_CELLS or not users:
        raise PilotlabError(
            f"has {count:,} transmitters and {sum(users.values()):,} points that only receive. It "
            f"needs 1 to {MAX_CELLS} stations as transmitters, and the users as receivers."
        )
    return _Scenario(folder, [(s, n) for s, size in masts.items() for n in range(size)], users)


def files_of(folder: Path) -> list[Path]:
    """All that is read of a scenario."""
    scenario = _scenario(folder)
    files = (
        scenario.file(key, station, users)
        for key in (*_OF_PATHS, *_OF_PLACES)
        for station in scenario.stations
        for users in scenario.users
    )
    return [folder / PARAMETERS, *filter(None, files)]


def _of_all_links(scenario: _Scenario, key: str) -> tuple[Real, list[int]]:
    """(point, station, path), padded with NaN; and the number of paths in each file."""
    parts, first, points = {}, 0, sum(scenario.users.values())
    for users, count in scenario.users.items():
        for j, station in enumerate(scenario.stations):
            values = np.asarray(scenario.values(key, station, users, count), dtype=np.float32)
            check_size((points, len(scenario.stations), values.shape[1]))
            parts[first, j] = values
        first += count
    widths = [values.shape[1] for values in parts.values()]
    whole = np.full((points, len(scenario.stations), max(widths)), np.nan, dtype=np.float32)
    for (first, j), values in parts.items():
        whole[first : first + len(values), j, : values.shape[1]] = values
    return whole, widths


def _places(scenario: _Scenario) -> tuple[dict[str, Array], float | None]:
    """The positions as a map's variables, and the stations' height over the points."""
    station, some_users = scenario.stations[0], next(iter(scenario.users))
    found = {
        "": [scenario.values("rx_pos", station, u, count) for u, count in scenario.users.items()],
        "station_": [scenario.values("tx_pos", s, some_users, 1) for s in scenario.stations],
    }
    if any(part is None for parts in found.values() for part in parts):
        return {}, None
    places = {prefix: np.vstack([np.asarray(p) for p in parts]) for prefix, parts in found.items()}
    others = {p + axis: Array(v[:, n]) for p, v in places.items() for n, axis in enumerate("xy")}
    return others, float(np.median(places["station_"][:, 2]) - np.median(places[""][:, 2]))


def _check_degrees(zeniths: Real, azimuths: Real, present: Real) -> None:
    is_beyond = (zeniths < -0.01) | (zeniths > 180.01)
    remedy = "DeepMIMO measures it in degrees from the zenith."
    refuse_any(present & is_beyond, zeniths, "aod_el outside 0° to 180°", remedy)
    refuse_any(present & (np.abs(azimuths) > 360.01), azimuths, "aod_az beyond ±360°", "")
    if present.any() and not (present & (zeniths > 3.15)).any():
        raise PilotlabError(f"has no aod_el above π, so it is in radians. {remedy}")


def read(folder: Path) -> Trace:
    scenario = _scenario(folder)
    (levels, widths), (zeniths, of_zeniths), (azimuths, of_azimuths) = (
        _of_all_links(scenario, key) for key in _OF_PATHS
    )
    if not widths == of_zeniths == of_azimuths:
        raise PilotlabError(f"has other numbers of paths in {', '.join(_OF_PATHS)}.")
    refuse_any(
        levels >= 0, levels, "a power of 0 dBW or more", "DeepMIMO gives it in dBW, for 1 W."
    )
    _check_degrees(zeniths, azimuths, np.isfinite(levels))
    others, height = _places(scenario)
    if len(scenario.stations) > len(levels) or (height is not None and height < -3):
        raise PilotlabError(
            "has more transmitters than receivers, or has them lower, so the users may be the "
            "transmitters. Trace from the stations."
        )
    for of_station in levels.swapaxes(0, 1):  # in double precision, which all CPUs round alike
        of_station[...] = 10 ** (of_station.astype(float) / 20)
    return Trace(
        levels, np.radians(zeniths, zeniths), np.radians(azimuths, azimuths), others, height
    )
