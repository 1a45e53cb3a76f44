"""Shared parts of the figures. A curve has one colour and marker, its look, in all of them."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.quantities import quantity_of
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary
from pilotlab.analysis.winners import most_telling
from pilotlab.config.curve_names import MEASURE_KEYS, as_estimate, variations
from pilotlab.config.curves import Curve
from pilotlab.model.errors import PilotlabError
from pilotlab.report.figures.canvas import CANVAS
from pilotlab.simulation.catalogue import NETWORK_OPTIONS
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import Deployment
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.mapped import GAIN_MAP
from pilotlab.simulation.detection.pools import POOL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pilotlab.report.figures.themed_figure import ThemedFigure

_MOST_CURVES, _FADED = 12, "#bbbbbb"
_UNITS = {"db": "dB", "m": "m", "deg": "°"}

# Okabe and Ito's palette for colour-blind readers, less its yellow, and some of Paul Tol's.
BLACK, VERMILION, BLUE, GREEN = "#000000", "#D55E00", "#0072B2", "#009E73"
ORANGE, PURPLE, SKY, INDIGO, WINE = "#E69F00", "#CC79A7", "#56B4E9", "#332288", "#882255"


@dataclass(frozen=True)
class Look:
    """The marker and its filling tell curves apart without the colour."""

    colour: str
    marker: str
    dashes: Any = "-"
    hollow: bool = False
    faded: int = 0  # the number of a curve that a crowded figure keeps in its background

    def line(self, **changes: Any) -> dict[str, Any]:
        """Matplotlib's keywords."""
        if self.faded:
            changes |= {"linewidth": 0.6, "markersize": 2, "zorder": 1.5}
        return {
            "color": self.colour,
            "marker": self.marker,
            "linestyle": self.dashes,
            "markersize": 7.5 if self.marker == "*" else 5,
            "markeredgecolor": self.colour,
            "markerfacecolor": "white" if self.hollow else self.colour,
            "markeredgewidth": 0.9,
        } | changes


