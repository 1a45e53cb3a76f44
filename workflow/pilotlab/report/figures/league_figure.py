"""The league of designs at a glance."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pilotlab.analysis import league as league_table
from pilotlab.analysis.league import GROUPS, Standing
from pilotlab.analysis.summary import Result, nearest_to_paper
from pilotlab.config.curve_names import knowledge
from pilotlab.model.case import Curve
from pilotlab.model.knowledge import Knowledge
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Look, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each group's colour, marker, and side for numbers, so that those of close rivals stay apart.
_LOOKS = {
    Knowledge.NOTHING: (style.BLUE, "o", (-7, 5)),
    Knowledge.OWN_USERS: (style.GREEN, "^", (8, -8)),
    Knowledge.ALL_GAINS: (style.VERMILION, "s", (-7, 6)),
    Knowledge.ALL_COVARIANCES: (style.WINE, "D", (8, 5)),
}


def _winners(standing: Standing) -> list[Result]:
    return [win.best for name in ("mean", "p05") if (win := standing.win(name))]


def _mark(axes: Axes, result: Result, label: str, number: int | None) -> None:
    colour, marker, side = _LOOKS[knowledge(result.curve)]
    x, y, look = result["mean"], result["p05"], Look(colour, marker, "none", not number)
    bounds = style.cross(axes, x, y, colour)
    axes.plot(x.value, y.value, **look.line(zorder=4 if number else 3))
    style.record(axes, label, x=x.value, y=y.value, **bounds)
    if number:
        text = axes.annotate(str(number), (x.value, y.value), side, textcoords="offset points")
        text.set(color=colour, weight="bold", ha="center", va="center", zorder=5)


@drawing(
    "The league of designs",
    "Each design's mean effective rate against its 5th percentile, by what a cell must know, with "
    "95% intervals. Up and to the right is better. The paper's two designs and each group's "
    "winners have numbers. Dotted lines cross at the baseline.",
)
def league(study: Study) -> Figure | None:
    summary, table = study.summary, league_table.league(study.summary)
    if len(table) < 2:
        return None
    groups_at = {k: sum(k in standings for standings in table.values()) for k in summary.users}
    contested = [k for k, count in groups_at.items() if count == max(groups_at.values())]
    shown = sorted({nearest_to_paper(contested), max(contested)})
    figure, panels = style.panels(len(shown), 2, height=3.4)
    numbers: dict[Curve, int] = {}
    for axes, users in zip(panels, shown, strict=True):
        standings = [by_users[users] for by_users in table.values() if users in by_users]
        baseline, proposal = standings[0].baseline, summary.of(summary.proposal).get(users)
        named = [baseline, proposal, *(best for s in standings for best in _winners(s))]
        here = {r.curve: numbers.setdefault(r.curve, len(numbers) + 1) for r in named if r}
        for result in (result for standing in standings for result in standing.entrants):
            _mark(axes, result, summary.labels[result.curve], here.get(result.curve))
        axes.axvline(baseline["mean"].value, color="#777777", linestyle=":", linewidth=0.9)
        axes.axhline(baseline["p05"].value, color="#777777", linestyle=":", linewidth=0.9)
        axes.set(title=f"K = {users}", xlabel="Mean (bit/s/Hz)")
        axes.margins(0.09)
    panels[0].set_ylabel("5th percentile (bit/s/Hz)")
    entries = []
    for group in table:
        colour, marker, _ = _LOOKS[group]
        entries.append((f"A cell knows {GROUPS[group]}", Look(colour, marker, "none")))
        entries += [
            (f"{number}: {summary.labels[curve]}", Look(colour, "none", "none"))
            for curve, number in numbers.items()
            if knowledge(curve) == group
        ]
    style.legend(figure, entries, columns=1)
    return figure
