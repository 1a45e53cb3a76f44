"""The figures that the modules declare, in the order of the page."""

from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING

from pilotlab.analysis.quantities import RATE
from pilotlab.analysis.summary import PAPER_MEASURE
from pilotlab.config.curve_names import without_measure
from pilotlab.report.figures import (
    atlas_figure,
    code_regions,
    detection,
    diagnostics,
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
    for file in (name, *(f"{name}-{metric}" for metric in figure.metrics if metric != RATE.name))
}


def _for_each_measure(name: str, study: Study) -> Iterator[tuple[str, "ThemedFigure"]]:
    """Curves of different measures share no figure. The first one's rates have the plain name."""
    drawing, parts = STUDY_FIGURES[name], study.summary.by_measure
    has_one_rate = sum(not part.quantity.is_error for part in parts) == 1
    for number, part in enumerate(parts):
        if part.quantity.name not in drawing.metrics:
            continue
        labels = {curve: without_measure(curve, text) for curve, text in part.labels.items()}
        is_plain = part.quantity.is_error or (has_one_rate and part.measure == PAPER_MEASURE)
        drawn = replace(study, summary=replace(part, labels=labels)).uncrowded()
        if figure := drawing.draw(drawn, "" if is_plain else capitalised(part.measure_title)):
            yield (
                "-".join([name, *part.measure]) if number or part.quantity.is_error else name,
                figure,
            )


def draw_study(study: Study, name: str) -> Iterator[tuple[str, "ThemedFigure"]]:
    """One figure's files: none if it does not apply, and else one for each measure."""
    drawing = STUDY_FIGURES[name]
    if drawing.for_sweeps or not study.summary.sweep:
        if drawing.metrics:
            yield from _for_each_measure(name, study)
        elif figure := drawing.draw(study):
            yield name, figure


def draw_theory(data: "Dataset") -> Iterator[tuple[str, "ThemedFigure"]]:
    return ((name, figure) for name, d in THEORY_FIGURES.items() if (figure := d.draw(data)))
