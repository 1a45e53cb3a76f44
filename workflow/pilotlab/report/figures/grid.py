"""Figures of a resource grid: where its pilots lie, and the results along its two axes."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.analysis.winners import settings_of
from pilotlab.model.array_types import Real
from pilotlab.report.figures import style, sweeps
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Look, Study
from pilotlab.simulation.channels.grid import grid_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_SUBCARRIERS = 4, 96


@drawing(
    "The resource grid",
    "Where the pilots lie. Every user sends its whole code in each tile, and neighbouring tiles "
    "have different shades. A wide grid is cut.",
    for_sweeps=True,
    metrics=(),
    needs="network.subcarriers",
)
def grid(study: Study) -> Figure | None:
    from matplotlib.colors import ListedColormap

    grids = [*dict.fromkeys(filter(None, (r.case.network.grid for r in study.summary.results)))]
    if not grids:
        return None
    shown = sweeps.spread(grids, _MOST_PANELS)
    figure, panels = style.panels(len(shown), 1, height=2)
    colours = {
        "Data": "#dddddd",
        "Empty": "white",
        "A tile": style.BLUE,
        "The next tile": style.ORANGE,
    }
    for axes, each in zip(panels, shown, strict=True):
        kinds = np.zeros((each.symbols, each.subcarriers))
        symbols, subcarriers, _ = each.pilot_places
        row, tile = np.divmod(np.arange(len(symbols)) // each.pilot_length, each.tiles[1])
        kinds[symbols], kinds[symbols, subcarriers] = 1, 2 + (row + tile) % 2
        kinds = kinds[:, :_MOST_SUBCARRIERS]
        edges = (np.arange(length + 1) - 0.5 for length in kinds.shape[::-1])
        axes.pcolormesh(
            *edges, kinds, cmap=ListedColormap([*colours.values()]), vmin=0, vmax=3, rasterized=True
        )
        is_shown = subcarriers < _MOST_SUBCARRIERS
        style.record(
            axes, "pilots", x=subcarriers[is_shown], y=symbols[is_shown], value=tile[is_shown]
        )
        size = f"{each.subcarriers} subcarriers, Q = {each.pilot_length}"
        size += f", comb {each.comb}" * (each.comb > 1)
        axes.set(title=size, xlabel="Subcarrier", ylabel="Symbol")
        axes.locator_params(integer=True)
        axes.grid(False)
    style.legend(
        figure,
        [(name, Look(colour, "s", "none")) for name, colour in colours.items() if name != "Empty"],
    )
    return figure


def _along(study: Study, axis: str) -> Figure | None:
    summary, name = study.summary, f"{study.summary.quantity.name}_by_{axis}"
    groups = [group for group in settings_of(summary) if group[0].case.network.grid]
    if not groups or name not in groups[0][0].profiles:
        return None
    users = nearest_to_paper(group[0].users for group in groups)
    groups = sweeps.spread([group for group in groups if group[0].users == users], _MOST_PANELS)
    figure, panels = style.panels(len(groups), 2, height=3.3 if len(groups) == 1 else 2.6)
    for axes, results in zip(panels, groups, strict=True):
        layout = grid_of(results[0].case.network)
        for result in results:
            ends = result.profiles[name]
            x: Real = np.arange(ends.shape[1], dtype=float)
            if axis == "subcarrier":
                x = (x + 0.5) * layout.subcarriers / len(x) - 0.5
            elif summary.is_of_rates:
                ends = np.where(np.isin(x, layout.pilot_symbols), np.nan, ends)
            if not summary.is_of_rates:
                ends = 10 * np.log10(ends.clip(min=ends[0] / 10))
            points = {at: end for at, end in zip(x, ends.T, strict=True) if np.isfinite(end[0])}
            style.intervals(axes, points, study.looks[result.curve])
        for symbol in layout.pilot_symbols if axis == "symbol" else ():
            axes.axvspan(symbol - 0.5, symbol + 0.5, color="#eeeeee", zorder=0)
        what = "log₂(1 + SINR) (bit/s/Hz)" if summary.is_of_rates else "NMSE (dB)"
        axes.set(
            title=textwrap.fill(sweeps.title_of({"K": users} | results[0].point), 36),
            xlabel=axis.capitalize(),
            ylabel=what,
        )
        axes.locator_params("x", integer=True)
    study.legend(figure, [result.curve for results in groups for result in results])
    return figure


_ON_A_GRID: dict[str, Any] = {
    "for_sweeps": True,
    "metrics": ("rate", "nmse"),
    "needs": "network.subcarriers",
    "joins_bounds": True,
}


@drawing(
    "{noun} by symbol",
    "The users' mean in each symbol, with 95% intervals. Pilot symbols are shaded. An estimate "
    "ages with its distance from them.",
    **_ON_A_GRID,
)
def by_symbol(study: Study) -> Figure | None:
    return _along(study, "symbol")


@drawing(
    "{noun} by subcarrier",
    "The users' mean in each part of the band, over all symbols and with 95% intervals. At its "
    "edges an estimate has pilots on one side only.",
    **_ON_A_GRID,
)
def by_subcarrier(study: Study) -> Figure | None:
    return _along(study, "subcarrier")
