"""How a figure is declared. Its function's name is its name in the config and on disk."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pilotlab.report.figures.themed_figure import ThemedFigure

Drawer = Callable[[Any], "Figure | None"]  # None for a study that the figure does not apply to


@dataclass(frozen=True)
class Drawing:
    drawer: Drawer
    title: str
    caption: str
    for_sweeps: bool  # a study with a sweep gets only such figures
    of_rates: bool  # so it is drawn for each measure

    def draw(self, source: Any, heading: str = "") -> "ThemedFigure | None":
        from pilotlab.report.figures.themed_figure import themed

        with themed():
            if not (figure := cast("ThemedFigure | None", self.drawer(source))):
                return None
            figure.widen_hidden_curves()
            if heading:
                lines = filter(None, [heading, figure.get_suptitle()])
                figure.suptitle("\n".join(lines), fontsize="medium", weight="bold")
        return figure


def drawing(
    title: str, caption: str, for_sweeps: bool = False, of_rates: bool = True
) -> Callable[[Drawer], Drawing]:
    return lambda draw: Drawing(draw, title, caption, for_sweeps, of_rates)
