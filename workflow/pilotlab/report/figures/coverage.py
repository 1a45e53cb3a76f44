"""Pictures of a gain map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.model.array_types import Real
from pilotlab.numerics.streams import Streams
from pilotlab.report.figures import style
from pilotlab.report.figures.style import Look, Study
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.mapped import Mapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNCOVERED = "#d9d9d9"
_COLOURS = ("#EE7733", "#33BBEE", "#44AA77", "#EEDD44", "#7766CC", "#EE99BB", "#886644")
_MOST_DOTS = 100_000
_MOST_PIXELS = 900  # along a side. A panel is under three inches wide.


def places(gain_map: GainMap) -> Real | None:
    """Each point's (x, y): in metres, or failing that its column and row."""
    if gain_map.positions is not None or not gain_map.grid:
        return gain_map.positions
    return np.indices(gain_map.grid).reshape(2, -1)[::-1].T


def axis_names(gain_map: GainMap) -> tuple[str, str]:
    return ("Column", "Row") if gain_map.positions is None else ("x (m)", "y (m)")


def paint(axes: Axes, name: str, gain_map: GainMap, values: Real, **colours: Any) -> Any:
    """A value at each point, NaN for out of coverage: as pixels on a grid, or else as dots."""
    from matplotlib import colormaps

    at = places(gain_map)
    assert at is not None
    colours["cmap"] = colormaps.get_cmap(colours["cmap"]).with_extremes(bad=_UNCOVERED)
    (xs, columns), (ys, rows) = (np.unique(axis, return_inverse=True) for axis in at.T)
    if len(xs) * len(ys) <= 4 * len(at) and min(len(xs), len(ys)) > 1:
        image = np.full((len(ys), len(xs)), np.nan)
        image[rows, columns] = values
        across, up = (slice(None, None, 1 + len(axis) // _MOST_PIXELS) for axis in (xs, ys))
        painted: Any = axes.pcolormesh(
            xs[across], ys[up], image[up, across], rasterized=True, **colours
        )
    else:
        shown = slice(None, None, 1 + len(at) // _MOST_DOTS)
        size = np.clip(40_000 / len(at[shown]), 0.5, 30)
        painted = axes.scatter(
            at[shown, 0], at[shown, 1], size, values[shown], linewidths=0, plotnonfinite=True,
            rasterized=True, **colours,
        )  # fmt: skip
    some = np.flatnonzero(~np.isnan(values))[:: 1 + len(at) // _MOST_DOTS]
    style.record(axes, name, x=at[some, 0], y=at[some, 1], value=values[some])
    labels = axis_names(gain_map)
    axes.set(aspect="equal", xlabel=labels[0], ylabel=labels[1])
    axes.grid(False)
    return painted


def distinct_colours(count: int) -> Any:
    from matplotlib.colors import ListedColormap, hsv_to_rgb, to_rgb

    if count <= len(_COLOURS):
        return ListedColormap([to_rgb(colour) for colour in _COLOURS[:count]])
    # Steps of the golden angle keep stations with nearby numbers apart in hue.
    return ListedColormap([tuple(hsv_to_rgb((0.382 * j % 1, 0.55, 0.9))) for j in range(count)])


def coverage(study: Study, deployment: Mapped) -> Figure | None:
    gain_map, covered = deployment.map, deployment.covered
    if (at := places(gain_map)) is None:
        return None
    users, stations = nearest_to_paper(study.summary.users), gain_map.stations
    figure, (serving, best) = style.panels(2, 2, height=3.1, sharey=True)
    cells = np.where(covered, gain_map.cell, np.nan)
    paint(
        serving,
        "station",
        gain_map,
        cells,
        cmap=distinct_colours(stations),
        vmin=-0.5,
        vmax=stations - 0.5,
    )
    levels = 10 * np.log10(np.where(covered, gain_map.best_gains, np.nan))
    best.figure.colorbar(
        paint(best, "gain (dB)", gain_map, levels, cmap="viridis"), label="dB", shrink=0.75
    )
    serving.set_title("Serving station")
    best.set(title="Best gain", ylabel="")

    user = Look(style.BLACK, "o", "none", hollow=True)
    drop = deployment.draw(Streams(study.summary.settings["seed"], users, np.arange(1)), users)
    x, y = at[np.asarray(drop.points).ravel()].T
    style.line(serving, x, y, user, markersize=3.5)
    sites, site_label = gain_map.station_positions, "Station"
    if sites is None or gain_map.positions is None:
        strongest = [gains.argmax() for gains in gain_map.gains.T]  # all at once would copy the map
        sites, site_label = at[strongest], "A station's strongest point"
    site = Look(style.BLACK, "^", "none")
    for axes in (serving, best):
        axes.plot(*sites.T, **site.line(markeredgecolor="white", markeredgewidth=0.5, markersize=6))
    for number, place in enumerate(sites[:40]):
        serving.annotate(str(number), place, (4, 2), textcoords="offset points", weight="bold")
    uncovered = f"Out of coverage ({1 - covered.mean():.1%})", Look(_UNCOVERED, "s", "none")
    style.legend(figure, [(site_label, site), (f"User (K = {users})", user), uncovered])
    return figure


def distributions(deployment: Mapped) -> Figure:
    """A curve that starts above zero has users who reach no other station."""
    stations = deployment.map.stations
    by_cell = deployment.sample.reshape(stations, stations, -1)
    others = np.where(np.eye(stations, dtype=bool)[..., None], 0, by_cell).max(axis=0)
    figure, panels = style.panels(2, 2, height=2.8, sharey=True, sharex=True)
    colours = distinct_colours(stations).colors
    pooled = Look(style.BLACK, "")
    rows = {"Own station": deployment.serving_gains, "Strongest other station": others}
    for axes, (title, by_cell) in zip(panels, rows.items(), strict=True):
        looks = [*(Look(colour, "") for colour in colours), pooled]
        for values, look in zip([*by_cell, by_cell.ravel()], looks, strict=True):
            shares = np.linspace(0, 1, 201)
            levels = np.quantile(values, shares)
            style.line(axes, 10 * np.log10(levels[levels > 0]), shares[levels > 0], look)
        axes.set(title=title, xlabel="Gain (dB)", ylim=(0, 1))
    weakest, strongest = 10 * np.log10(np.quantile(deployment.serving_gains, [0, 1]))
    panels[0].set_xlim(weakest - 15, strongest + 3)
    panels[0].set_ylabel("Cumulative probability")
    named = [(f"Cell {j}", Look(colour, "")) for j, colour in enumerate(colours)]
    style.legend(figure, [("All cells", pooled), *named[: 12 * (stations <= 12)]])
    return figure
