"""Figures of the metric `detection`, on logarithmic axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pilotlab.analysis.quantities import DETECTION, FALSE_ALARM_RATES
from pilotlab.analysis.result import Result
from pilotlab.analysis.winners import settings_of
from pilotlab.report.figures import style, sweeps
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOLERATED_MISSES = 0.01
_MARKER_SPACING, _MOST_PANELS = 20, 6


def _informative(groups: list[list[Result]]) -> list[list[Result]]:
    """Return a few settings, from those at which most curves have errors to show."""
    counts = [sum(result["equal_error"].value > 0 for result in group) for group in groups]
    chosen = [group for group, count in zip(groups, counts, strict=True) if count == max(counts)]
    return sweeps.spread(chosen, _MOST_PANELS if len(chosen) >= _MOST_PANELS else 4)


@drawing(
    "Misses against false alarms",
    "One threshold for all drops moves along each curve. Bands are pointwise 95% intervals. A "
    "curve starts at the rarest false alarm that the run can show.",
    for_sweeps=True,
    metrics=(DETECTION.name,),
)
def roc(study: Study) -> Figure:
    groups = _informative(settings_of(study.summary))
    figure, panels = style.panels(len(groups), 2, 3.6 if len(groups) == 1 else 2.7)
    for axes, results in zip(panels, groups, strict=True):
        axes.set(xscale="log", yscale="log", xlabel="False-alarm rate", ylabel="Miss rate")
        for place, result in enumerate(results):
            look, (value, low, high) = study.looks[result.curve], result.cdfs[DETECTION.name]
            x, seen = FALSE_ALARM_RATES, value > 0
            if seen.any():
                axes.fill_between(
                    x[seen], low[seen], high[seen], color=look.colour, alpha=0.2, lw=0
                )
                first = place * _MARKER_SPACING // len(results)
                bounds = {"y_low": low[seen], "y_high": high[seen]}
                style.line(
                    axes, x[seen], value[seen], look, bounds, markevery=(first, _MARKER_SPACING)
                )
            for at in np.flatnonzero(value[:-1] == 0)[:1]:  # at the rate 1, nothing is ever missed
                style.upper_bound(axes, x[at], high[at], look)
        axes.set_title(sweeps.title_of({"K": results[0].users} | results[0].point), wrap=True)
    study.legend(figure, [result.curve for results in groups for result in results])
    return figure


@drawing(
    "Errors against K",
    "The share of active devices that are not among their cell's K highest scores, and the rate at "
    "which one threshold gives as many false alarms as misses. Bars are 95% intervals.",
    metrics=(DETECTION.name,),
)
def errors(study: Study) -> Figure:
    summary = study.summary
    figure, panels = style.panels(2, 2, height=3.2)
    for axes, (statistic, name) in zip(panels, DETECTION.drawn.items(), strict=True):
        for curve in summary.labels:
            style.statistic(axes, summary.of(curve), statistic, study.looks[curve])
        style.users_axis(axes, summary)
        axes.set(xlabel="Active devices a cell, K", ylabel=name)
    study.legend(figure, list(summary.labels))
    return figure


def _crossing(users: list[int], misses: list[float], floor: float) -> float:
    """Return the K at which the miss rate first passes the tolerated one, on a log scale."""
    after = next((n for n, rate in enumerate(misses) if rate > TOLERATED_MISSES), 0)
    if not after or floor >= TOLERATED_MISSES:
        return np.nan
    levels = np.log([max(misses[after - 1], floor), misses[after]])
    return float(np.interp(np.log(TOLERATED_MISSES), levels, users[after - 1 : after + 1]))


def carried(by_users: dict[int, Result]) -> list[float]:
    """Return the K at 1% misses, and its ends from the rates' intervals. NaN is outside the run."""
    rates = np.array([result.intervals["miss"] for result in by_users.values()]).T
    floor = rates[2].min() / 8  # about half an error in all trials
    return [_crossing([*by_users], rates[end].tolist(), floor) for end in (0, 2, 1)]


@drawing(
    "Active devices at 1% misses",
    "The K at which the miss rate reaches 1%, interpolated between the K that were run. Bars carry "
    "the rates' 95% intervals over. A point is left out where those K do not reach across 1%.",
    for_sweeps=True,
    metrics=(DETECTION.name,),
    needs="a sweep with three values of K or more",
)
def capacity(study: Study) -> Figure | None:
    summary = study.summary
    if not summary.sweep or len(summary.users) < 3:
        return None
    (key, values), *others = sorted(summary.sweep.items(), key=lambda item: -len(item[1]))
    rows = [{name: v} for name, all_of in others for v in sweeps.spread(all_of, 4)] or [{}]
    figure, panels = style.panels(len(rows), 2, height=3.2)
    for axes, row in zip(panels, rows, strict=True):
        for curve in summary.labels:
            runs = {v: summary.of(curve, row | {key: v}) for v in values}
            found = {sweeps.position(values, v): carried(run) for v, run in runs.items() if run}
            style.intervals(axes, {x: k for x, k in found.items() if k[0] > 0}, study.looks[curve])
        sweeps.swept_axis(axes, values)
        axes.set(title=sweeps.title_of(row), xlabel=style.axis_name(key, summary))
        axes.set_ylabel("Active devices a cell")
    study.legend(figure, list(summary.labels))
    return figure
