"""The figures that the modules declare, in the order of the page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING

from pilotlab.analysis.summary import PAPER_MEASURE
from pilotlab.config.curves import title
from pilotlab.engine.bounds import measure_of, measure_title
from pilotlab.figures import diagnostics, layout, plans, rates, sweeps, theory
from pilotlab.figures.drawing import Drawing
from pilotlab.figures.style import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


def _declared(*modules: ModuleType) -> dict[str, Drawing]:
    members = (member for module in modules for member in vars(module).items())
    return {name: member for name, member in members if isinstance(member, Drawing)}


STUDY_FIGURES = _declared(sweeps, layout, rates, plans, diagnostics)
THEORY_FIGURES = _declared(theory)
FIGURES = STUDY_FIGURES | THEORY_FIGURES


def _for_each_measure(name: str, study: Study) -> Iterator[tuple[str, "Figure"]]:
    """Curves of different measures share no figure. The first one's has the plain name."""
    for number, part in enumerate(study.summary.by_measure):
        options = next(iter(part.labels)).options
        # The heading names the measure, so the legend need not.
        labels = {c: text.replace(title(c), title(c, False)) for c, text in part.labels.items()}
        drawn = replace(study, summary=replace(part, labels=labels))
        if not (figure := STUDY_FIGURES[name].draw(drawn)):
            continue
        if measure_of(options) != PAPER_MEASURE or len(study.summary.by_measure) > 1:
            heading = [measure_title(options).capitalize(), figure.get_suptitle()]
            figure.suptitle("\n".join(filter(None, heading)), fontsize="medium", weight="bold")
        yield "-".join([name, *measure_of(options)]) if number else name, figure


def draw_study(study: Study, wanted: Sequence[str] | None) -> Iterator[tuple[str, "Figure"]]:
    for name, drawing in STUDY_FIGURES.items():
        if (wanted is None or name in wanted) and (drawing.for_sweeps or not study.summary.sweep):
            if drawing.of_rates:
                yield from _for_each_measure(name, study)
            elif figure := drawing.draw(study):
                yield name, figure


def draw_theory(data: "Dataset") -> Iterator[tuple[str, "Figure"]]:
    return ((name, figure) for name, d in THEORY_FIGURES.items() if (figure := d.draw(data)))
