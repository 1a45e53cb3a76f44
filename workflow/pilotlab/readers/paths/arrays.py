"""Paths as arrays over the receivers, the transmitters and each link's paths, with padding."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Boolean, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, check_size
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.paths import geometry, positions
from pilotlab.readers.paths.axes import AXES, arranged, axes_of, like
from pilotlab.readers.paths.table import MAGNITUDE, Column, PathTable, frequency_of
from pilotlab.readers.paths.vocabulary import (
    HOW_TO_SAVE,
    LEVELS,
    Meaning,
    angles_at,
    joined,
    layout_of,
    meanings,
    named,
    station_angles,
    stations_end,
)

Arrays = Mapping[str, Array]


def _padded(blocks: Sequence[Sequence[Real]]) -> Array:
    """Join arrays (point, path), by set of points and by station. Each has a width of its own."""
    counts, width = [len(row[0]) for row in blocks], max(b.shape[1] for row in blocks for b in row)
    check_size(shape := (sum(counts), len(blocks[0]), width))
    whole = np.full(shape, np.nan, np.result_type(np.float32, blocks[0][0]))
    for row, last, count in zip(blocks, np.cumsum(counts), counts, strict=True):
        for station, block in enumerate(row):
            whole[last - count : last, station, : block.shape[1]] = block
    return Array(whole, AXES)


def _in_rows(values: Real, count: int, in_columns: bool) -> Real:
    if not (given := positions.readings(values, count)):
        raise positions.misfit("positions", values, count, "rx" if count > 1 else "tx")
    return given.get(in_columns, next(iter(given.values())))


def side_by_side(parts: Sequence[Sequence[Arrays]], hints: MapHints) -> dict[str, Array]:
    """Join the arrays of single stations, given by the set of points and by the station."""
    flat = [part for row in parts for part in row]
    shared = [name for name in flat[0] if all(name in part for part in flat)]
    found, layout, whole = meanings(shared, hints), layout_of(flat[0]), {}
    reference = station_angles(found, hints)[1]
    sizes = [[part[reference].values.shape for part in row] for row in parts]
    if any(len(size) != 2 for row in sizes for size in row):
        raise PilotlabError(
            "holds paths in several files or groups, so each must be one station's, with arrays "
            f"over (point, path). {HOW_TO_SAVE}"
        )
    counts = [row[0][0] for row in sizes]
    elsewhere = f"has other points for each station, so they cannot be matched. {HOW_TO_SAVE}"
    if any(size[0] != row[0][0] for row in sizes for size in row):
        raise PilotlabError(elsewhere)
    for name in shared:
        quantity = found[name].quantity if name in found else None
        blocks = [[part[name].values for part in row] for row in parts]
        if quantity == "tx_positions":
            whole[name] = Array(np.vstack([_in_rows(block, 1, False) for block in blocks[0]]))
        elif quantity == "rx_positions":
            sets = [
                [_in_rows(block, count, layout.positions_in_columns) for block in row]
                for row, count in zip(blocks, counts, strict=True)
            ]
            if not all(np.allclose(b, row[0], atol=0.01, rtol=0) for row in sets for b in row):
                raise PilotlabError(elsewhere)
            whole[name] = Array(np.vstack([row[0] for row in sets]))
        elif quantity and [[block.shape for block in row] for row in blocks] == sizes:
            whole[name] = _padded(blocks)
        elif quantity in (*LEVELS, "azimuth") and blocks[0][0].shape[1:] > (1,):
            raise PilotlabError(f"has other numbers of paths in {name} and {reference}.")
        elif quantity == "transmit_power" and all(block.size == 1 for block in blocks[0]):
            whole[name] = Array(np.ravel(blocks[0]))
        else:
            whole[name] = flat[0][name]
        if quantity in ("tx_positions", "rx_positions") and layout.positions_in_columns:
            whole[name] = Array(whole[name].values.T)
    return whole


def _level(arrays: Arrays, found: dict[str, Meaning], angles: Array) -> Column:
    """Return the paths' amplitudes or powers, in the shape of the angles."""
    levels = [
        name
        for name in named(found, *LEVELS)
        if named(found, "imag") or found[name].quantity != "real"
    ]
    levels.sort(key=lambda name: arrays[name].values.size < angles.values.size)  # a link's totals
    if not levels:
        raise PilotlabError(
            f"has angles, but no amplitudes or gains of paths. It has {names.listed([*arrays])}. "
            + (
                "Its pow has a sum of 1 on every link, so save the builder's gain."
                if "pow" in map(joined, arrays)
                else "Name them with `variable`, or save a_real and a_imag."
            )
        )
    name, values = levels[0], arrays[levels[0]].values
    if found[name].quantity == "real":
        real, imag = (like(part, arrays[part], angles) for part in (name, named(found, "imag")[0]))
        return Column(name, MAGNITUDE, np.hypot(real, imag))
    if np.iscomplexobj(values):
        return Column(name, MAGNITUDE, np.abs(like(name, arrays[name], angles)))
    if values.shape[:1] == (2,) and values.size == 2 * angles.values.size:
        return Column(name, MAGNITUDE, np.hypot(*(like(name, Array(v), angles) for v in values)))
    return Column(name, found[name], like(name, arrays[name], angles))


