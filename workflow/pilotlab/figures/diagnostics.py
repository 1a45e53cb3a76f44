"""Figures that explain the rates: the layout, the codebooks, the rank and the received power."""

import numpy as np
import seaborn as sns
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from pilotlab.analysis.summary import Result, nearest_to_paper
from pilotlab.arrays import Complex
from pilotlab.codebooks.measures import coherence, overlaps
from pilotlab.engine.layout import CORNERS, cluster, draw_links, draw_offsets
from pilotlab.engine.streams import BLOCK_DROPS, stream
from pilotlab.figures import style
from pilotlab.figures.style import Look, Study

_GREY = "#9a9a9a"
_MOST_GRAM_PANELS = 12
_MOST_GRAM_CODES = 1024


def _hexagons(centres: Complex, radius: float, face: str, edge: str) -> PolyCollection:
    corners = radius * (centres.reshape(-1, 1) + CORNERS)
    outlines = list(np.stack([corners.real, corners.imag], axis=-1))
    return PolyCollection(outlines, facecolor=face, edgecolor=edge, linewidth=0.7)


def layout(study: Study) -> Figure:
    """The paper's first figure: the cluster with the study's first drop, and its six images."""
    summary = study.summary
    network, seed, users = (
        summary.network,
        summary.settings["seed"],
        nearest_to_paper(summary.users),
    )
    grid, radius = cluster(network.cells), network.corner_radius_m
    offsets = draw_offsets(stream(seed, "positions", users, 0), network, BLOCK_DROPS, users)[:1]
    lines = draw_links(stream(seed, "shadowing", users, 0), network, offsets).sight_lines[0]
    own = np.arange(network.cells).repeat(users)
    positions = radius * (grid.stations[own] + lines[own, np.arange(own.size)])
    stations, shifts = radius * grid.stations, radius * grid.images[1:, None]

    figure, (axes,) = style.panels(height=5.2)
    axes.add_collection(
        _hexagons(grid.stations + grid.images[1:, None], radius, "white", "#c8c8c8")
    )
    axes.add_collection(_hexagons(grid.stations, radius, "#dcebf5", "#333333"))
    size = 5 * min(1, (7 / network.cells) ** 0.35)
    marks = {
        "Station": (stations, Look(style.BLACK, "^", "none")),
        f"User (K = {users})": (positions, Look(style.VERMILION, "o", "none")),
        "Image of a station": (stations + shifts, Look(_GREY, "^", "none", hollow=True)),
        "Image of a user": (positions + shifts, Look(_GREY, "o", "none", hollow=True)),
    }
    for points, look in marks.values():
        markersize = size * (1 if look.marker == "^" else 0.65)
        axes.plot(points.real.ravel(), points.imag.ravel(), **look.line(markersize=markersize))
    entries = [(label, look) for label, (_, look) in marks.items()]

    # The link that wrapping shortens most.
    wrapped = stations[:, None] + radius * lines
    saving = np.abs(positions - stations[:, None]) - radius * np.abs(lines)
    station, user = np.unravel_index(saving.argmax(), saving.shape)
    if saving.max() > 1e-9 * radius:
        for label, end, look in (
            ("A link, to the user's nearest image", wrapped[station, user], Look(style.BLUE, "")),
            ("The same link without wrap-around", positions[user], Look(style.BLUE, "", ":")),
        ):
            ends = np.array([stations[station], end])
            axes.plot(ends.real, ends.imag, **look.line())
            entries.append((label, look))
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.autoscale_view()
    axes.grid(False)
    style.legend(figure, entries)
    return figure


def gram(study: Study) -> Figure:
    """|PᴴP| of each codebook, at the K nearest to 3 for those that are built for each K."""
    summary = study.summary
    target = nearest_to_paper(summary.users)
    by_codebook: dict[str, Result] = {}
    for result in sorted(summary.results, key=lambda result: abs(result.users - target)):
        by_codebook.setdefault(result.curve.codebook, result)
    shown = list(by_codebook.values())[:_MOST_GRAM_PANELS]
    columns = 2 if len(shown) <= 4 else 3
    figure, panels = style.panels(
        len(shown), columns, height=5.6 / min(columns, max(len(shown), 2))
    )
    for axes, result in zip(panels, shown, strict=True):
        book = summary.codebook(result)
        title = f"{style.plain(result.curve.codebook_title, 24)}, c = {coherence(book):.3f}"
        book = book[..., : _MOST_GRAM_CODES // len(book)]
        cells, _, codes = book.shape
        sns.heatmap(
            overlaps(book), ax=axes, vmin=0, vmax=1, cmap="mako_r", square=True, cbar=False,
            xticklabels=False, yticklabels=False, rasterized=True,
        )  # fmt: skip
        marked = np.arange(0, cells, -(-cells // 8))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks((marked + 0.5) * codes, [str(cell + 1) for cell in marked])
        axes.set(title=title, xlabel=f"Cell ({codes} codes each)", ylabel="Cell")
    figure.colorbar(panels[0].collections[0], ax=panels, shrink=0.7, label="|inner product|")
    return figure


def rank(study: Study) -> Figure | None:
    """How often Ĥᵃ has dependent rows. β does not change that, so one β stands for all."""
    summary = study.summary
    curves = {
        (curve.codebook, *curve.variations.values()): curve
        for curve in sorted(summary.labels, key=lambda curve: -(curve.beta or 0))
        if curve.scheme == "nulling_zf"
    }
    if not curves:
        return None
    figure, (axes,) = style.panels(height=2.7)
    for curve in curves.values():
        shares = {k: r["rank_deficient"] * 100 for k, r in summary.of(curve).items()}
        style.series(axes, shares, study.looks[curve])
    style.users_axis(axes, summary.users)
    axes.set_ylabel("Rank-deficient stations (%)")
    study.legend(figure, list(curves.values()))
    return figure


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
        style.users_axis(axes, summary.users)
    panels[0].set_ylabel("Rise over the noise (dB)")
    study.legend(figure, list(summary.labels))
    return figure
