"""Shared parts of the figures. A curve has one colour and marker, its look, in all of them."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pilotlab.analysis.intervals import Estimate
from pilotlab.analysis.quantities import quantity_of
from pilotlab.analysis.summary import Result, Summary
from pilotlab.config.curve_names import MEASURE_KEYS, as_estimate, variations
from pilotlab.config.keys import NETWORK_OPTIONS
from pilotlab.model.case import Curve
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import Deployment
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.mapped import GAIN_MAP

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pilotlab.report.figures.themed_figure import ThemedFigure

WIDTH = 6.6  # inches: the text width of a page
USERS = "Users per cell, K"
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

    def line(self, **changes: Any) -> dict[str, Any]:
        """Matplotlib's keywords."""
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


def plain(text: str, width: int = 70) -> str:
    """A user's text, wrapped, and not mistaken for mathematics. "β = 1" stays on one line."""
    glued = (textwrap.shorten(text, 200) if " " in text else text[:200]).replace(" = ", "\0=\0")
    return textwrap.fill(glued, width).replace("\0", " ").replace("$", r"\$")


def axis_name(key: str) -> str:
    """Of K or of a network's key."""
    if key == "K" or (key in NETWORK_OPTIONS and NETWORK_OPTIONS[key].title):
        return USERS if key == "K" else NETWORK_OPTIONS[key].title
    *words, last = key.split("_")
    name = f"{' '.join(words)} ({_UNITS[last]})" if last in _UNITS else key.replace("_", " ")
    return name[0].upper() + name[1:].replace("snr", "SNR")


def record(axes: Axes, series: Look | str, **columns: Any) -> None:
    """Note what is plotted, for the figure's table of data."""
    cast("ThemedFigure", axes.figure).plotted.append((axes, series, columns))


def panels(
    count: int = 1, columns: int = 1, height: float = 3.2, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in rows of `columns`, each row `height` inches tall."""
    from pilotlab.report.figures.themed_figure import ThemedFigure

    columns = min(columns, count)
    rows = -(-count // columns)
    figure = ThemedFigure(figsize=(WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def legend(figure: Figure, entries: Sequence[tuple[str, Look]], columns: int = 0) -> None:
    """Below the panels, which keep their height."""
    from matplotlib.lines import Line2D

    cast("ThemedFigure", figure).names |= {look: label for label, look in entries}
    labels = [plain(label, 90) for label, _ in entries]
    longest = max(map(len, labels))
    columns = columns or (4 if longest <= 9 else 2 if longest <= 43 else 1)
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.19 * -(-lines // columns) + 0.1)
    handles = [Line2D([], [], **look.line()) for _, look in entries]
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, handlelength=3.2
    )


def line(axes: Axes, x: Any, y: Any, look: Look, bounds: Any = None, **extra: Any) -> None:
    """`bounds` are further columns of the figure's data."""
    axes.plot(np.asarray(x), np.asarray(y), gid="curve", **look.line(**extra))
    record(axes, look, x=x, y=y, **bounds or {})


def intervals(axes: Axes, points: Mapping[Any, Any], look: Look) -> None:
    """Each (value, low, high) against its key, with the interval as a bar."""
    if points:
        values, lows, highs = np.array([*points.values()]).T
        axes.vlines(list(points), lows, highs, color=look.colour, linewidth=0.8)
        line(axes, list(points), values, look, {"y_low": lows, "y_high": highs})


def series(axes: Axes, points: Mapping[Any, Estimate], look: Look) -> None:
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


def cross(axes: Axes, x: Estimate, y: Estimate, colour: str) -> dict[str, float]:
    """Draw a point's two 95% intervals. Returns their ends, for the figure's data."""
    bars = [x.low, x.high, np.nan, x.value, x.value], [*[y.value] * 3, y.low, y.high]
    axes.plot(*bars, color=colour, linewidth=0.7)
    return {"x_low": x.low, "x_high": x.high, "y_low": y.low, "y_high": y.high}


def users_axis(axes: Axes, users: Sequence[int]) -> None:
    axes.set_xlabel(USERS)
    if len(users) <= 12:
        axes.set_xticks(users)
    else:
        axes.locator_params(axis="x", integer=True)
