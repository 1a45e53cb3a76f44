"""The atlas of the paper's open problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Look

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_KINDS = {
    "formula": ("built: closed form", Look(style.BLUE, "o", "none")),
    "product": ("built: tensor product", Look(style.BLUE, "s", "none")),
    "complement": ("built: Naimark complement", Look(style.BLUE, "D", "none")),
    "search": ("built: found by search", Look(style.BLUE, "*", "none")),
    "subspaces": ("impossible: no such subspaces", Look(style.VERMILION, "x", "none")),
    "count": (
        "impossible: too many cells for the complement",
        Look(style.VERMILION, "v", "none", True),
    ),
    "hadamard": ("impossible: no such Hadamard matrices", Look(style.VERMILION, "P", "none", True)),
    "open": ("open", Look("#999999", ".", "none")),
}
_BAND = "#DCEBF5"


@drawing(
    "The atlas",
    "Whether a design meets Proposition 2's bound, at each size. A row is blank on the left, where "
    "JK ≤ Q and all codes can be orthogonal, and on the right, where J > Q²/K and no design "
    "exists. The band reaches as far as pilotlab builds designs with equal overlaps, least or not.",
)
def atlas(data: Dataset) -> Figure:
    pairs = list(zip(data["atlas_pilot_length"].values, data["atlas_codes"].values, strict=True))
    rows = list(dict.fromkeys(pairs))
    cells, heights = data["atlas_cells"].values, np.array([rows.index(pair) for pair in pairs])
    figure, (axes,) = style.panels(height=4)
    entries = []
    for kind, (label, look) in _KINDS.items():
        if (chosen := data["atlas_kind"].values == kind).any():
            axes.plot(cells[chosen], heights[chosen], **look.line())
            entries.append((label, look))
        for row in np.unique(heights[chosen]):
            series = "{}, Q = {}, K = {}".format(label, *rows[row])
            style.record(axes, series, x=cells[chosen & (heights == row)])
    largest = zip(
        *(data[f"largest_{n}"].values for n in ("pilot_length", "codes", "cells")), strict=True
    )
    for symbols, codes, most in (row for row in largest if row[:2] in rows):
        axes.barh(rows.index((symbols, codes)), most - 1, 0.72, 1.5, color=_BAND, zorder=0.6)
        style.record(axes, f"most cells with equal overlaps, Q = {symbols}, K = {codes}", x=most)
    axes.set_yticks(range(len(rows)), [f"Q = {q}, K = {k}" for q, k in rows])
    axes.set(xlabel="Cells, J", xticks=range(2, cells.max() + 1), xlim=(1.5, cells.max() + 0.5))
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(False)
    style.legend(figure, entries, columns=2)
    return figure
