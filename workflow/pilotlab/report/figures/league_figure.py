"""The league of designs at a glance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pilotlab.analysis import league as league_table
from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.league import Group, Standing
from pilotlab.analysis.quantities import QUANTITIES, RANKED, Quantity
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.config.curve_names import knowledge
from pilotlab.config.curves import Curve
from pilotlab.model.knowledge import Knowledge
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Look, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LOOKS = {
    Knowledge.NOTHING: (style.BLUE, "o"),
    Knowledge.OWN_USERS: (style.GREEN, "^"),
    Knowledge.ALL_GAINS: (style.VERMILION, "s"),
    Knowledge.ALL_STATISTICS: (style.INDIGO, "v"),
    Knowledge.ALL_COVARIANCES: (style.WINE, "D"),
    Knowledge.CHANNELS: (style.BLACK, "*"),
}
_SIDES = 9 * np.exp(2j * np.pi * (np.arange(12) + 4) / 12)  # of a number from its marker, in points
_PANEL_POINTS = 200  # about a panel's width and height


def _look(group: Group) -> tuple[str, str]:
    colour, marker = _LOOKS[group.knows]
    return colour, "P" if group.processing == "distributed" else marker


def _winners(standing: Standing, quantity: Quantity) -> list[Result]:
    return [win.best for name in quantity.ranked if (win := standing.win(name))]


def _statistics(result: Result) -> list[Statistic]:
    """Return where a result of one metric lies, along x and along y."""
    (metric,) = result.cdfs
    return [result[name] for name in QUANTITIES[metric].drawn]


def _mark(axes: Axes, result: Result, label: str, is_numbered: bool) -> None:
    colour, marker = _look(Group.of(result.curve))
    (x, y), look = _statistics(result), Look(colour, marker, "none", not is_numbered)
    bounds = style.cross(axes, x, y, colour)
    axes.plot(x.value, y.value, **look.line(zorder=4 if is_numbered else 3))
    style.record(axes, label, x=x.value, y=y.value, **bounds)


def _number(axes: Axes, results: list[Result], numbers: dict[Curve, int]) -> None:
    """Put each number on the side of its marker that is farthest from all else."""
    points = [(x.value, y.value) for x, y in map(_statistics, results)]
    axes.autoscale_view()
    places = axes.transLimits.transform(points) @ [_PANEL_POINTS, 1j * _PANEL_POINTS]
    taken = list(places)
    for at, result in enumerate(results):
        if result.curve in numbers:
            room = np.abs(places[at] + _SIDES[:, None] - np.delete(taken, at)).min(axis=1)
            side = _SIDES[room.clip(max=25).argmax()]
            taken.append(places[at] + side)
            offset, colour = (side.real, side.imag), _LOOKS[knowledge(result.curve)][0]
            text = axes.annotate(
                str(numbers[result.curve]), points[at], offset, textcoords="offset points"
            )
            text.set(color=colour, weight="bold", ha="center", va="center", zorder=5)


@drawing(
    "The league of designs",
    "Each design's {first} against the {second}, by what a cell must know, with "
    "95% intervals. {better} The paper's two designs and each group's "
    "winners have numbers. Dotted lines cross at the baseline.",
    metrics=RANKED,
    needs="the baseline, which is orthogonal with local_zf, and designs that differ in what "
    "a cell must know, such as one with assignment = local",
)
def league(study: Study) -> Figure | None:
    summary, table = study.summary, league_table.league(study.summary)
    if len(table) < 2:
        return None
    groups_at = {k: sum(k in standings for standings in table.values()) for k in summary.users}
    contested = [k for k, count in groups_at.items() if count == max(groups_at.values())]
    shown = sorted({nearest_to_paper(contested), max(contested)})
    figure, panels = style.panels(len(shown), 2, height=3.4)
    standings_at = {k: [by_users[k] for by_users in table.values() if k in by_users] for k in shown}
    named_at, (x_name, y_name) = {}, summary.quantity.drawn.values()
    for users, standings in standings_at.items():
        papers = [standings[0].baseline, summary.of(summary.proposal).get(users)]
        named = [
            *papers,
            *(best for standing in standings for best in _winners(standing, summary.quantity)),
        ]
        named_at[users] = [result.curve for result in named if result]
    curves = dict.fromkeys(curve for users in shown for curve in named_at[users])
    numbers = {curve: n for n, curve in enumerate(sorted(curves, key=Group.of), start=1)}
    for axes, users in zip(panels, shown, strict=True):
        results = [result for standing in standings_at[users] for result in standing.entrants]
        for result in results:
            _mark(axes, result, summary.labels[result.curve], result.curve in named_at[users])
        x, y = _statistics(standings_at[users][0].baseline)
        axes.axvline(x.value, color="#777777", linestyle=":", linewidth=0.9)
        axes.axhline(y.value, color="#777777", linestyle=":", linewidth=0.9)
        axes.set(title=f"K = {users}", xlabel=f"{x_name} ({summary.unit})")
        axes.margins(0.11)
        _number(axes, results, {curve: numbers[curve] for curve in named_at[users]})
    panels[0].set_ylabel(f"{y_name} ({summary.unit})")
    entries = []
    for group in table:
        colour, marker = _look(group)
        entries.append((group.sentence, Look(colour, marker, "none")))
        entries += [
            (f"{number}: {summary.labels[curve]}", Look(colour, "none", "none"))
            for curve, number in numbers.items()
            if Group.of(curve) == group
        ]
    style.legend(figure, entries, columns=1)
    return figure