CODEBOOK_LOOKS = {
    "orthogonal": Look(BLACK, "s"),
    "mub": Look(VERMILION, "o"),
    "mub_phase": Look(BLUE, "^"),
    "random_unitary": Look(GREEN, "D"),
    "designed": Look(INDIGO, "*"),
    "grassmannian": Look(PURPLE, "P"),
    "gaussian": Look(ORANGE, "v"),
}
_PAPER_CODEBOOKS = ("mub", "mub_phase", "random_unitary")
# Other curves take none of the colours and markers of the paper's.
_COLOURS = (
    ORANGE,
    PURPLE,
    INDIGO,
    SKY,
    WINE,
    "#999933",
    "#777777",
    "#8c510a",
    "#AA4499",
    "#44AA99",
)
_MARKERS = [(marker, hollow) for hollow in (False, True) for marker in "v*PX<p>dh"]
_DASHES = ("-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_CYCLE = math.lcm(len(_COLOURS), len(_MARKERS))


def looks(curves: Sequence[Curve]) -> dict[Curve, Look]:
    """The paper's curves have fixed looks. The rest take theirs in the order of the run."""
    given: dict[Curve, Look] = {}
    others = 0
    for measured in curves:
        # Measures never share a figure, so a design keeps its look across them.
        curve = measured.without(*MEASURE_KEYS)
        is_paper = curve.has_scheme("nulling_zf") and curve.has_codebook(*_PAPER_CODEBOOKS)
        is_plain = not (variations(curve) or curve.variant)
        if curve in given:
            pass
        elif is_plain and curve.has_scheme("local_zf") and curve.has_codebook("orthogonal"):
            given[curve] = CODEBOOK_LOOKS["orthogonal"]
        elif is_paper and curve.beta in (0, 1) and is_plain:
            base, second = CODEBOOK_LOOKS[curve.codebook], curve.beta == 1
            given[curve] = Look(base.colour, base.marker, "--" if second else "-", second)
        else:
            marker, hollow = _MARKERS[others % len(_MARKERS)]
            dashes = _DASHES[(others + others // _CYCLE) % len(_DASHES)]
            given[curve] = Look(_COLOURS[others % len(_COLOURS)], marker, dashes, hollow)
            others += 1
        given[measured] = given[curve]
        for metric in ("nmse", "gain_error", *["detection"] * ("detector" in curve.options.stored)):
            given.setdefault(as_estimate(curve, metric), given[curve])
    return given


@dataclass(frozen=True)
class Study:
    """What a figure of a study is drawn from."""

    summary: Summary
    looks: Mapping[Curve, Look]
    gain_map: GainMap | None = None

    @property
    def deployment(self) -> Deployment:
        """At the first point, if there is a sweep."""
        return deploy(self.summary.network, self.gain_map)

    def has_map_of(self, result: Result) -> bool:
        """Other points of a sweep may have other maps."""
        return result.case.network[GAIN_MAP] == self.summary.network[GAIN_MAP]

    def legend(self, figure: Figure, curves: Sequence[Curve]) -> None:
        legend(figure, [(self.summary.labels[c], self.looks[c]) for c in dict.fromkeys(curves)])

    def told_apart(self) -> Study:
        """Return it with new looks, if it joins bounds or networks that would look alike."""
        curves = [*self.summary.labels]
        if len({self.looks[curve] for curve in curves if curve in self.looks}) == len(curves):
            return self
        new = looks([replace(curve, variant=str(n)) for n, curve in enumerate(curves)])
        found = {curve: new[replace(curve, variant=str(n))] for n, curve in enumerate(curves)}
        return replace(self, looks={**self.looks, **found})

    def uncrowded(self) -> Study:
        """Return it with all but the most telling curves in grey, if it has too many to read."""
        if len(self.summary.labels) <= _MOST_CURVES:
            return self
        kept = most_telling(self.summary, _MOST_CURVES - 4)
        numbered = enumerate(self.summary.labels, start=1)
        faded = {curve: Look(_FADED, "o", faded=n) for n, curve in numbered if curve not in kept}
        return replace(self, looks={**self.looks, **faded})


def plain(text: str, width: int = 70) -> str:
    """A user's text, wrapped, and not mistaken for mathematics. "β = 1" stays on one line."""
    glued = (textwrap.shorten(text, 200) if " " in text else text[:200]).replace(" = ", "\0=\0")
    return textwrap.fill(glued, width).replace("\0", " ").replace("$", r"\$")


def axis_name(key: str, summary: Summary) -> str:
    """Return the label of an axis along K or along a key of the network."""
    if key == "K":
        who = "Active devices" if summary.network[POOL] else "Users"
        return f"{who}, K" if summary.network.is_cell_free else f"{who} per cell, K"
    if key in NETWORK_OPTIONS and NETWORK_OPTIONS[key].title:
        return NETWORK_OPTIONS[key].title
    *words, last = key.split("_")
    name = f"{' '.join(words)} ({_UNITS[last]})" if last in _UNITS else key.replace("_", " ")
    return name[0].upper() + name[1:].replace("snr", "SNR")


def record(axes: Axes, series: Look | str, **columns: Any) -> None:
    """Note what is plotted, for the figure's table of data."""
    if axes not in CANVAS.get().axes:
        cast("ThemedFigure", axes.figure).plotted.append((axes, series, columns))


def record_names(axes: Axes, names: list[Any]) -> None:
    """Note what the places 0, 1, … of the x axis stand for."""
    if axes not in CANVAS.get().axes:
        cast("ThemedFigure", axes.figure).x_names[axes] = names


def panels(
    count: int = 1, columns: int = 1, height: float = 3.2, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in rows of `columns`, each row `height` inches tall."""
    from pilotlab.report.figures.themed_figure import ThemedFigure

    canvas = CANVAS.get()
    if len(canvas.axes) > count:
        raise PilotlabError(f"ax has {len(canvas.axes)} axes, and this figure only {count}.")
    across, height = canvas.grid(count, columns, height)
    rows, is_rearranged = -(-count // across), across != min(columns, count)
    figure = ThemedFigure(figsize=(canvas.inches, height * rows), layout="constrained")
    grid = figure.subplots(rows, across, squeeze=False, **{} if is_rearranged else sharing)
    if is_rearranged and count == 2 * columns:  # the two rows become two columns
        grid = grid.T
    for unused in grid.flat[count:]:
        unused.remove()
    figure.panels = [*canvas.axes, *grid.flat[len(canvas.axes) : count]]
    figure.intended_columns = columns if is_rearranged or canvas.axes else None
    return figure, figure.panels


def legend(figure: Figure, entries: Sequence[tuple[str, Look]], columns: int = 0) -> None:
    """Below the panels, or inside the first of the user's own axes."""
    from matplotlib.lines import Line2D

    from pilotlab.report.figures.finishing import add_legend

    cast("ThemedFigure", figure).names |= {look: label for label, look in entries}
    faded = [look for _, look in entries if look.faded]
    entries = [e for e in entries if not e[1].faded]
    entries += [(f"{len(faded)} other curves", look) for look in faded[:1]]
    labels = [plain(label, 90) for label, _ in entries]
    handles = [Line2D([], [], **look.line()) for _, look in entries]
    if own_axes := CANVAS.get().axes:
        earlier, names = own_axes[0].get_legend_handles_labels()
        own_axes[0].legend([*earlier, *handles], [*names, *labels])
        return
    longest = max(map(len, labels))
    add_legend(
        figure, handles, labels, columns or (4 if longest <= 9 else 2 if longest <= 50 else 1)
    )


def colour_bar(image: Any, panels: Sequence[Axes], **options: Any) -> None:
    """Beside the panels that are in the image's figure. The others are not the user's own axes."""
    figure = image.axes.figure
    figure.colorbar(image, ax=[axes for axes in panels if axes.figure is figure], **options)


def line(axes: Axes, x: Any, y: Any, look: Look, bounds: Any = None, **extra: Any) -> None:
    """`bounds` are further columns of the figure's data."""
    axes.plot(np.asarray(x), np.asarray(y), gid="curve", **look.line(**extra))
    record(axes, look, x=x, y=y, **bounds or {})


def intervals(axes: Axes, points: Mapping[Any, Any], look: Look) -> None:
    """Each (value, low, high) against its key, with the interval as a bar."""
    if points:
        values, lows, highs = np.array([*points.values()]).T
        is_open, x = np.isposinf(highs), np.array([*points])
        tops = np.where(is_open, values + np.abs(values - lows), highs)
        axes.vlines(
            x, lows, tops, color=look.colour, linewidth=0.8, zorder=1.5 if look.faded else 2
        )
        if is_open.any():  # a lead over what may be zero has no upper end
            axes.plot(x[is_open], tops[is_open], linestyle="none", marker=6, color=look.colour)
        line(axes, list(points), values, look, {"y_low": lows, "y_high": highs})


def series(axes: Axes, points: Mapping[Any, Statistic], look: Look) -> None:
    """Estimates against their keys, with 95% intervals as bars. An undefined one leaves a gap."""
    intervals(axes, {x: (e.value, e.low, e.high) for x, e in points.items()}, look)


def upper_bound(axes: Axes, x: float, high: float, look: Look) -> None:
    """Draw an arrow down from the bound on a rate at which no error was seen."""
    axes.plot(x, high, marker="_", markersize=7, color=look.colour)
    axes.plot([x, x], [high, high / 2], color=look.colour, linewidth=0.8)
    axes.plot(x, high / 2, marker=7, markersize=5, color=look.colour)  # 7 is a caret's tip
    record(axes, look, x=x, y_low=0.0, y_high=high)


def statistic(axes: Axes, results: Mapping[Any, Result], name: str, look: Look) -> None:
    """One statistic of results against their keys. Shares of errors get a logarithmic axis."""
    if not quantity_of(name).is_share:
        series(axes, {x: result[name] for x, result in results.items()}, look)
        return
    axes.set_yscale("log")
    intervals(axes, {x: r.intervals[name] for x, r in results.items() if r[name].value}, look)
    for x, result in results.items():
        if not result[name].value:
            upper_bound(axes, x, result.intervals[name][2], look)


def cross(axes: Axes, x: Statistic, y: Statistic, colour: str) -> dict[str, float]:
    """Draw a point's two 95% intervals. Returns their ends, for the figure's data."""
    bars = [x.low, x.high, np.nan, x.value, x.value], [*[y.value] * 3, y.low, y.high]
    axes.plot(*bars, color=colour, linewidth=0.7)
    return {"x_low": x.low, "x_high": x.high, "y_low": y.low, "y_high": y.high}


def users_axis(axes: Axes, summary: Summary) -> None:
    axes.set_xlabel(axis_name("K", summary))
    if len(summary.users) <= 12:
        axes.set_xticks(summary.users)
    else:
        axes.locator_params(axis="x", integer=True)
