"""Which figures there are, in the order of the page. report/captions.toml has their captions."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from matplotlib.figure import Figure
from xarray import Dataset

from pilotlab.analysis.summary import Summary
from pilotlab.config.curves import Curve
from pilotlab.figures import diagnostics, rates, sweeps, theory
from pilotlab.figures.style import Look, Study

Drawer = Callable[[Study], Figure | None]

ONE_SETTING: tuple[Drawer, ...] = (
    diagnostics.layout,
    rates.cdf,
    rates.cdf_by_users,
    rates.mean,
    rates.tradeoff,
    rates.beta,
    diagnostics.gram,
    diagnostics.rank,
    diagnostics.power,
)
SWEEP: tuple[Drawer, ...] = (sweeps.sweep, sweeps.sweep_map, diagnostics.layout, diagnostics.gram)
THEORY = (theory.spectrum, theory.enhancement, theory.coherence, theory.estimation)


def draw_study(
    summary: Summary, looks: Mapping[Curve, Look], wanted: Sequence[str] | None
) -> Iterator[tuple[str, Figure]]:
    for draw in SWEEP if summary.sweep else ONE_SETTING:
        if (wanted is None or draw.__name__ in wanted) and (figure := draw(Study(summary, looks))):
            yield draw.__name__, figure


def draw_theory(data: Dataset) -> Iterator[tuple[str, Figure]]:
    return ((draw.__name__, draw(data)) for draw in THEORY)
