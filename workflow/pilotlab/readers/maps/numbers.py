"""What a map's numbers mean. An error's message continues the map's name."""

import numpy as np

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.simulation.deployment.gain_map import FAINTEST_DB, UNITS

_CHOICE = f"Set `unit` to {', '.join(UNITS[:-1])} or {UNITS[-1]}"
_MARK = "If a number stands for no link, give it in `no_link`."


def _refuse_any(values: Real, faulty: Boolean, what: str, remedy: str) -> None:
    if faulty.any():
        point, station = np.unravel_index(faulty.argmax(), faulty.shape)
        raise PilotlabError(
            f"has {what}: {values[point, station]:g} from station {station} to point {point} "
            f"(counting from 0). {remedy}"
        )


def _guess_unit(values: Real, says_loss: bool) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    if low >= 0 and high <= 1:
        return "linear"
    if high < 0:
        return "gain_db"
    if says_loss and 1 < np.nanmedian(values) < -FAINTEST_DB:
        return "loss_db"
    cause = "a negative linear gain, or mixed units" if low < 0 else "path losses, or gains above 1"
    raise PilotlabError(
        f"has values from {low:g} to {high:g}, which are neither all within 0 to 1 nor all "
        f"negative. It may hold {cause}. {_CHOICE}, and give every value in it. {_MARK}"
    )


def _check_is_not_linear(values: Real, unit: str) -> None:
    """In decibels, a linear gain or a zero for no link would be the strongest link of all."""
    sample = values[:: 1 + len(values) // 100_000]
    sizes = np.abs(sample[np.isfinite(sample)])
    others = sizes[sizes > 1e-3]
    is_mixed = len(others) and len(others) < 0.999 * len(sizes) and np.median(others) > 40
    if is_mixed or (not len(others) and sizes.any()):
        _refuse_any(
            values,
            np.abs(values) <= 1e-3,
            f"mixed units, or not unit = {unit}",
            "Give every value in the one `unit`. In decibels, no link is NaN or an empty field. "
            + _MARK,
        )


def checked_unit(values: Real, unit: str | None, says_loss: bool, notices: list[str]) -> str:
    """The unit of (point, station) values, all of which make sense in it."""
    if np.isnan(values).all():
        raise PilotlabError("has no link at all.")
    if unit is None:
        unit = _guess_unit(values, says_loss)
        notices.append(f"Assumed that the unit is {unit}. Set `unit` if it is not.")
    if unit == "linear":
        _refuse_any(
            values, values < 0, "a negative linear gain", f"{_CHOICE}, if it is in dB. {_MARK}"
        )
        absurd = values > 10 ** (-FAINTEST_DB / 10)
    else:
        _check_is_not_linear(values, unit)
        absurd = values > -FAINTEST_DB if unit == "gain_db" else values < FAINTEST_DB
    _refuse_any(values, absurd, f"a gain above {-FAINTEST_DB} dB", _MARK)
    return unit


def _strongest_stations(gains: Real, notices: list[str]) -> Integer:
    """A tie goes to the station that has fewer points otherwise, and never by its number."""
    strongest, best = gains.argmax(axis=1), gains.max(axis=1, keepdims=True)
    is_best = (gains == best) & (best > 0)
    counts = is_best.sum(axis=1)
    if (tied := counts > 1).any():
        points = np.bincount(strongest[counts == 1], minlength=gains.shape[1])
        rank = np.lexsort((gains.sum(axis=0), points)).argsort()
        strongest[tied] = np.where(is_best[tied], rank, len(rank)).argmin(axis=1)
        notices.append(
            f"At {tied.sum():,} points the strongest stations are equal. Each went to the one "
            "that has fewer points otherwise. Add `cell` to choose."
        )
    return np.asarray(strongest)


def serving_stations(gains: Real, given: Real | None, notices: list[str]) -> Integer:
    """Each point's station, or −1 for a point out of coverage."""
    points, stations = gains.shape
    is_linked = gains.any(axis=1)
    if given is None:
        return np.where(is_linked, _strongest_stations(gains, notices), -1)
    cell = np.where(is_linked & ~np.isnan(given), given, -1)
    if cell.max() == stations and not (cell == 0).any():
        notices.append("Took `cell` to count from 1.")
        cell = np.where(cell > 0, cell - 1, cell)
    if (faulty := ~np.isin(cell, np.arange(-1, stations))).any():
        raise PilotlabError(
            f"has cell = {given[faulty][0]:g} at point {faulty.argmax()}. Number the {stations} "
            f"stations from 0 to {stations - 1}, and give −1 or NaN for none."
        )
    cell = cell.astype(int)
    if (cut_off := (cell >= 0) & (gains[np.arange(points), cell] == 0)).any():
        notices.append(
            f"{cut_off.sum():,} points have no link to their `cell`, so are not covered."
        )
    return np.where(cut_off, -1, cell)
