"""Figures of the theory section, from results/theory/summary.nc."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pilotlab.codebooks.families import FAMILIES
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import CODEBOOK_LOOKS, Look

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_FORMULA = Look(style.BLACK, "", "--")


@drawing(
    "Lemma 1",
    "The eigenvalues of DᴴD for an MUB, against the lemma's formula and a random unitary codebook.",
)
def spectrum(data: Dataset) -> Figure:
    figure, (axes,) = style.panels(height=2.8)
    rows = {
        "MUB": ("spectrum_mub", Look(style.VERMILION, "o", "none")),
        "one random unitary codebook": ("spectrum_random", Look(style.GREEN, "D", "none", True)),
        "Lemma 1": ("spectrum_lemma", _FORMULA),
    }
    for name, look in rows.values():
        steps = {"drawstyle": "steps-mid", "markersize": 3.5}
        style.line(axes, 1 + np.arange(data[name].size), data[name], look, **steps)
    axes.set(xlabel="Index, largest first", ylabel="Eigenvalue of DᴴD")
    style.legend(figure, [(label, look) for label, (_, look) in rows.items()])
    return figure


@drawing(
    "Theorem 1",
    "The noise enhancement of the MUB and of random unitary codebooks, summed over the non-zero "
    "eigenvalues.",
)
def enhancement(data: Dataset) -> Figure:
    import seaborn as sns

    figure, (axes,) = style.panels(height=2.8)
    values = data["enhancement_random"].values
    sns.histplot(x=values, ax=axes, log_scale=True, bins=50, color=style.GREEN, element="step")
    style.record(axes, "random unitary", x=values)
    style.record(axes, "MUB", x=data["enhancement_mub"].values)
    axes.axvline(data["enhancement_mub"].item(), color=style.VERMILION, linewidth=2)
    axes.set(xlabel="Noise enhancement, Tr((DᴴD)⁻¹)", ylabel="Codebooks")
    random = f"{len(values):,} random unitary codebooks", Look(style.GREEN, "s", "none")
    style.legend(figure, [("MUB", Look(style.VERMILION, "")), random])
    return figure


@drawing(
    "Proposition 2",
    "The largest inner product between cells that the numerical design reaches, against the "
    "lower bound.",
)
def coherence(data: Dataset) -> Figure:
    figure, (axes,) = style.panels(height=2.9)
    rows = {
        "MUB, cut to K codes": ("coherence_mub", CODEBOOK_LOOKS["mub"]),
        "designed": ("coherence_designed", CODEBOOK_LOOKS["designed"]),
        "bound of Proposition 2": ("coherence_bound", _FORMULA),
    }
    for name, look in rows.values():
        style.line(axes, data["codes"], data[name], look)
    axes.set(xlabel="Codes per cell, K", ylabel="Largest inner product\nbetween cells, c")
    style.legend(figure, [(label, look) for label, (_, look) in rows.items()])
    return figure


@drawing(
    "Gain estimation",
    "The normalised squared error of the NNLS gains, averaged over stations and drops of the "
    "paper's network, with 95% intervals. All curves share their drops.",
)
def estimation(data: Dataset) -> Figure:
    figure, panels = style.panels(data["users"].size, 2, height=3, sharey=True)
    antennas, families = data["antennas"].values, data["family"].values.tolist()
    for axes, users in zip(panels, data["users"].values, strict=True):
        for family in families:
            row, look = data.sel(family=family, users=users), CODEBOOK_LOOKS[family]
            error, margin = row["gain_error"].values, row["gain_error_margin"].values
            bounds = {"y_low": error - margin, "y_high": error + margin}
            axes.vlines(antennas, *bounds.values(), color=look.colour, linewidth=0.8)
            style.line(axes, antennas, error, look, bounds)
        axes.set(xlabel="Antennas, M", title=f"K = {users}")
    for axes in panels:
        axes.set(xscale="log", yscale="log")
        axes.set_xticks(antennas, [str(count) for count in antennas])
        axes.minorticks_off()
    panels[0].set_ylabel("Gain error, ‖ĝ − g‖² / ‖g‖²")
    style.legend(figure, [(FAMILIES[name].title, CODEBOOK_LOOKS[name]) for name in families])
    return figure
