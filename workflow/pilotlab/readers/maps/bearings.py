"""The bearings that a map states: their unit and their axes."""

import numpy as np

from pilotlab.model.array_types import Boolean, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.alignment import Layout
from pilotlab.readers.maps.evidence import Evidence, correlation
from pilotlab.readers.maps.hints import BEARINGS, MapHints
from pilotlab.readers.maps.positions import Positions

_AGREES = 0.9


def _agreement(degrees: Real, lines: Real, linked: Boolean) -> float:
    """1 if the bearings are those of the sight lines, but for one turn at each station."""
    turns = np.where(linked, np.exp(1j * (np.radians(np.nan_to_num(degrees)) - lines)), 0)
    return float(np.abs(turns.sum(axis=0)).sum() / max(linked.sum(), 1))


def _turning_near_stations(degrees: Real, grid: tuple[int, ...], evidence: Evidence) -> float:
    """Bearings change fastest close to their station, which is where its gains are highest."""
    phasors = np.exp(1j * np.radians(np.nan_to_num(degrees))).reshape(*grid, -1)
    change = sum(np.abs(np.gradient(phasors, axis=axis)) ** 2 for axis in (0, 1))
    return correlation(
        evidence.levels, np.log(change + 1e-9).reshape(degrees.shape)[evidence.sample]
    )


def _may_be_radians(values: Real) -> bool:
    return bool(
        np.abs(values).max(initial=0) < 6.29 and len(np.unique(values)) > 9 and np.ptp(values) > 1
    )


def _fills_a_turn(radians: Real) -> bool:
    return any(
        low - 0.01 < radians.min() < low + 0.5 and 5.8 < radians.max() - low < 6.29
        for low in (0, -np.pi)
    )


def stated_bearings(
    layout: Layout,
    gains: Real,
    positions: Positions,
    evidence: Evidence,
    hints: MapHints,
    notices: list[str],
) -> tuple[Real | None, str]:
    """Degrees over (point, station), or None if the map has none; and why they are in doubt."""
    told = [name for name in BEARINGS if hints.name_for(name)]
    name = next((name for name in (*told, *BEARINGS) if layout.has(name)), None)
    is_placed = positions.points is not None and positions.stations is not None
    is_guessed = name in layout.variables.guessed
    if name is None or (is_guessed and is_placed and not positions.doubt):
        return None, ""
    try:
        readings = layout.of_links(name)
    except PilotlabError:
        if is_guessed:
            return None, ""
        raise
    linked, sample, lines = gains > 0, evidence.sample, None
    if positions.points is not None and positions.stations is not None:
        lines = np.angle((positions.points[sample, None] - positions.stations) @ [1, 1j])

    def agreement(degrees: Real) -> float:
        return 0 if lines is None else _agreement(degrees[sample], lines, linked[sample])

    doubt, given = "", readings[0][np.isfinite(readings[0])]
    is_radians = name == "bearing_rad"
    if not (is_radians or told) and _may_be_radians(given):
        as_degrees, as_radians = (max(agreement(f * r) for r in readings) for f in (1, 180 / np.pi))
        if is_radians := as_radians > max(as_degrees, _AGREES) or _fills_a_turn(given):
            notices.append("Took its bearings for radians, since only so do they fit the map.")
        elif as_degrees < _AGREES:
            doubt = (
                "Its bearings all lie within ±2π, so they may be radians. Say which with "
                "`columns`, as in {bearing_rad: NAME} or {bearing_deg: NAME}."
            )
    readings = [np.degrees(values) if is_radians else values for values in readings]

    degrees, is_usual = readings[0], layout.is_shaped_like_gains(name)
    if len(readings) > 1:
        fits = [agreement(values) for values in readings]
        if max(fits) < _AGREES:
            has_grid = layout.grid and min(layout.grid) > 1
            fits = [
                _turning_near_stations(v, layout.grid, evidence) if has_grid else 0
                for v in readings
            ]
        best, second = np.argsort(fits, kind="stable")[::-1][:2]
        if fits[best] > fits[0 if is_usual else second] + min(evidence.margin, 0.2):
            degrees, is_usual = readings[best], is_usual and best == 0
        elif not is_usual:
            doubt = (
                "Its bearings have other axes than its gains, and fit them in more than one way. "
                "Save them with the same `axes`."
            )
    if not (is_usual or doubt or layout.variables.others[name].dims):
        notices.append("Its bearings have other axes than its gains, and were brought into line.")
    if not told and agreement(degrees) < 0.7 and agreement(-degrees) > _AGREES:
        doubt = (
            "Its bearings turn clockwise, as a compass's do. Give them from x towards y, or leave "
            "them out. To keep them as they are, name them in `columns`, as in {bearing_deg: NAME}."
        )
    degrees = np.where(linked, degrees, 0)
    if not (doubt or np.isfinite(degrees).all()):
        raise PilotlabError(f"has a link with a gain but no {name}.")
    return degrees, doubt
