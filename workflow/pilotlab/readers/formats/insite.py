"""Wireless InSite's .p2m files, each of one transmitter and one set of receivers.

In those of path loss, path gain or received power, a row has a receiver's number, x, y, z, its
distance from the transmitter, and the level. Those of paths list each receiver's paths.
"""

import re
from collections.abc import Iterator

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Contents, Node, gathered

_NO_PATH_DB = 250  # as a loss; −250 as a gain or a power
_MOST_IN_A_SET = 10**8
_PATH_COLUMNS: tuple[str, ...] = (
    "rx", "path", "power_dbm", "delay_s", "zoa_deg", "aoa_deg", "zod_deg", "aod_deg",
    "tx_x", "tx_y", "tx_z", "rx_x", "rx_y", "rx_z",
)  # fmt: skip
_KINDS = {"path_loss": r"\.pl\.|<Path ?Loss", "gain": r"\.(pg|power)\.|<(Path ?Gain|Power)"}


def _transmitter(places: Real, distances: Real) -> dict[str, Node]:
    """Its x and y, if the distances fix them: |p − s|² = d² is linear in s and |s|²."""
    centred = places - (origin := places.mean(axis=0))
    terms = np.column_stack([2 * centred, np.ones(len(places))])
    fit = np.linalg.lstsq(terms, squares := (centred**2).sum(axis=1) - distances**2, rcond=1e-6)[0]
    is_spread = np.linalg.matrix_rank(centred[:, :2], rtol=1e-2) == 2
    is_level = np.linalg.matrix_rank(centred, rtol=1e-6) == 3 or np.ptp(places[:, 2]) < 1e-3
    if (
        not (is_spread and is_level)
        or np.abs(terms @ fit - squares).max() > 1e-3 * distances.max() ** 2
    ):
        return {}
    return {f"station_{axis}": Array(origin[[n]] + fit[n]) for n, axis in enumerate("xy")}


def _paths(rows: list[list[str]]) -> Iterator[list[float]]:
    """Yield each path's numbers under _PATH_COLUMNS."""
    lines = iter(rows)
    (receivers,) = next(lines)
    for _ in range(int(receivers)):
        receiver, count = map(int, next(lines))
        if count:
            next(lines)  # the receiver's totals
        for _ in range(count):
            number, interactions, power, *phase, delay, zoa, aoa, zod, aod = map(float, next(lines))
            if len(phase) > 1 or not next(lines)[0].startswith("Tx"):  # older versions have none
                raise ValueError
            route = [[*map(float, next(lines))] for _ in range(int(interactions) + 2)]
            if power > -_NO_PATH_DB:
                yield [receiver, number, power, delay, zoa, aoa, zod, aod, *route[0], *route[-1]]
    if next(lines, None):
        raise ValueError


def _table_of_paths(file_name: str, rows: list[list[str]]) -> Contents:
    try:
        table = np.array([*_paths(rows)]).reshape(-1, len(header := _PATH_COLUMNS))
    except (ValueError, RuntimeError):  # the latter if the lines run out
        raise PilotlabError(
            "is cut short, or is not laid out as Wireless InSite's paths are. Export it again."
        ) from None
    if sets := re.search(r"\.t(\d+)_(\d+)\.r(\d+)\.", file_name):
        point, of_stations, of_points = map(int, sets.groups())
        table = table[: len(table) * (of_stations != of_points)]  # stations are no users
        table = np.column_stack([table, np.full(len(table), of_stations * _MOST_IN_A_SET + point)])
        table[:, 0] += of_points * _MOST_IN_A_SET
        header = (*header, "tx")
    return Contents({"": Array(table, header=header)}, is_table=True)


def parse(file_name: str, text: str) -> Contents:
    lines = [line for line in text.split("\n") if line.strip()]
    described = " ".join([file_name, *(line for line in lines if line.lstrip().startswith("#"))])
    kind = next((kind for kind, sign in _KINDS.items() if re.search(sign, described, re.I)), None)
    rows = [line.split() for line in lines if not line.lstrip().startswith("#")]
    if any(row[0].startswith("Tx-") for row in rows) or ".paths." in file_name.lower():
        return _table_of_paths(file_name, rows)
    if kind is None or not rows or {len(row) for row in rows} not in ({6}, {7}):
        raise PilotlabError(
            "is not Wireless InSite's path loss, path gain or received power, with a row for each "
            "receiver. Give the files *.pl.*.p2m, *.pg.*.p2m or *.power.*.p2m. For paths, give "
            "*.paths.*.p2m, which have the angles that those of cir, toa, doa and dod split up."
        )
    table = np.array(rows, dtype=float)
    levels = np.where(np.abs(table[:, 5]) >= _NO_PATH_DB, np.nan, table[:, 5])
    arrays: dict[str, Node] = {kind: Array(levels[None], ("station", "point"))}
    arrays |= {axis: Array(table[:, n], ("point",)) for n, axis in enumerate("xy", start=1)}
    return gathered(arrays | _transmitter(table[:, 1:4], table[:, 4]))
