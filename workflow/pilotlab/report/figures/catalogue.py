"""The figures that the modules declare, in the order of the page."""

from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING

from pilotlab.analysis.summary import PAPER_MEASURE
from pilotlab.config.curve_names import without_measure
from pilotlab.report.figures import (
    atlas_figure,
    code_regions,
    diagnostics,
    layout,
    league_figure,
    learned_angles,
    policy_figure,
    rates,
    sweeps,
    theory_figures,
)
from pilotlab.report.figures.drawing import Drawing
from pilotlab.report.figures.style import Study
from pilotlab.simulation.measures.bounds import measure_of, measure_title

if TYPE_CHECKING:
    from xarray import Dataset

    from pilotlab.report.figures.themed_figure import ThemedFigure


def _declared(*modules: ModuleType) -> dict[str, Drawing]:
    members = (member for module in modules for member in vars(module).items())
    return {name: member for name, member in members if isinstance(member, Drawing)}


STUDY_FIGURES = _declared(
    sweeps, layout, policy_figure, league_figure, rates, learned_angles, code_regions, diagnostics
)
THEORY_FIGURES = _declared(theory_figures, atlas_figure)
FIGURES = STUDY_FIGURES | THEORY_FIGURES
CAPTIONS = {name: figure.caption for name, figure in FIGURES.items()}


def _for_each_measure(name: str, study: Study) -> Iterator[tuple[str, "ThemedFigure"]]:
    """Curves of different measures share no figure. The first one's has the plain name."""
    for number, part in enumerate(study.summary.by_measure):
        options = next(iter(part.labels)).options
        labels = {curve: without_measure(curve, text) for curve, text in part.labels.items()}
        is_plain = measure_of(options) == PAPER_MEASURE and part is study.summary
        heading = "" if is_plain else measure_title(options).capitalize()
        drawn = replace(study, summary=replace(part, labels=labels))
        if figure := STUDY_FIGURES[name].draw(drawn, heading):
            yield "-".join([name, *measure_of(options)]) if number else name, figure


def draw_study(study: Study, name: str) -> Iterator[tuple[str, "ThemedFigure"]]:
    """One figure's files: none if it does not apply, and else one for each measure."""
    drawing = STUDY_FIGURES[name]
    if drawing.for_sweeps or not study.summary.sweep:
        if drawing.of_rates:
            yield from _for_each_measure(name, study)
        elif figure := drawing.draw(study):
            yield name, figure


def draw_theory(data: "Dataset") -> Iterator[tuple[str, "ThemedFigure"]]:
    return ((name, figure) for name, d in THEORY_FIGURES.items() if (figure := d.draw(data)))
