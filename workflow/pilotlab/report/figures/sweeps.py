"""Figures of a sweep over one or two network settings."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.league import Contrast
from pilotlab.analysis.quantities import OWN, QUANTITIES, RANKED
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary, at_one_load, nearest_to_paper
from pilotlab.config.curves import Curve
from pilotlab.model.errors import spans
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import capitalised, drawing
from pilotlab.report.figures.style import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS = 6
_MOST_ANNOTATED = 11  # cells along a side of a map


def _tick(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else style.plain(str(value), 30)


def _dimensions(summary: Summary) -> dict[str, list[Any]]:
    """The swept settings, the one with most values first, and then K."""
    swept = sorted(summary.sweep.items(), key=lambda item: -len(item[1]))
    return dict(swept) | {"K": summary.users}


def _results(summary: Summary, curve: Curve, fixed: dict[str, Any]) -> list[Result]:
    return [
        result
        for result in summary.results
        if result.curve == curve and fixed.items() <= _place(result).items()
    ]


def _place(result: Result) -> dict[str, Any]:
    return result.point | {"K": result.users}


def spread(values: list[Any], most: int) -> list[Any]:
    return [values[i] for i in np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))]


def _rows(summary: Summary) -> tuple[str, list[Any], list[dict[str, Any]]]:
    """Return the key along the x axis, its values, and what each row of panels holds fixed."""
    (key, values), (row_key, row_values), *rest = _dimensions(summary).items()
    # A few active devices would show no errors.
    middle = summary.users[len(summary.users) // 2]
    users = middle if summary.quantity.is_share else nearest_to_paper(summary.users)
    fixed = {"K": users} if rest else {}
    shown = spread(row_values, 3 if len(row_values) > 4 else 4)
    return key, values, [{row_key: value} | fixed for value in shown]


def title_of(row: dict[str, Any]) -> str:
    return ", ".join(f"{setting} = {_tick(value)}" for setting, value in row.items())


def swept_axis(axes: Axes, values: list[Any]) -> None:
    if isinstance(values[0], str | bool):
        style.record_names(axes, values)
    if not isinstance(values[0], str | bool) and 0 < 8 * values[0] <= values[-1]:
        steps = np.diff(values)
        if steps[-1] > 3 * steps[0]:
            axes.set_xscale("log")
            axes.minorticks_off()
    shown = spread(values, 7) if len(values) > 8 else values
    labels = [_tick(value) for value in shown]
    is_crowded = isinstance(values[0], str) and len(labels) * max(map(len, labels)) > 40
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks([position(values, v) for v in shown], labels, **slant if is_crowded else {})


def position(values: list[Any], value: Any) -> float:
    return values.index(value) if isinstance(value, str | bool) else float(value)


@drawing(
    "{noun} along the sweep",
    "The {first} and the {second}, with 95% intervals. The table has every point.",
    for_sweeps=True,
    metrics=(*QUANTITIES, OWN),
    needs="a sweep, or joined studies that differ in one or two keys of the network",
    joins_bounds=True,
)
def sweep(study: Study) -> Figure | None:
    """Two statistics along the sweep; a row for each K, or each value of a second one."""
    if not (summary := study.summary).sweep:
        return None
    key, values, rows = _rows(summary)
    figure, panels = style.panels(2 * len(rows), 2, height=2.9 if len(rows) == 1 else 2.2)
    drawn = []
    for number, axes in enumerate(panels):
        row, (statistic, name) = rows[number // 2], list(summary.quantity.drawn.items())[number % 2]
        for curve in summary.labels:
            results = _results(summary, curve, row)
            points = {position(values, result.point[key]): result for result in results}
            style.statistic(axes, points, statistic, study.looks[curve])
            drawn += [curve] * bool(points)
        swept_axis(axes, values)
        axes.set(
            title=title_of(row),
            xlabel=style.axis_name(key, summary),
            ylabel=name if summary.quantity.is_share else f"{name}\n({summary.unit})",
        )
    study.legend(figure, drawn)
    return figure


@drawing(
    "All curves along the sweep",
    "The {first} of each curve in each network, with 95% intervals.",
    for_sweeps=True,
    metrics=(*QUANTITIES, OWN),
    needs="a sweep over one key, with or without named networks",
    joins_bounds=True,
    joins_networks=True,
)
def curves(study: Study) -> Figure | None:
    """One panel, as papers have it."""
    if len((summary := study.summary).sweep) != 1:
        return None
    ((key, values),) = summary.sweep.items()
    quantity = summary.quantity
    results = at_one_load(summary)
    figure, (axes,) = style.panels(height=3.7)
    for curve in summary.labels:
        points = {position(values, r.point[key]): r for r in results if r.curve == curve}
        style.statistic(axes, points, quantity.first, study.looks[curve])
    swept_axis(axes, values)
    name, users = capitalised(quantity.statistics[quantity.first][0]), {r.users for r in results}
    axes.set(
        title=f"K = {spans(users)}",
        xlabel=style.axis_name(key, summary),
        ylabel=name if quantity.is_share else f"{name}\n({summary.unit})",
    )
    if summary.is_of_rates and len(users) == 1:
        scalings = partial(np.multiply, *users), partial(np.multiply, 1 / users.pop())
        sums = axes.secondary_yaxis("right", functions=scalings)
        sums.set_ylabel(quantity.explored["sum_rate"])
    study.legend(figure, [result.curve for result in results])
    return figure


@drawing(
    "A map of the leads",
    "Each curve's lead over the reference curve at each setting: {lead}. Purple is better than the "
    "reference, and orange worse. A dot marks a lead that is not sure. A square is blank where a "
    "curve was not run, or where the lead is over zero.",
    for_sweeps=True,
    metrics=RANKED,
    needs="two curves, and a sweep over two keys or over one and several K",
)
def sweep_map(study: Study) -> Figure | None:
    """Each curve's lead over the baseline, over two swept settings or over one and K."""
    summary, reference = study.summary, study.summary.reference
    if not summary.sweep:
        return None
    (x_key, xs), (y_key, ys), *rest = _dimensions(summary).items()
    fixed = {"K": nearest_to_paper(summary.users)} if rest else {}
    base = {(_place(r)[x_key], _place(r)[y_key]): r for r in _results(summary, reference, fixed)}
    rivals = {
        curve: cells
        for curve in summary.labels
        if curve != reference
        and (
            cells := {
                cell: result
                for result in _results(summary, curve, fixed)
                if (cell := (_place(result)[x_key], _place(result)[y_key])) in base
            }
        )
    }
    if len(ys) < 2 or not rivals:
        return None
    import seaborn as sns

    shown, unit = list(rivals)[:_MOST_ROWS], summary.quantity.lead_unit
    figure, panels = style.panels(2 * len(shown), 2, height=1.5 + 0.19 * min(len(ys), 12))
    colours = "PuOr_r" if summary.quantity.in_db else "PuOr"  # purple is better
    for number, axes in enumerate(panels):
        curve = shown[number // 2]
        (statistic, name) = list(summary.quantity.drawn.items())[number % 2]
        leads = np.zeros((len(ys), len(xs)))
        notes = np.full(leads.shape, "", dtype=object)
        for (x, y), result in rivals[curve].items():
            contrast, cell = Contrast(result, base[x, y]), (ys.index(y), xs.index(x))
            if (lead := contrast.lead(statistic)).is_defined:
                leads[cell] = lead.value
                digits = 1 if abs(lead.value) < (10 if summary.quantity.in_db else 1) else 0
                notes[cell] = f"{lead.value:+.{digits}f}" if contrast.sure_sign(statistic) else "·"
        reach = max(float(np.abs(leads).max()), 1.0)
        ys_at, xs_at = np.nonzero(notes != "")
        drawn = {"x": np.array(xs)[xs_at], "y": np.array(ys)[ys_at], "value": leads[ys_at, xs_at]}
        style.record(axes, f"lead ({unit})", **drawn)
        sns.heatmap(
            leads, mask=notes == "", ax=axes, cmap=colours, vmin=-reach, vmax=reach,
            annot=notes if max(leads.shape) <= _MOST_ANNOTATED else False, fmt="",
            annot_kws={"size": 7}, cbar_kws={"label": f"Lead ({unit})"},
            xticklabels=False, yticklabels=False,
        )  # fmt: skip
        for axis, values in ((axes.xaxis, xs), (axes.yaxis, ys)):
            ticks = spread(values, 8)
            axis.set_ticks([values.index(v) + 0.5 for v in ticks], [_tick(v) for v in ticks])
        axes.invert_yaxis()
        axes.grid(False)
        title = f"{style.plain(summary.labels[curve], 36)}\n{name}" + "".join(
            f", K = {count}" for count in fixed.values()
        )
        axes.set(
            title=title,
            xlabel=style.axis_name(x_key, summary),
            ylabel=style.axis_name(y_key, summary),
        )
    figure.suptitle(style.plain(f"Lead over {summary.labels[reference]}"), fontsize="medium")
    return figure


@drawing(
    "Leads along the sweep",
    "Each curve's lead over the reference curve ({lead}), with paired 95% intervals. It is sure "
    "where its whole bar is on one side of zero, and left out where the reference has no rate.",
    for_sweeps=True,
    needs="a sweep with two curves or more",
)
def leads(study: Study) -> Figure | None:
    """Whether each lead shrinks or holds, from the first point of the sweep to the last."""
    summary, reference = study.summary, study.summary.reference
    rivals = [curve for curve in summary.labels if curve != reference]
    if not (summary.sweep and rivals):
        return None
    key, values, rows = _rows(summary)
    figure, panels = style.panels(2 * len(rows), 2, height=2.9, sharex=True)
    for number, axes in enumerate(panels):
        row, (statistic, name) = rows[number // 2], list(summary.quantity.drawn.items())[number % 2]
        base = {result.point[key]: result for result in _results(summary, reference, row)}
        for curve in rivals:
            paired = (r for r in _results(summary, curve, row) if r.point[key] in base)
            found = {r.point[key]: Contrast(r, base[r.point[key]]).lead(statistic) for r in paired}
            points = {position(values, at): lead for at, lead in found.items() if lead.is_defined}
            style.series(axes, points, study.looks[curve])
        axes.axhline(0, color="#555555", linewidth=0.9)
        swept_axis(axes, values)
        ylabel = f"{name}, lead ({summary.quantity.lead_unit})"
        axes.set(title=title_of(row), ylabel=ylabel)
    for axes in panels[-2:]:
        axes.set_xlabel(style.axis_name(key, summary))
    figure.suptitle(style.plain(f"Lead over {summary.labels[reference]}"), fontsize="medium")
    study.legend(figure, rivals)
    return figure
