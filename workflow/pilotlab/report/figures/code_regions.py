"""The plan of local assignment."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.codebooks.sources import code_source
from pilotlab.config.curve_names import codebook_title
from pilotlab.model.array_types import Integer, Real
from pilotlab.model.case import NO_SCHEME
from pilotlab.report.figures import coverage, style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Look, Study
from pilotlab.simulation.choices import Choices
from pilotlab.simulation.deployment.mapped import Mapped
from pilotlab.simulation.deployment.torus import Torus
from pilotlab.simulation.drop_steps import drop_source
from pilotlab.simulation.parts import Materials
from pilotlab.simulation.power.uplink import uplink_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS = 12_000


def _placed_users(study: Study, result: Result) -> tuple[Real, Integer, tuple[str, str]]:
    """Where the users of the study's first drops stand (user, 2), their codes, and the axes."""
    case = replace(result.case, functions=(), redraws_codebook=False)
    cells = result.case.network.cells
    case = replace(
        case, scheme=NO_SCHEME, options=uplink_settings(case.options).but(assignment="local")
    )
    materials = Materials(
        code_source(case, study.summary.codebook(result)),
        study.gain_map,
        plan=study.summary.plan(result),
    )
    drop = drop_source(Choices(case, materials))(case.seed, range(-(-_DOTS // case.all_users)))
    deployment, axes = drop.deployment, ("x (m)", "y (m)")
    if isinstance(deployment, Torus):
        own = np.arange(cells).repeat(case.users)
        at: Any = (
            deployment.corner_radius_m * deployment.tiling.stations[own]
            + drop.placed.sight_lines[:, own, np.arange(len(own))]
        )
        places = np.column_stack([at.real.ravel(), at.imag.ravel()])
    elif isinstance(deployment, Mapped) and (at := coverage.places(deployment.map)) is not None:
        places = at[np.asarray(drop.placed.points).ravel()]
        axes = coverage.axis_names(deployment.map)
    else:
        two = np.sort(np.pad(drop.gains, ((0, 0), (1, 0), (0, 0))), axis=1)[:, :-3:-1]
        places = 10 * np.log10(two.clip(min=two[:, 0].min() / 100)).swapaxes(1, 2).reshape(-1, 2)
        axes = ("Best gain (dB)", "Second best gain (dB)")
    return places[:_DOTS], drop.order[..., : case.users].ravel()[:_DOTS], axes


@drawing(
    "The local plan",
    "Users of many drops, coloured by the code that their own cell gave them. Each code has its "
    "regions, far from where neighbours use it. Colours mix where two users want one code.",
    for_sweeps=True,
    metrics=(),
    needs="a curve with assignment = local",
)
def plan(study: Study) -> Figure | None:
    # The user's functions cannot run here.
    planned = [result for result in study.summary.results if "plan" in result.record]
    planned = [result for result in planned if not result.case.own.keys() & {"layout", "power"}]
    planned = [result for result in planned if study.has_map_of(result)]
    if not planned:
        return None
    kinds = [(r.curve.codebook, r.point, uplink_settings(r.curve.options)) for r in planned]
    first = [result for result, kind in zip(planned, kinds, strict=True) if kind == kinds[0]]
    by_users = {result.users: result for result in first}
    shown = sorted({nearest_to_paper(by_users), max(by_users)})
    figure, panels = style.panels(len(shown), 2, height=3.7 if len(shown) > 1 else 4.6, sharey=True)
    count = max(study.summary.codebook(result).shape[2] for result in first)
    colours = coverage.distinct_colours(count).colors
    for axes, users in zip(panels, shown, strict=True):
        places, codes, names = _placed_users(study, by_users[users])
        dots = {"s": 3.2, "c": np.array(colours)[codes], "linewidths": 0, "rasterized": True}
        axes.scatter(places[:, 0], places[:, 1], **dots)  # type: ignore[arg-type]
        style.record(axes, "code", x=places[:, 0].round(2), y=places[:, 1].round(2), value=codes)
        book = style.plain(codebook_title(by_users[users].curve), 24)
        axes.set(aspect="equal", xlabel=names[0], title=f"{book}, K = {users}")
        axes.grid(False)
    panels[0].set_ylabel(names[1])
    if count <= 20:
        style.legend(figure, [(f"Code {n}", Look(c, "o", "none")) for n, c in enumerate(colours)])
    return figure
