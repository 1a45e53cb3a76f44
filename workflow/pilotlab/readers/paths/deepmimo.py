"""DeepMIMO's scenarios, of versions 3 and 4, and the datasets that `deepmimo.load` returns.

Each has arrays (point, path) for every station and every set of users.
"""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real, size_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import MAX_CELLS
from pilotlab.readers.formats.any_format import read_arrays
from pilotlab.readers.formats.contents import Array, Cells, Node
from pilotlab.readers.formats.delimited import Expected
from pilotlab.readers.text import read_text

Parts = list[list[dict[str, Array]]]  # by the set of users, and by the station

VERSION_4, VERSION_3 = "params.json", "params.mat"
_NEEDED, _OPTIONAL = ("power", "aod_el", "aod_az"), ("delay", "rx_pos", "tx_pos")
_ENDINGS = (".npz", ".mat", ".npy")
_USERS_OF_VERSION_3 = r"BS(\d+)_UE_(\d+)-(\d+)\.mat"
_ROWS_OF_VERSION_3 = {"delay": 1, "power": 2, "aod_az": 5, "aod_el": 6}
_ONE_ANTENNA = (
    "was traced with several antennas or two polarisations. Trace with one antenna at each end: "
    "pilotlab applies the array itself."
)


def refuse_a_part(file: Path) -> None:
    if re.fullmatch(rf"\w+_t\d{{3}}_tx\d{{3}}_r\d{{3}}\.\w+|{_USERS_OF_VERSION_3}", file.name):
        raise PilotlabError(
            f"{file} is a part of a DeepMIMO scenario, and holds paths. Give its whole folder."
        )


def _constants(tracer: Mapping[str, Any]) -> dict[str, Array]:
    """The converter from MATLAB adds tx_power_dbw to every power. The others send 1 W."""
    given = {key: tracer.get(key) for key in ("frequency", "tx_power_dbw")}
    return {key: Array(np.array(float(value))) for key, value in given.items() if value}


@dataclass(frozen=True)
class _Version4:
    folder: Path
    stations: list[tuple[int, int]]  # each one's set, and its number in that
    users: dict[int, int]  # the number of points of each set
    constants: dict[str, Array]

    def _files(self, station: tuple[int, int], users: int) -> Iterator[tuple[str, Path]]:
        for key in (*_NEEDED, *_OPTIONAL):
            stem = f"{key}_t{station[0]:03}_tx{station[1]:03}_r{users:03}"
            files = (self.folder / f"{stem}{ending}" for ending in _ENDINGS)
            if file := next(filter(Path.exists, files), None):
                yield key, file
            elif key in _NEEDED:
                raise PilotlabError(f"lacks {stem}.npz or .mat, which its {VERSION_4} implies.")

    def files(self) -> list[Path]:
        parts = (self._files(station, users) for station in self.stations for users in self.users)
        return [self.folder / VERSION_4, *(file for part in parts for _, file in part)]

    def _array(self, key: str, file: Path, users: int) -> Array:
        arrays = read_arrays(file, Expected()).arrays
        rows = 1 if key == "tx_pos" else self.users[users]
        if not (array := arrays.get(key) or arrays.get("")) or np.iscomplexobj(array.values):
            raise PilotlabError(f"has no real array {key} in {file.name}.")
        values = np.atleast_2d(array.values)
        if values.ndim != 2 or len(values) != rows:
            raise PilotlabError(
                f"has the size {size_of(array.values)} in {file.name}, where its {VERSION_4} "
                f"implies {rows:,} rows."
            )
        return Array(values if key.endswith("_pos") else values.astype(np.float32, copy=False))

    def parts(self) -> Parts:
        return [
            [
                {key: self._array(key, file, users) for key, file in self._files(station, users)}
                | self.constants
                for station in self.stations
            ]
            for users in self.users
        ]


def _version_4(folder: Path) -> _Version4:
    try:
        parameters = json.loads(read_text(folder / VERSION_4))
        sets = sorted(parameters["txrx_sets"].values(), key=lambda found: int(found["id"]))
        masts = {int(s["id"]): int(s["num_points"]) for s in sets if s["is_tx"]}
        users = {int(s["id"]): int(s["num_points"]) for s in sets if s["is_rx"] and not s["is_tx"]}
        has_arrays = any(int(s.get("num_ant", 1)) > 1 or s.get("dual_pol") for s in sets)
        constants = _constants(parameters.get("rt_params") or {})
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise PilotlabError(f"has a {VERSION_4} without sound txrx_sets: {error!r}.") from None
    if has_arrays:
        raise PilotlabError(_ONE_ANTENNA)
    if not 0 < (count := sum(masts.values())) <= MAX_CELLS or not users:
        raise PilotlabError(
            f"has {count:,} transmitters and {sum(users.values()):,} points that only receive. It "
            f"needs 1 to {MAX_CELLS} stations as transmitters, and the users as receivers."
        )
    stations = [(number, n) for number, size in masts.items() for n in range(size)]
    return _Version4(folder, stations, users, constants)


