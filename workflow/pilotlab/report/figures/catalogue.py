"""The figures that the modules declare, in the order of the page."""

from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING

from pilotlab.analysis.quantities import OWN, RATE
from pilotlab.analysis.summary import PAPER_MEASURE, Summary
from pilotlab.config.curve_names import without_measure
from pilotlab.config.curves import Curve
from pilotlab.model.network import NETWORK
from pilotlab.report.figures import (
    atlas_figure,
    code_regions,
    detection,
    diagnostics,
    grid,
    layout,
    league_figure,
    learned_angles,
    policy_figure,
    statistics,
    sweeps,
    theory_figures,
)
from pilotlab.report.figures.drawing import Drawing, capitalised
from pilotlab.report.figures.style import Study
from pilotlab.simulation.measures.bounds import BOUND

if TYPE_CHECKING:
    from xarray import Dataset

    from pilotlab.report.figures.themed_figure import ThemedFigure


def _declared(*modules: ModuleType) -> dict[str, Drawing]:
    members = (member for module in modules for member in vars(module).items())
    return {name: member for name, member in members if isinstance(member, Drawing)}


STUDY_FIGURES = _declared(
    detection,
    sweeps,
    layout,
    grid,
    policy_figure,
    league_figure,
    statistics,
    learned_angles,
    code_regions,
    diagnostics,
)
THEORY_FIGURES = _declared(theory_figures, atlas_figure)
FIGURES = STUDY_FIGURES | THEORY_FIGURES


def drawing_of(file: str) -> Drawing:
    """Return what a figure's file shows, from a name such as "cdf" or "cdf-nmse"."""
    name, _, measure = file.partition("-")
    return FIGURES[name].worded(measure) if name in STUDY_FIGURES else FIGURES[name]


# For Snakemake's own report, by a figure's name alone or with a metric's.
CAPTIONS = {
    file: drawing_of(file).caption
    for name, figure in FIGURES.items()
    for file in (
        name,
        *(f"{name}-{metric}" for metric in figure.metrics if metric not in (RATE.name, OWN)),
    )
}


def _label(curve: Curve, part: Summary) -> str:
    """The heading names the link, and the bound unless there are several."""
    label = without_measure(curve, part.labels[curve])
    has_several = part.is_of_rates and len(part.measure) == 1
    return f"{label}, {BOUND.chosen(curve.options).title}" if has_several else label


def _as_drawn(study: Study, part: Summary, drawing: Drawing) -> Study:
    part = replace(part, labels={curve: _label(curve, part) for curve in part.labels})
    if drawing.joins_networks and NETWORK in part.sweep:
        part = part.with_networks_as_curves()
    return replace(study, summary=part).told_apart().uncrowded()


def draw_study(
    study: Study, name: str, only_joined: bool = False
) -> Iterator[tuple[str, "ThemedFigure"]]:
    """One figure's files: one for each measure that it applies to, and then those that join bounds.

    The first measure's rates have the plain name.
    """
    drawing, summary = STUDY_FIGURES[name], study.summary
    swept = summary.sweep.keys() - ({NETWORK} if drawing.joins_networks else set())
    if swept and not drawing.for_sweeps:
        return
    if not drawing.metrics and (figure := drawing.draw(study)):
        yield name, figure
    parts = [] if only_joined else summary.by_measure
    has_one_rate = sum(part.is_of_rates for part in summary.by_measure) == 1
    for number, part in enumerate([*parts, *(summary.by_link if drawing.joins_bounds else ())]):
        if not drawing.suits(part.quantity):
            continue
        is_plain = not part.is_of_rates or (has_one_rate and part.measure == PAPER_MEASURE)
        heading = "" if is_plain else capitalised(part.measure_title)
        if figure := drawing.draw(_as_drawn(study, part, drawing), heading):
            is_first = number == 0 and part.is_of_rates
            yield name if is_first else "-".join([name, *part.measure]), figure


def draw_theory(data: "Dataset") -> Iterator[tuple[str, "ThemedFigure"]]:
    return ((name, figure) for name, d in THEORY_FIGURES.items() if (figure := d.draw(data)))
