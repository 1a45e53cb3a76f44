"""From a drop's scored places to its means over the grid."""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.simulation.channels.grid import grid_of, scored_places
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.measures.outcome import Control, Results


def by_place(measured: Results, control: Control) -> Results:
    """Let each place count as a drop of its own: (1, block·place, …) → (place, block, …)."""
    count = grid_of(control.case.network).scored_count
    return {name: v.reshape(-1, count, *v.shape[2:]).swapaxes(0, 1) for name, v in measured.items()}


def data_weights(drop: Drop) -> Real:
    """Return weights with a mean of one, which are zero on the pilot symbols."""
    grid = grid_of(drop.deployment.network)
    return ~np.isin(scored_places(drop).symbols, grid.pilot_symbols) / grid.data_share


def along_the_axes(name: str, values: Real, drop: Drop) -> Results:
    """Return the users' mean in each symbol, and in each part of the band, of (place, cell, K)."""
    means, symbols = values.mean(axis=(1, 2)), scored_places(drop).symbols
    by_symbol = np.bincount(symbols, means) / np.bincount(symbols)
    return {f"{name}_by_symbol": by_symbol[None], f"{name}_by_subcarrier": means[None]}