def _matrices(node: Node) -> Iterator[Real]:
    """Yield each user's `p`, however the format nests the cells and structs."""
    if isinstance(node, Cells):
        for item in node.items:
            yield from _matrices(item)
    elif isinstance(node, Mapping):
        yield from _matrices(node.get("p"))
    else:
        yield node.values if isinstance(node, Array) and node.values.size else np.empty((8, 0))


class _Version3:
    def __init__(self, folder: Path) -> None:
        self._folder, self._users = folder, dict[int, dict[tuple[int, int], Path]]()
        for file in folder.iterdir():
            if found := re.fullmatch(_USERS_OF_VERSION_3, file.name):
                station, first, end = map(int, found.groups())
                self._users.setdefault(station, {})[first, end] = file
        if not self._users:
            raise PilotlabError(f"has {VERSION_3}, but no file such as BS1_UE_0-100.mat.")

    def files(self) -> list[Path]:
        return [self._folder / VERSION_3, *sorted(self._folder.glob("BS*.mat"))]

    def _position(self, station: int) -> Real | None:
        if not (file := self._folder / f"BS{station}_BS.mat").exists():
            return None
        places = read_arrays(file, Expected()).arrays.get("rx_locs")
        return places.values[station - 1, :3] if places and len(places.values) >= station else None

    def _station(self, station: int, constants: dict[str, Array]) -> dict[str, Array]:
        matrices, places, position = list[Real](), [], None
        for (first, end), file in sorted(self._users[station].items()):
            contents = read_arrays(file, Expected())
            if "channels" not in contents.tree and "channels_VV" in contents.tree:
                raise PilotlabError(_ONE_ANTENNA)
            found = [*_matrices(contents.tree.get("channels"))]
            if first != len(matrices) or len(found) != end - first or min(map(len, found)) < 7:
                raise PilotlabError(
                    f"should have the paths of the points from {len(matrices)} on in {file.name}. "
                    "A file is missing or damaged."
                )
            matrices += found
            places.append(contents.arrays.get("rx_locs"))
            position = contents.arrays.get("tx_loc", position)
        shape = len(_ROWS_OF_VERSION_3), len(matrices), max(m.shape[1] for m in matrices)
        padded = np.full(shape, np.nan)
        for point, matrix in enumerate(matrices):
            padded[:, point, : matrix.shape[1]] = matrix[[*_ROWS_OF_VERSION_3.values()]]
        part = dict(zip(_ROWS_OF_VERSION_3, padded, strict=True))
        part["power"] -= constants["transmit_power"].values.item()  # both are in dBm
        if all(places):
            part["rx_pos"] = np.vstack([given.values[:, :3] for given in places if given])
        if (site := position.values if position else self._position(station)) is not None:
            part["tx_pos"] = site
        if "carrier_freq" in constants:
            part["frequency"] = constants["carrier_freq"].values
        return {key: Array(values) for key, values in part.items()}

    def parts(self) -> Parts:
        constants = read_arrays(self._folder / VERSION_3, Expected()).arrays
        if "transmit_power" not in constants:
            raise PilotlabError(f"lacks transmit_power in {VERSION_3}, so its gains are unknown.")
        return [[self._station(station, constants) for station in sorted(self._users)]]


Scenario = _Version3 | _Version4


def scenario(path: Path) -> Scenario | None:
    """Return the scenario that a path names, if it is its folder or the parameters in that."""
    folder = path.parent if path.name in (VERSION_3, VERSION_4) else path
    if (folder / VERSION_4).is_file() and path.name != VERSION_3:
        return _version_4(folder)
    is_meant = path.is_dir() or any(folder.glob("BS*_UE_*.mat"))
    return _Version3(folder) if (folder / VERSION_3).is_file() and is_meant else None


def parts_of_dataset(source: Any) -> Parts | None:
    """Return the arrays of what `deepmimo.load` gives, or of a list of its datasets; else None."""
    listed = source if isinstance(source, list | tuple) else [source]
    if not (listed and all(type(item).__module__.startswith("deepmimo.") for item in listed)):
        return None
    if any(type(item).__name__ == "DynamicDataset" for item in listed):
        raise PilotlabError("has several scenes. Give one of them, as in dataset[0].")
    sets: dict[int, list[dict[str, Array]]] = {}
    datasets = [dataset for item in listed for dataset in vars(item).get("datasets", [item])]
    pairs = [dataset.get("txrx") or {} for dataset in datasets]
    masts = {pair.get("tx_set_id") for pair in pairs} - {None}
    for dataset, pair in zip(datasets, pairs, strict=True):
        if pair.get("rx_set_id") not in masts:
            given = {key: dataset.get(key) for key in (*_NEEDED, *_OPTIONAL)}
            arrays = {key: Array(np.asarray(v)) for key, v in given.items() if v is not None}
            constants = _constants(dataset.get("rt_params") or {})
            sets.setdefault(pair.get("rx_set_id", 0), []).append(arrays | constants)
    if len({*map(len, sets.values())}) != 1:
        raise PilotlabError("lacks a set of users that every station reaches. Load all stations.")
    return [sets[number] for number in sorted(sets)]
