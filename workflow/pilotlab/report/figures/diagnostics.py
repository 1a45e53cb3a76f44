"""Figures that explain the rates: the codebooks, the rank and the received power."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.codebooks.quality import coherence, overlaps
from pilotlab.config.curve_names import codebook_title, variations
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GRAM_PANELS = 12
_MOST_GRAM_CODES = 1024
_MOST_MEASURED_CODES = 20_000


@drawing(
    "Gram matrices",
    "The magnitude of the inner product of every pair of codes. Blocks on the diagonal are "
    "cells, and c is the largest value outside them.",
    for_sweeps=True,
    metrics=(),
)
def gram(study: Study) -> Figure:
    """|PᴴP| of each codebook, at the K nearest to 3 for those that are built for each K."""
    summary = study.summary
    target = nearest_to_paper(summary.users)
    by_codebook: dict[tuple[object, ...], Result] = {}
    for result in sorted(summary.results, key=lambda result: abs(result.users - target)):
        spec = result.case.codebook  # joined studies may each have their own of one name
        by_codebook.setdefault((spec.name, spec.seed, spec.digest), result)
    shown = list(by_codebook.values())[:_MOST_GRAM_PANELS]
    columns = 2 if len(shown) <= 4 else 3
    figure, panels = style.panels(
        len(shown), columns, height=5.6 / min(columns, max(len(shown), 2))
    )
    for axes, result in zip(panels, shown, strict=True):
        book = summary.codebook(result)
        title = style.plain(codebook_title(result.curve), 24)
        if len(book) * book.shape[2] <= _MOST_MEASURED_CODES:
            title += f", c = {coherence(book):.3f}"
        book = book[..., : _MOST_GRAM_CODES // len(book)]
        cells, _, codes = book.shape
        magnitudes = overlaps(book)
        extent = (0, len(magnitudes), len(magnitudes), 0)
        axes.imshow(magnitudes, "Blues", vmin=0, vmax=1, extent=extent, interpolation="none")
        down, across = np.triu_indices(len(magnitudes))
        style.record(axes, "overlap", x=across, y=down, value=magnitudes[down, across].round(6))
        axes.grid(False)
        marked = np.arange(0, cells, -(-cells // 8))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks((marked + 0.5) * codes, [str(cell + 1) for cell in marked])
        axes.set(title=title, xlabel=f"Cell ({codes} codes each)", ylabel="Cell")
    style.colour_bar(panels[0].images[0], panels, shrink=0.7, label="|inner product|")
    return figure


@drawing(
    "Rank-deficient estimates",
    "How often the codes of group a are linearly dependent, with 95% intervals. The estimate Ĥᵃ "
    "then has no ordinary inverse, and its pseudo-inverse cannot null every user. β does not "
    "affect this.",
    metrics=("rate",),
    needs="a curve of nulling_zf",
)
def rank(study: Study) -> Figure | None:
    """How often Ĥᵃ has dependent rows. β does not change that, so one β stands for all."""
    summary = study.summary
    curves = {
        (curve.codebook, curve.variant, *variations(curve).items()): curve
        for curve in sorted(summary.labels, key=lambda curve: -(curve.beta or 0))
        if curve.has_scheme("nulling_zf")
    }
    if not curves:
        return None
    figure, (axes,) = style.panels(height=2.7)
    for curve in curves.values():
        shares = {k: r["rank_deficient"] * 100 for k, r in summary.of(curve).items()}
        style.series(axes, shares, study.looks[curve])
    style.users_axis(axes, summary)
    axes.set_ylabel("Rank-deficient stations (%)")
    study.legend(figure, list(curves.values()))
    return figure


@drawing(
    "Received power",
    "Each part of a user's received power as its rise over the link's noise, 10·log₁₀(1 + "
    "power/noise), averaged over users, with 95% intervals. The noise alone is 0 dB.",
    metrics=("rate",),
)
def power(study: Study) -> Figure:
    """The three parts of the received power, each as its rise over the noise."""
    summary = study.summary
    parts = {
        "signal": "Signal",
        "own_cell": "Own-cell interference",
        "other_cell": "Other-cell interference",
    }
    figure, panels = style.panels(3, 3, height=3)
    for axes, (part, title) in zip(panels, parts.items(), strict=True):
        for curve in summary.labels:
            levels = {k: result[f"{part}_db"] for k, result in summary.of(curve).items()}
            style.series(axes, levels, study.looks[curve])
        axes.set_title(title)
        style.users_axis(axes, summary)
    panels[0].set_ylabel("Rise over the noise (dB)")
    study.legend(figure, list(summary.labels))
    return figure
