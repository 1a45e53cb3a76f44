"""The picture of a cell-free drop: access points, users, and who serves whom."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.codebooks.sources import code_source
from pilotlab.model.case import NO_SCHEME
from pilotlab.model.options import Options
from pilotlab.report.figures import style
from pilotlab.report.figures.style import Look, Study
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.choices import Choices
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.drop_steps import drop_source
from pilotlab.simulation.parts import Materials
from pilotlab.simulation.service import Clusters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKED = ((style.BLUE, "-"), (style.VERMILION, "--"), (style.GREEN, "-."))


def _first_drop(study: Study) -> tuple[Drop, Result]:
    """Redraw it for the first curve that needs no function of the user's, or else by default."""
    summary = study.summary
    alike = [r for r in summary.results if r.case.network == summary.network]
    alike = [r for r in alike if r.users == nearest_to_paper(each.users for each in alike)]
    plain = [r for r in alike if not r.case.own.keys() & {"assignment", "cluster", "power"}]
    result = (plain or alike)[0]
    options = result.case.options if plain else Options()
    case = replace(
        result.case,
        scheme=NO_SCHEME,
        functions=(),
        options=options,
        metrics=("nmse",),
        redraws_codebook=False,
    )
    source = drop_source(
        Choices(case, Materials(code_source(case, summary.codebook(result)), study.gain_map))
    )
    return source(case.seed, range(1)), replace(result, case=case)


def clusters(study: Study) -> Figure | None:
    from matplotlib.collections import LineCollection

    (drop, result), gain_map = _first_drop(study), study.gain_map
    links, serving = drop.placed, cast(Clusters, drop.service).serving
    if links.user_places is not None and links.station_places is not None:
        users, stations = links.user_places[0], links.station_places[0]
        ends = users - links.sight_lines[0]  # the nearest image of each access point
    elif gain_map and gain_map.positions is not None and gain_map.station_positions is not None:
        users = gain_map.positions[np.asarray(links.points)[0]] @ [1, 1j]
        stations = gain_map.station_positions @ [1, 1j]
        ends = stations[:, None] + 0 * users
    else:
        return None
    figure, (axes,) = style.panels(height=5.2)
    marks = {
        "Access point": (stations, Look(style.BLACK, "^", "none")),
        f"User (K = {len(users)})": (users, Look(style.BLACK, "o", "none", hollow=True)),
    }
    for points, look in marks.values():
        style.line(axes, points.real, points.imag, look, markersize=4.5, zorder=3)
    axes.autoscale_view()
    axes.set(
        aspect="equal", xlabel="x (m)", ylabel="y (m)", xlim=axes.get_xlim(), ylim=axes.get_ylim()
    )
    # Users from three sides of the area, so that their clusters overlap little.
    sides = (users - users.mean()) * np.exp(2j * np.pi * np.arange(3) / 3)[:, None]
    marked = dict.fromkeys(np.abs(sides - np.abs(sides).max() / 2).argmin(axis=1))
    strongest = links.gains[0].argmax(axis=0) == np.arange(len(stations))[:, None]
    groups = [("A user's strongest access point", strongest, Look("#999999", ""))]
    for user, (colour, dashes) in zip(marked, _MARKED, strict=False):
        chosen = serving & (np.arange(len(users)) == user)
        groups.append((f"The cluster of user {user}", chosen, Look(colour, "", dashes)))
    for _, chosen, look in groups:
        pairs = np.stack([(users + 0 * ends)[chosen], ends[chosen]], axis=1)
        segments = list(np.stack([pairs.real, pairs.imag], axis=-1))
        axes.add_collection(
            LineCollection(segments, colors=look.colour, linestyles=look.dashes, lw=0.8)
        )
        style.record(axes, look, x=pairs.real, y=pairs.imag)
    axes.set_title(CLUSTERS.words(result.case.options[CLUSTERS]).capitalize())
    axes.grid(False)
    style.legend(
        figure,
        [(label, look) for label, *_, look in [*((k, *v) for k, v in marks.items()), *groups]],
    )
    return figure
