"""Figures of a metric's statistics. Each returns None for a study that it does not apply to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import at_one_load
from pilotlab.config.curve_names import title
from pilotlab.config.curves import Curve
from pilotlab.model.errors import spans
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import capitalised, drawing
from pilotlab.report.figures.style import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAPER_USERS = (1, 4, 7)
_MARKER_SPACING = 36  # points of the CDF between two markers


def _cdfs(axes: Axes, study: Study, results: Sequence[Result]) -> None:
    probabilities, quantity = study.summary.probabilities, study.summary.quantity
    for place, result in enumerate(results):
        look, (value, low, high) = study.looks[result.curve], result.cdfs[quantity.name]
        axes.fill_betweenx(probabilities, low, high, color=look.colour, alpha=0.2, linewidth=0)
        # Staggered markers keep a curve visible where another lies on it.
        first = 6 + place * _MARKER_SPACING // len(results)
        bounds = {"x_low": low, "x_high": high}
        style.line(axes, value, probabilities, look, bounds, markevery=(first, _MARKER_SPACING))
    inner = np.array([result.cdfs[quantity.name][0, [2, -3]] for result in results])  # 1% and 99%
    slack = max(0.05 * np.ptp(inner), 0.1)
    if quantity.is_own:  # whose scale may be any
        slack = 0.05 * (np.ptp(inner) or np.abs(inner).max() or 1)
    limits = (inner.min() - slack, inner.max() + slack)
    axes.set_xlim((0, 1.05 * inner.max() or 1) if study.summary.is_of_rates else limits)
    axes.set(ylim=(0, 1), title=f"K = {spans(result.users for result in results)}")


@drawing(
    "Distributions of the {noun}",
    "The CDF of the {noun} over all users and drops. Bands are pointwise 95% intervals, "
    "and may be thinner than the lines.",
    joins_bounds=True,
    joins_networks=True,
)
def cdf(study: Study) -> Figure:
    """The paper's second figure: every curve at K = 3."""
    results = at_one_load(study.summary)
    figure, (axes,) = style.panels(height=3.7)
    _cdfs(axes, study, results)
    axes.set(
        xlabel=f"User's {study.summary.quantity.noun} ({study.summary.unit})",
        ylabel="Cumulative probability",
    )
    study.legend(figure, [result.curve for result in results])
    return figure


