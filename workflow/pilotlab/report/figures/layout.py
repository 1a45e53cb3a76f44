"""Pictures of the deployment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.model.array_types import Complex
from pilotlab.numerics.streams import Streams
from pilotlab.report.figures import access_points, coverage, style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Look, Study
from pilotlab.simulation.deployment.mapped import Mapped
from pilotlab.simulation.deployment.torus import Torus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GREY = "#9a9a9a"


def _outline(axes: Axes, torus: Torus, centres: Complex, face: str, edge: str) -> None:
    from matplotlib.collections import PolyCollection

    corners = torus.corner_radius_m * (centres.reshape(-1, 1) + torus.tiling.corners)
    outlines = list(np.stack([corners.real, corners.imag], axis=-1))
    axes.add_collection(PolyCollection(outlines, facecolor=face, edgecolor=edge, linewidth=0.7))


@drawing(
    "Layout",
    "The network, with the users of the study's first drop where their places are known. If it "
    "wraps around, every distance is to the nearest image.",
    for_sweeps=True,
    metrics=(),
    needs="a built-in layout or a map, with positions if the network is cell-free",
)
def layout(study: Study) -> Figure | None:
    if "layout" in study.summary.results[0].case.own:
        return None
    if study.summary.network.is_cell_free:
        return access_points.clusters(study)
    if isinstance(deployment := study.deployment, Mapped):
        return coverage.coverage(study, deployment) or coverage.distributions(deployment)
    return _cluster(study, deployment) if isinstance(deployment, Torus) else None


def _cluster(study: Study, torus: Torus) -> Figure:
    """The paper's first figure."""
    summary = study.summary
    network, users = summary.network, nearest_to_paper(summary.users)
    grid, radius = torus.tiling, torus.corner_radius_m
    lines = torus.draw(Streams(summary.settings["seed"], users, np.arange(1)), users).sight_lines[0]
    own = np.arange(network.cells).repeat(users)
    positions = radius * grid.stations[own] + lines[own, np.arange(own.size)]
    stations, shifts = radius * grid.stations, radius * grid.images[1:, None]

    figure, (axes,) = style.panels(height=5.2)
    _outline(axes, torus, grid.stations + grid.images[1:, None], "white", "#c8c8c8")
    _outline(axes, torus, grid.stations, "#dcebf5", "#333333")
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
        style.record(axes, look, x=points.real, y=points.imag)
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
            style.line(axes, ends.real, ends.imag, look)
            entries.append((label, look))
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.autoscale_view()
    axes.grid(False)
    style.legend(figure, entries)
    return figure
