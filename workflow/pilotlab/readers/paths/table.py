"""The one table that paths of every layout are brought to, and its units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.paths.vocabulary import SCALES, Layout, Meaning, named

_SLACK = 1e-4  # radians of rounding
_LONGEST_DELAY_S = 0.01
_SPEED_OF_LIGHT = 299_792_458
MAGNITUDE = Meaning("magnitude", unit="lin")  # of a complex amplitude
_ANGLE_KEYS = "say what it is with `columns`, as in"


@dataclass(frozen=True)
class Column:
    """A number for each path, as the file has it."""

    name: str
    meaning: Meaning
    values: Real


@dataclass
class PathTable:
    """A row for each path, in any order. The angles are those at the stations."""

    shape: tuple[int, int]  # (points, stations)
    link: Integer  # point · stations + station
    level: Column
    azimuth: Column
    vertical: Column  # from the zenith or from the horizon
    delay: Column | None
    layout: Layout
    # For each point or station, by the names of a map: x, station_z, lat, cell…
    places: dict[str, Real] = field(default_factory=dict)
    transmit_power: Column | None = None
    frequency_hz: float | None = None

    def refuse_any(self, faulty: Boolean, values: Real, what: str, remedy: str) -> None:
        if faulty.any():
            point, station = divmod(int(self.link[row := faulty.argmax()]), self.shape[1])
            raise PilotlabError(
                f"has {what}: {values[row]:g} for a path from station {station} to point {point} "
                f"(counting from 0). {remedy}"
            )

    def positions(self, prefix: str, axes: str) -> Real | None:
        """Return those of the points, or with the prefix station_ those of the stations."""
        keys = [prefix + axis for axis in axes]
        has_all = self.places.keys() >= {*keys}
        return np.column_stack([self.places[key] for key in keys]) if has_all else None


def frequency_of(found: dict[str, Meaning], values: Mapping[str, Real]) -> float | None:
    """Return the carrier in hertz, if the file gives one, in a unit that is beyond doubt."""
    for name in named(found, "frequency"):
        given = np.unique(values[name].real) * SCALES.get(found[name].unit or "", 1.0)
        if len(given) == 1 and given[0] > 1e6:
            return float(given[0])
    return None


def _is_amplitude(level: Meaning) -> bool:
    return level.quantity in ("amplitude", "real", "magnitude") and level.unit in (None, "lin")


def _level_unit(table: PathTable, hints: MapHints, notices: list[str]) -> str:
    level, unit = table.level, table.level.meaning.unit
    if hints.unit:
        return hints.unit
    if unit in ("lin", "w", "mw") and level.meaning.quantity != "loss":
        return "linear"
    if level.meaning.quantity == "loss":
        return "loss_db"
    if unit or table.layout.level_unit:
        return "gain_db" if unit else str(table.layout.level_unit)
    if (level.values < 0).any():
        notices.append(f"Took {level.name} for each path's gain in dB.")
        return "gain_db"
    if (level.values > 1).any():
        raise PilotlabError(
            f"has {level.name} up to {np.nanmax(level.values):g}, which could be a loss in dB or a "
            "linear power. Set `unit` to loss_db or linear."
        )
    notices.append(f"Took {level.name} for each path's linear power, and not for its amplitude.")
    return "linear"


def _transmit_db(table: PathTable, notices: list[str]) -> Real | float:
    """Return the transmit power that a received power includes, in the decibels of that power."""
    level, sent = table.level.meaning, table.transmit_power
    if level.quantity != "power":
        return 0
    if sent is None:
        if level.unit in ("dbm", "mw"):
            notices.append(
                f"Took {table.level.name} for a gain, as it is if the trace sent 0 dBm. If it sent "
                "more, lower both SNRs by as much."
            )
        return 0
    is_milliwatts = level.unit in ("dbm", "mw")
    unit = sent.meaning.unit or (level.unit if level.unit in ("dbm", "dbw") else None)
    if unit not in ("dbm", "dbw") or (level.unit in (None, "db") and unit == "dbm"):
        raise PilotlabError(
            f"has {table.level.name} and {sent.name}, which may have different units. End both "
            "names in _dbm or in _dbw."
        )
    return sent.values + 30.0 * (is_milliwatts - (unit == "dbm"))


def amplitudes_of(table: PathTable, hints: MapHints, notices: list[str]) -> Real:
    """Return |a|. It is worked out in double precision, which all processors round alike."""
    name, values = table.level.name, table.level.values
    if _is_amplitude(table.level.meaning):
        if hints.unit not in (None, "linear"):
            raise PilotlabError("holds the amplitudes of paths, so leave `unit` out.")
        if (values < 0).any():
            raise PilotlabError(
                f"has negative numbers for {name}, so they are decibels or lack their imaginary "
                "parts. Save the complex amplitudes, or both parts of Sionna's paths.a."
            )
        if table.level.meaning != MAGNITUDE:
            notices.append(f"Took the real numbers of {name} for amplitudes, and not for powers.")
        return values
    unit, sent_db = _level_unit(table, hints, notices), _transmit_db(table, notices)
    if unit == "linear":
        table.refuse_any(values < 0, values, f"a negative {name}", "If it is in dB, set `unit`.")
        powers = values * 10.0 ** (-sent_db / 10)
        sums = np.bincount(table.link, np.nan_to_num(powers))
        if np.count_nonzero(sums) > 1 and np.allclose(sums[sums > 0], 1, atol=1e-3):
            raise PilotlabError(
                f"has {name} scaled to a sum of 1 on every link, so it holds no path loss. "
                "Multiply it by each link's gain."
            )
        return np.sqrt(powers)
    levels = values.astype(float) * (1 if unit == "gain_db" else -1) - sent_db
    table.refuse_any(
        levels >= 0,
        values,
        f"{name} that gives a gain of 0 dB or more",
        f"It was read as {unit}, as a power in dBW for 1 W is. In a single file, `unit` says "
        "otherwise.",
    )
    return np.asarray(np.power(10, levels / 20, out=levels))


def _in_radians(table: PathTable, angle: Column, other: Column) -> Real:
    """Where nothing names the unit, angles beyond a full turn show that both are in degrees."""
    unnamed = [column.values for column in (angle, other) if not column.meaning.unit]
    is_wide = any(np.abs(values).max() > 2 * np.pi + _SLACK for values in unnamed)
    unit = (
        angle.meaning.unit or table.layout.angle_unit or ("deg" if is_wide else other.meaning.unit)
    )
    return np.radians(angle.values) if unit == "deg" else angle.values


def _is_from_horizon(table: PathTable, radians: Real) -> bool:
    name, meaning = table.vertical.name, table.vertical.meaning
    if meaning.quantity == "zenith" or meaning.end == "station":
        return meaning.quantity == "elevation"
    if table.layout.from_horizon is not None:
        return table.layout.from_horizon
    if (is_negative := radians.min() < -_SLACK) or radians.max() > np.pi / 2 + _SLACK:
        return bool(is_negative)
    if radians.max() < _SLACK or radians.min() > np.pi / 2 - _SLACK:  # a trace in the plane
        return bool(radians.max() < _SLACK)
    raise PilotlabError(
        f"has {name} between 0° and 90° throughout, so it could be from the zenith or up from the "
        f"horizon. So {_ANGLE_KEYS} {{zenith_deg: {name}}} or {{elevation_deg: {name}}}."
    )


def angles_of(table: PathTable) -> tuple[Real, Real]:
    """Return the zenith angles and the azimuths, in radians."""
    azimuth, vertical = table.azimuth, table.vertical
    for column in (vertical, azimuth):
        faulty = ~np.isfinite(column.values)
        table.refuse_any(faulty, column.values, "a path without its angle", "Save it again.")
    zeniths, azimuths = _in_radians(table, vertical, azimuth), _in_radians(table, azimuth, vertical)
    from_horizon = _is_from_horizon(table, zeniths)
    zeniths = np.pi / 2 - zeniths if from_horizon else zeniths
    kind = "elevation" if from_horizon else "zenith"
    table.refuse_any(
        (zeniths < -_SLACK) | (zeniths > np.pi + _SLACK),
        vertical.values,
        f"{vertical.name} beyond straight up or down",
        f"It was taken to be from the {'horizon' if from_horizon else 'zenith'}. If it is not, or "
        f"is in degrees, {_ANGLE_KEYS} {{elevation_rad: {vertical.name}}} or "
        f"{{zenith_deg: {vertical.name}}}.",
    )
    table.refuse_any(
        np.abs(azimuths) > 2 * np.pi + 2 * _SLACK,
        azimuth.values,
        f"{azimuth.name} beyond a full turn",
        f"If it is in degrees, {_ANGLE_KEYS} {{azimuth_deg: {azimuth.name}}}.",
    )
    if not from_horizon and zeniths.max() < np.radians(3.15) and zeniths is not vertical.values:
        raise PilotlabError(
            f"has no {vertical.name} above π, so it seems to be in radians. If it is, "
            f"{_ANGLE_KEYS} {{{kind}_rad: {vertical.name}}}."
        )
    return zeniths, azimuths


def delays_of(table: PathTable, notices: list[str]) -> Real | None:
    """Return each path's time of flight in seconds, or None if the file has no sound ones."""
    if table.delay is None:
        return None
    delays = table.delay.values * np.float32(SCALES.get(table.delay.meaning.unit or "", 1))
    if not (np.abs(delays) < _LONGEST_DELAY_S).all():
        notices.append(
            f"Passed over {table.delay.name}, which is not a delay in seconds for every path. If "
            "it has another unit, end its name in _ns or _us."
        )
        return None
    points, stations = table.positions("", "xyz"), table.positions("station_", "xyz")
    if table.layout.delays_from_direct_path and points is not None and stations is not None:
        distances = np.linalg.norm(points[:, None] - stations, axis=-1).ravel()
        return np.asarray(delays + distances[table.link] / _SPEED_OF_LIGHT)
    return delays


def only_rows(table: PathTable, kept: Boolean | Integer) -> PathTable:
    """Return the table with some of its paths."""
    columns = {
        key: replace(column, values=column.values[kept])
        for key, column in vars(table).items()
        if isinstance(column, Column) and column.values.ndim
    }
    return replace(table, link=table.link[kept], **columns)  # type: ignore[arg-type]
