"""The figures that the modules declare, in the order of the page."""

from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import TYPE_CHECKING

from pilotlab.figures import diagnostics, layout, rates, sweeps, theory
from pilotlab.figures.drawing import Drawing
from pilotlab.figures.style import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


def _declared(*modules: ModuleType) -> dict[str, Drawing]:
    members = (member for module in modules for member in vars(module).items())
    return {name: member for name, member in members if isinstance(member, Drawing)}


STUDY_FIGURES = _declared(sweeps, layout, rates, diagnostics)
THEORY_FIGURES = _declared(theory)
FIGURES = STUDY_FIGURES | THEORY_FIGURES


def draw_study(study: Study, wanted: Sequence[str] | None) -> Iterator[tuple[str, "Figure"]]:
    for name, drawing in STUDY_FIGURES.items():
        applies = drawing.for_sweeps or not study.summary.sweep
        if applies and (wanted is None or name in wanted) and (figure := drawing.draw(study)):
            yield name, figure


def draw_theory(data: "Dataset") -> Iterator[tuple[str, "Figure"]]:
    return ((name, figure) for name, d in THEORY_FIGURES.items() if (figure := d.draw(data)))