@drawing(
    "Distributions of the {noun} as the load grows",
    "The CDF of the {noun} at several K, with pointwise 95% bands. Each panel has its own axis.",
    needs="two values of K or more",
    joins_bounds=True,
)
def cdf_by_users(study: Study) -> Figure | None:
    """The paper's third figure: MUB against orthogonal training at K = 1, 4 and 7."""
    summary = study.summary
    curves = [curve for curve in (summary.proposal, summary.baseline) if curve]
    curves = curves if len(curves) == len(summary.measure) == 2 else list(summary.labels)
    results = [result for result in summary.results if result.curve in curves]
    users = sorted({result.users for result in results})
    if len(users) < 2:
        return None
    spread = sorted({users[0], users[len(users) // 2], users[-1]})
    shown = list(_PAPER_USERS) if set(_PAPER_USERS) <= set(users) else spread
    figure, panels = style.panels(len(shown), 3, height=2.9, sharey=True)
    for axes, count in zip(panels, shown, strict=True):
        _cdfs(axes, study, [result for result in results if result.users == count])
    panels[0].set_ylabel("Cumulative probability")
    for axes in panels:
        axes.set_xlabel(f"{capitalised(summary.quantity.noun)}\n({summary.unit})")
    study.legend(figure, [result.curve for result in results if result.users in shown])
    return figure


@drawing(
    "{first} against K",
    "The {first}, and each curve's lead over the reference curve: {lead}. Bars are 95% "
    "intervals; those of the leads are paired by drop.",
    joins_bounds=True,
)
def mean(study: Study) -> Figure:
    """The paper's fourth figure, and beside it the paired difference from the baseline."""
    summary, reference = study.summary, study.summary.reference
    quantity, first = summary.quantity, summary.quantity.first
    lead = "Difference from" if quantity.leads_by_difference else "Lead over"
    lead += f" {summary.labels[reference]}"
    has_leads = len(summary.labels) > 1 and len(summary.by_measure) == 1
    figure, panels = style.panels(1 + has_leads, 2, height=3.3)
    for curve in summary.labels:
        look = study.looks[curve]
        style.series(panels[0], {k: r[first] for k, r in summary.of(curve).items()}, look)
        pairs = summary.pairs(curve, reference).items()
        for axes in panels[1:]:
            style.series(axes, {k: a.lead_over(b, first) for k, (a, b) in pairs}, look)
            axes.set_ylabel(style.plain(f"{lead} ({quantity.lead_unit})", 40))
    panels[0].set_ylabel(f"{capitalised(quantity.statistics[first][0])}\n({summary.unit})")
    zeros = [k for k, result in summary.of(reference).items() if not result[first].value]
    if zeros and not quantity.leads_by_difference:
        for axes in panels[1:]:
            axes.set_title(f"Undefined at K = {spans(zeros)}: a lead over zero", size="small")
    for axes in panels:
        style.users_axis(axes, summary)
    study.legend(figure, list(summary.labels))
    return figure


@drawing(
    "{first} against {second}",
    "Each curve's {first} against the {second}, with 95% intervals. {better}",
    needs="two curves or more",
    joins_bounds=True,
)
def tradeoff(study: Study) -> Figure | None:
    """A metric's two statistics against each other, a panel for each K."""
    summary = study.summary
    if len(summary.labels) < 2:
        return None
    users = summary.users[:: -(-len(summary.users) // 9)]
    (first, x_name), (second, y_name) = summary.quantity.drawn.items()
    figure, panels = style.panels(len(users), 3, height=2.3 if len(users) > 2 else 3)
    for place, (axes, count) in enumerate(zip(panels, users, strict=True)):
        for result in (r for r in summary.results if r.users == count):
            x, y, look = result[first], result[second], study.looks[result.curve]
            bounds = style.cross(axes, x, y, look.colour)
            style.line(axes, [x.value], [y.value], look, bounds, linestyle="none")
        axes.set(title=f"K = {count}", xlabel=f"{x_name} ({summary.unit})")
        axes.set_ylabel(f"{y_name}\n({summary.unit})" if place % 3 == 0 else "")
        axes.margins(0.12)
        axes.locator_params(nbins=4)
    study.legend(figure, [result.curve for result in summary.results if result.users in users])
    return figure


@drawing(
    "{noun} against β",
    "The {first} and the {second} against the weight of group b, with 95% intervals.",
    needs="a curve with three values of β or more",
)
def beta(study: Study) -> Figure | None:
    """A metric against β, for the curves that have three values of it or more."""
    summary = study.summary
    families: dict[Curve, list[Curve]] = {}
    for curve in sorted(summary.labels, key=lambda curve: curve.beta or 0):
        families.setdefault(curve.with_options(beta=None), []).append(curve)
    families = {key: curves for key, curves in families.items() if len(curves) > 2}
    if not families:
        return None
    users = sorted({k for curves in families.values() for k in summary.of(curves[0])})
    users = users[:: -(-len(users) // 4)]
    figure, panels = style.panels(2 * len(users), len(users), height=2.3, sharex=True)
    entries = [(title(key), study.looks[curves[0]]) for key, curves in families.items()]
    for row, (statistic, name) in enumerate(summary.quantity.drawn.items()):
        for axes, count in zip(panels[row * len(users) :], users, strict=False):
            for curves in families.values():
                results = [summary.of(curve).get(count) for curve in curves]
                points = {r.curve.beta: r[statistic] for r in results if r}
                style.series(axes, points, study.looks[curves[0]])
            if summary.baseline and (result := summary.of(summary.baseline).get(count)):
                flat = dict.fromkeys((0.0, 1.0), result[statistic])
                style.series(axes, flat, study.looks[summary.baseline])
                entries.append((summary.labels[summary.baseline], study.looks[summary.baseline]))
            axes.set(
                xlabel="Weight of group b, β" if row else "", title="" if row else f"K = {count}"
            )
        panels[row * len(users)].set_ylabel(f"{name}\n({summary.unit})")
    style.legend(figure, list(dict.fromkeys(entries)))
    return figure
