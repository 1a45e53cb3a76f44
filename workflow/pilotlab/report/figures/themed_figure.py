"""A Matplotlib figure that keeps pilotlab's look wherever it is shown, and records its data."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pilotlab.report.figures.canvas import CANVAS, PAPER_POINTS

# Seaborn's "whitegrid" in its "paper" context, spelled out: importing seaborn takes a second.
_THEME = {
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), ".15"),
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 9.5),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 8.8),
    **dict.fromkeys(("xtick.bottom", "ytick.left"), False),
    "font.family": "DejaVu Sans",
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.2,
    "lines.solid_capstyle": "round",
    "axes.axisbelow": True,
    "axes.edgecolor": "#555555",
    "axes.grid": True,
    "axes.linewidth": 1,
    "axes.titley": 1,  # finding a title's height anew takes a tenth of a figure's time
    "grid.color": "#e4e4e4",
}
_IN_A_PAPER = {key: PAPER_POINTS for key in _THEME if key.endswith("size")} | {
    "axes.linewidth": 0.7
}
_FOR_PUBLISHING = {"savefig.dpi": 200, "pdf.fonttype": 42, "ps.fonttype": 42}  # no Type 3 fonts
# These say how a figure is written or shown, and not what is in it. They remain the user's.
_OUTPUT_SETTINGS = (
    "savefig.", "pdf.", "ps.", "svg.", "pgf.", "agg.", "figure.dpi", "backend", "interactive",
)  # fmt: skip

COLUMNS = ("panel", "series", "x", "y", "x_low", "x_high", "y_low", "y_high", "value")


def _defaults_but(prefixes: tuple[str, ...]) -> Any:
    defaults = matplotlib.rcParamsDefault.items()
    return {key: value for key, value in defaults if not key.startswith(prefixes)}


def themed(is_in_paper: bool = False) -> AbstractContextManager[None]:
    """pilotlab's look, in place of whatever a personal matplotlibrc or a notebook has set."""
    return matplotlib.rc_context(
        _defaults_but(_OUTPUT_SETTINGS) | _THEME | (_IN_A_PAPER if is_in_paper else {})
    )


def ignoring_personal_style() -> AbstractContextManager[None]:
    """For the workflow, whose files must be the same for everybody."""
    return matplotlib.rc_context(_defaults_but(("backend",)) | {"svg.hashsalt": "pilotlab"})


class ThemedFigure(Figure):
    """Pyplot does not hold on to it until it is shown, so a loop over figures leaks none."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.plotted: list[tuple[Axes, Any, dict[str, Any]]] = []  # with a look or a name
        self.names: dict[Any, str] = {}  # of the looks
        self.x_names: dict[Axes, list[Any]] = {}  # of the places 0, 1, … of an axis of words
        self.panels: list[Axes] = []
        self.is_in_paper = bool(CANVAS.get().width)
        self.intended_columns: int | None = None  # if the panels stand in another way

    def draw(self, renderer: Any) -> None:
        with themed(self.is_in_paper):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        """With the settings for publishing, wherever the user has left Matplotlib's defaults."""
        from matplotlib.backends.backend_pdf import PdfPages

        given: Any = matplotlib.rcParams
        defaults: Any = matplotlib.rcParamsDefault
        ours: Any = {key: v for key, v in _FOR_PUBLISHING.items() if given[key] == defaults[key]}
        if isinstance(fname, PdfPages):  # it embeds the fonts later, under the user's setting
            ours = {key: value for key, value in ours.items() if not key.endswith("fonttype")}
        if self.dpi != defaults["figure.dpi"]:
            ours.pop("savefig.dpi", None)
        with matplotlib.rc_context(ours):
            super().savefig(fname, **options)

    def show(self, warn: bool = True) -> None:
        """In a notebook's cell, or else in a window that pyplot manages."""
        from matplotlib import pyplot
        from matplotlib.backend_bases import FigureManagerBase

        if "inline" in pyplot.get_backend():
            sys.modules["IPython.display"].display(self)
            return
        if self.canvas.manager is None or not pyplot.fignum_exists(self.number):
            pyplot.figure(FigureClass=cast(Any, lambda **_: self))
        super().show(warn)
        if type(self.canvas.manager).show is FigureManagerBase.show:  # type: ignore[union-attr]
            pyplot.close(self)  # this backend has no window whose closing would release it

    def fix_layout(self) -> None:
        """While a figure has a layout engine, each saving draws it twice."""
        with themed(self.is_in_paper):
            if engine := self.get_layout_engine():
                engine.execute(self)
            self.set_layout_engine(None)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=120)
        return image.getvalue()

    def rows(self) -> Iterator[dict[str, Any]]:
        """What is plotted, in COLUMNS."""
        for axes, series, columns in self.plotted:
            names = (axes.get_title(), axes.get_ylabel())
            panel = " ".join(": ".join(filter(None, names)).replace(r"\$", "$").split())
            panel = re.sub(r", factor [^)]*", "", panel)  # scripts select rows by this name
            for values in zip(*(np.ravel(v).tolist() for v in columns.values()), strict=True):
                rounded = (float(f"{v:.6g}") if isinstance(v, float) else v for v in values)
                row = dict(zip(columns, rounded, strict=True))
                if axes in self.x_names:
                    row["x"] = self.x_names[axes][int(row["x"])]
                yield {"panel": panel, "series": self.names.get(series, series), **row}
