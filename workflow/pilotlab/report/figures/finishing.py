"""The last touches to a drawn figure, so that no curve is hidden and no text is cut off."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

_CLOSE = 0.012  # of an axis: nearer than this, one curve hides another
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "handlelength": 3.2}


def stagger_markers(axes: Axes) -> None:
    """Let curves that lie on one another take turns with their markers."""
    axes.autoscale_view()
    lines = [line for line in axes.lines if line.get_gid() == "curve"]
    to_axes, piles = axes.transData - axes.transAxes, list[tuple[Any, list[Line2D]]]()
    for line in lines:
        line.set_gid(None)
        if line.get_markevery() is not None or not line.get_marker():
            continue
        spots = to_axes.transform(np.asarray(line.get_xydata(), float))
        for first, pile in piles:
            if first.shape == spots.shape and (np.abs(first - spots).max(axis=1) < _CLOSE).all():
                pile.append(line)
                break
        else:
            piles.append((spots, [line]))
    for spots, pile in piles:
        for place, line in enumerate(pile if 1 < len(pile) <= len(spots) else ()):
            line.set_markevery((place, len(pile)))


def cut_long_intervals(axes: Axes) -> None:
    """End a logarithmic axis a decade below its least point, however far an interval reaches."""
    if axes.get_yscale() != "log":
        return
    heights = [y for line in axes.lines for y in np.ravel(line.get_ydata()) if y > 0]
    if heights and axes.get_ylim()[0] < min(heights) / 10:
        axes.set_ylim(min(heights) / 10, 1.5 * axes.dataLim.y1)


def label_every_panel(panels: Sequence[Axes], columns: int) -> None:
    """Panels that were meant to stand side by side share labels, which they need once apart."""
    for above, axes in zip(panels, panels[columns:], strict=False):
        axes.set_title(axes.get_title() or above.get_title())
    for before, axes in pairwise(panels):
        axes.set_ylabel(axes.get_ylabel() or before.get_ylabel())
    for axes, after in reversed([*pairwise(panels)]):
        axes.set_xlabel(axes.get_xlabel() or after.get_xlabel())


def _renderer(figure: Figure) -> RendererAgg:
    return RendererAgg(1, 1, figure.dpi)  # type: ignore[no-untyped-call]


def _wrap(text: Text, room: float, renderer: RendererAgg) -> None:
    """Break the text's lines until they fit so many pixels."""
    lines, is_upright = text.get_text().splitlines(), text.get_rotation() % 180 == 0
    width = max(map(len, lines), default=0)
    while width > 8 and text.get_window_extent(renderer).size[0 if is_upright else 1] > room:
        width -= 1 + width // 12
        text.set_text("\n".join(textwrap.fill(line, width) for line in lines))


def add_legend(figure: Figure, handles: list[Line2D], labels: list[str], columns: int) -> None:
    """Below the panels, which keep their height, in as many of these columns as fit."""
    renderer, room = _renderer(figure), 0.97 * figure.bbox.width
    for count in range(columns, 0, -1):
        legend = figure.legend(handles, labels, ncols=count, **_LEGEND)
        excess = legend.get_window_extent(renderer).width - room
        if count == 1 or excess <= 0:
            break
        legend.remove()
    if excess > 0:
        widest = max(text.get_window_extent(renderer).width for text in legend.get_texts())
        for text in legend.get_texts():
            text.set_text(" ".join(text.get_text().split()))
            _wrap(text, widest - excess, renderer)
    height = legend.get_window_extent(renderer).height / figure.dpi
    figure.set_figheight(figure.get_figheight() + height)


def fit_text(figure: Figure) -> None:
    """Wrap titles and labels that are longer than their panels, and thin out crowded ticks."""
    renderer, engine = _renderer(figure), figure.get_layout_engine()
    for text in figure.texts:
        _wrap(text, 0.96 * figure.bbox.width, renderer)
    labels = (text for a in figure.axes for text in (a.title, a.xaxis.label, a.yaxis.label))
    unwrapped = {text: text.get_text() for text in labels}
    for axes in figure.axes:  # else a long title would squeeze its panel to nothing
        columns = spec.get_gridspec().ncols if (spec := axes.get_subplotspec()) else 1
        for text in (axes.title, axes.xaxis.label):
            _wrap(text, 0.9 * figure.bbox.width / columns, renderer)
    for _ in range(3):  # wrapping changes the panels' sizes
        before = [text.get_text() for text in unwrapped]
        if engine:
            engine.execute(figure)
        for text, words in unwrapped.items():
            text.set_text(words)
        for axes in figure.axes:
            axes.apply_aspect()
            width = axes.bbox.width + 0.05 * figure.dpi
            _wrap(axes.title, width, renderer)
            _wrap(axes.xaxis.label, width, renderer)
            _wrap(axes.yaxis.label, axes.bbox.height + 0.15 * figure.dpi, renderer)
        if [text.get_text() for text in unwrapped] == before:
            break
    for axes in figure.axes:
        left, right = sorted(axes.get_xlim())
        ticks = [text for text in axes.get_xticklabels() if left <= text.get_position()[0] <= right]
        needed = sum(text.get_window_extent(renderer).width + 2 for text in ticks)
        if needed > axes.bbox.width and not any(text.get_rotation() for text in ticks):
            axes.tick_params(axis="x", labelrotation=90)
