"""How a figure is declared. Its function's name is its name in the config and on disk."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from pilotlab.analysis.quantities import OWN, RATE, WITH_CDFS, Quantity, quantity_named
from pilotlab.report.figures.canvas import CANVAS
from pilotlab.simulation.measures.links import LINKS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pilotlab.report.figures.themed_figure import ThemedFigure

Drawer = Callable[[Any], "Figure | None"]  # None for a study that the figure does not apply to

_OF_RATES = {"better": "Up and to the right is better.", "lead": "in percent"}
_OF_ERRORS = {"better": "Further left is better.", "lead": "a difference in dB, lower being better"}
_OF_SHARES = _OF_ERRORS | {"lead": "in percent, lower being better"}
_OF_OWN_METRICS = {"better": "", "lead": "a difference"}
_REMARKS = {
    "nmse": " Schemes with the same estimates count once. Perfect knowledge has no error to draw.",
    "gain_error": " Curves with the same fitted gains count once. True gains are not drawn.",
    "detection": " An arrow that points down stands for no error at all, and starts at its bound.",
}


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves "NMSE" as it is."""
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Drawing:
    """Its title and caption may name a metric's {noun}, its two statistics {first} and {second},
    the corner that is {better}, and what a {lead} is."""

    drawer: Drawer
    title: str
    caption: str
    for_sweeps: bool  # a study with a sweep gets only such figures
    metrics: tuple[str, ...]  # it is drawn for each of their measures, or once if it has none
    needs: str  # of a study, in words, if it does not apply to all
    joins_bounds: bool = False  # it can show the rates of all bounds of a link together
    joins_networks: bool = False  # it shows a curve once for each named network

    def suits(self, quantity: Quantity) -> bool:
        return (OWN if quantity.is_own else quantity.name) in self.metrics

    def worded(self, metric: str) -> "Drawing":
        """Return it with that metric's words in its title and caption."""
        quantity = RATE if not metric or metric.split("-")[0] in LINKS else quantity_named(metric)
        first, second = (quantity.statistics[name][0] for name in quantity.drawn)
        words = {"noun": quantity.noun, "first": first, "second": second}
        words |= _OF_ERRORS if quantity.in_db else _OF_SHARES if quantity.is_share else _OF_RATES
        words |= _OF_OWN_METRICS if quantity.is_own else {}
        title, caption = (text.format(**words) for text in (self.title, self.caption))
        return replace(self, title=capitalised(title), caption=caption + _REMARKS.get(metric, ""))

    def draw(self, source: Any, heading: str = "") -> "ThemedFigure | None":
        from pilotlab.report.figures import finishing
        from pilotlab.report.figures.themed_figure import themed

        canvas = CANVAS.get()
        with nullcontext() if canvas.axes else themed(bool(canvas.width)):
            if not (figure := cast("ThemedFigure | None", self.drawer(source))):
                return None
            for axes in figure.panels:
                finishing.cut_long_intervals(axes)
                finishing.stagger_markers(axes)
            if figure.intended_columns:
                finishing.label_every_panel(figure.panels, figure.intended_columns)
            if heading:
                lines = filter(None, [heading, figure.get_suptitle()])
                figure.suptitle("\n".join(lines), fontsize="medium", weight="bold")
            if canvas.width:
                finishing.fit_text(figure)
        return figure


def drawing(
    title: str,
    caption: str,
    for_sweeps: bool = False,
    metrics: tuple[str, ...] = WITH_CDFS,
    needs: str = "",
    **joins: bool,
) -> Callable[[Drawer], Drawing]:
    return lambda draw: Drawing(draw, title, caption, for_sweeps, metrics, needs, **joins)