def _delay(arrays: Arrays, found: dict[str, Meaning], angles: Array) -> Column | None:
    scalars = {joined(name): array.values for name, array in arrays.items()}
    for name in named(found, "delay"):
        with suppress(PilotlabError, ValueError):  # it is not over the paths
            values = like(name, arrays[name], angles).real
            if "mintau" in scalars and np.all(scalars.get("normalizedelays", True)):  # Sionna 0.19
                earliest = scalars["mintau"]
                values = values + earliest.reshape(*values.shape[:-1], 1)
            return Column(name, found[name], values)
    return None


def _rises(arrays: Arrays, found: dict[str, Meaning], level: Real) -> bool:
    """Whether most paths go up from the transmitter, and arrive from below."""
    ends = [angles_at(end, found)[1] for end in ("tx", "rx")]
    if [joined(name or "") for name in ends] != ["thetat", "thetar"]:
        return False
    some = np.flatnonzero(level.ravel()[:1_000_000] > 0)
    leaving, arriving = (arrays[str(name)].values.ravel() for name in ends)
    if leaving.size != arriving.size or not some.size:
        return False
    return bool(((leaving[some] < 1.56) & (arriving[some] > 1.58)).mean() > 0.5)


def _is_padding(level: Column, zeniths: Real, azimuths: Real) -> Boolean:
    """An absent path has no power, or is NaN or zero throughout."""
    is_zero = level.values == 0
    if level.meaning.quantity == "loss" or (level.values < 0).any():  # decibels
        is_zero &= (zeniths == 0) & (azimuths == 0)
    return np.asarray(is_zero | (np.isnan(level.values) & np.isnan(zeniths) & np.isnan(azimuths)))


def read(arrays: Arrays, hints: MapHints, notices: list[str]) -> PathTable:
    found, layout, end = meanings(arrays, hints), layout_of(arrays), stations_end(hints)
    other_end = "rx" if end == "tx" else "tx"
    azimuth, vertical = station_angles(found, hints)
    angles = arrays[vertical]
    if np.iscomplexobj(angles.values) or np.iscomplexobj(arrays[azimuth].values):
        raise PilotlabError(f"has complex numbers for the angles {vertical} and {azimuth}.")
    placed = {e: given[0] for e in ("rx", "tx") if (given := named(found, f"{e}_positions"))}
    axes = axes_of(
        vertical, angles, hints.axes, layout, {e: arrays[n].values for e, n in placed.items()}
    )

    def by_link(values: Real) -> Real:
        """As (point, station, path)."""
        return arranged(vertical, values, axes).swapaxes(0, int(end == "rx"))

    zeniths, level = by_link(angles.values), _level(arrays, found, angles)
    azimuths = by_link(like(azimuth, arrays[azimuth], angles))
    is_present = ~_is_padding(replace(level, values=by_link(level.values)), zeniths, azimuths)
    for name in named(found, "valid"):
        if joined(name) == "valid" or arrays[name].values.size == angles.values.size:
            is_present &= by_link(like(name, arrays[name], angles)) != 0
    shape, delay = (zeniths.shape[0], zeniths.shape[1]), _delay(arrays, found, angles)
    table = PathTable(
        shape,
        np.arange(shape[0] * shape[1], dtype=np.int32).repeat(is_present.sum(axis=-1).ravel()),
        replace(level, values=by_link(level.values)[is_present]),
        Column(azimuth, found[azimuth], azimuths[is_present]),
        Column(vertical, found[vertical], zeniths[is_present]),
        delay and replace(delay, values=by_link(delay.values)[is_present]),
        layout,
        {joined(n): a.values for n, a in arrays.items() if joined(n) in ("cell", "weight")},
        frequency_hz=frequency_of(found, {name: array.values for name, array in arrays.items()}),
    )
    for name in named(found, "transmit_power"):
        if (sent := arrays[name].values).size in (1, shape[1]):  # one, or one for each station
            values = np.broadcast_to(sent.ravel(), shape).ravel()[table.link]
            table.transmit_power = Column(name, found[name], values)
    readings = {}
    for side, count in ((other_end, shape[0]), (end, shape[1])):
        name = placed.get(side, "")
        readings[side] = positions.readings(arrays[name].values, count) if name else {}
        if name and not readings[side] and joined(name) not in ("sources", "targets"):
            raise positions.misfit(name, arrays[name].values, count, side)
    positions.place(table, readings[other_end], readings[end], notices)
    if not (hints.stations or "station_z" in table.places) and _rises(arrays, found, level.values):
        raise geometry.wrong_end("paths that rise from the transmitters and come from below")
    if any(joined(n) == f"{end}orientations" and a.values.any() for n, a in arrays.items()):
        notices.append("Its arrays were turned. Give that as array_yaw_deg and array_tilt_deg.")
    return table
