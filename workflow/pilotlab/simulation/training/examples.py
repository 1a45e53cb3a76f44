"""The arguments of a user's `fit`: all that its part would be given in the training drops.

A stand-in takes the part's place in the usual steps, and keeps what it is called with. So a `fit`
and its part cannot differ in what an argument means.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import Complex, Integer
from pilotlab.model.case import Case
from pilotlab.model.training import TRAINING_DROPS
from pilotlab.simulation.catalogue import KINDS
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.codes import CodeSource
from pilotlab.simulation.detection.belief import is_active
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.engine import before_fitting, simulate, simulate_blocks
from pilotlab.simulation.own.assignment import ASSIGNMENT_KIND
from pilotlab.simulation.own.detector import DETECTOR_KIND
from pilotlab.simulation.own.estimator import ESTIMATOR_KIND, OF_A_GRID
from pilotlab.simulation.own.function import Form, OwnFunction
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.power.beam_statistics import Fitted
from pilotlab.simulation.training.truth import (
    Arrays,
    at_all_stations,
    gathered,
    heard,
    over_the_grid,
)


@dataclass(frozen=True, eq=False)
class StandIn(OwnFunction):
    """It returns ones, or codes in order, so that the step can end."""

    calls: list[Arrays] = field(default_factory=list)
    shared: dict[str, Any] = field(default_factory=dict)  # what is the same in all examples
    varying: tuple[str, ...] = ()  # of the kind's shared arguments, such as a random codebook
    codes: int = 1

    def __call__(
        self, batch: tuple[int, ...], arguments: Mapping[str, Any], *forms: Form
    ) -> list[NDArray[Any]]:
        self.calls.append({"batch": np.empty(batch)})
        for name, values in arguments.items():
            if name in self.varying:
                self.calls[-1][name] = np.broadcast_to(values, (*batch, *values.shape))
            elif name in self.kind.each:
                self.calls[-1][name] = values
            else:
                self.shared[name] = values
        shape = *batch, *forms[0][0]
        answer = np.arange(shape[-1]) % self.codes if self.kind is ASSIGNMENT_KIND else 1.0
        return [np.broadcast_to(answer, shape)]

    def taken(self) -> Arrays:
        """Return the arguments since the last time, each with the axes of the calls' batch."""
        calls, self.calls[:] = [*self.calls], []
        return {name: np.concatenate([call[name] for call in calls]) for name in calls[0]}


def _given(parts: Parts, stand_in: StandIn, drop: Drop) -> Arrays:
    """Take the drop as far as the stand-in's step."""
    control, streams = before_fitting(parts, drop), drop.streams.in_blocks(range(1))

    def look(links: Links) -> Arrays:
        outcome = simulate_blocks(parts, links, streams, control)
        if stand_in.kind is ESTIMATOR_KIND:
            _ = outcome.estimate.own_channels
        return stand_in.taken()

    if stand_in.kind.unit == "station":
        return at_all_stations(parts, drop, look)
    if isinstance(stand_in.part, Fitted):
        simulate([parts], range(drop.streams.drops[0], drop.streams.drops[-1] + 1))
    return stand_in.taken()


def _in_rows(values: Complex, rows: Integer, count: int) -> Complex:
    """Put each user's values (B, J, N, …) in its row (B or 1, N), among zeros."""
    found = np.zeros((*values.shape[:2], count, *values.shape[3:]), values.dtype)
    found[np.arange(len(values))[:, None], :, rows] = values.swapaxes(1, 2)
    return found


def _truth(parts: Parts, stand_in: StandIn, drop: Drop) -> Arrays:
    """An estimator's and a detector's rows go with the columns of its `pilots`."""
    grid, kind, cells = parts.case.network.grid, stand_in.kind, np.arange(drop.cells)[:, None]
    is_by_tile = kind is ESTIMATOR_KIND and not stand_in.asks & OF_A_GRID
    found = heard(
        parts, drop, (grid.tile_middles if is_by_tile else grid.listed_places) if grid else None
    )
    channels = found["channels"]
    if grid and not is_by_tile:
        channels = over_the_grid(channels, grid)
    gains = np.broadcast_to(found["gains"], channels.shape[:3])
    if kind.unit == "drop":
        return {"channels": channels, "true_gains": gains}
    codes, numbers = parts.observer.codes, np.arange(drop.users)[None]
    if kind is DETECTOR_KIND:
        codes, numbers = drop.codes.count, drop.order[..., : drop.users]
    rows = (codes * cells + numbers).reshape(-1, channels.shape[2])
    stations = np.arange(channels.shape[1])[:, None]
    own = stations % drop.cells * drop.users + np.arange(drop.users)
    active = is_active(drop).reshape(len(drop), 1, -1)
    return {
        "channels": _in_rows(channels, rows, codes * drop.cells),
        "true_gains": _in_rows(gains, rows, codes * drop.cells),
        "own_channels": channels[:, stations, own],
        "active": active[:, 0]
        if parts.case.network.is_cell_free
        else active.repeat(len(stations), 1),
    }


def stand_in_for(fit: OwnFunction, kind: str, case: Case, codes: CodeSource) -> StandIn:
    asks = frozenset(case.own[kind].asks) - {"rng"}
    varying = ("codebook",) if codes.is_redrawn else ()
    return StandIn(KINDS[kind], fit.name, asks, varying=varying, codes=codes.count)


def examples(parts: Parts, stand_in: StandIn, wanted: frozenset[str]) -> dict[str, Any]:
    """Return the wanted arguments, with a first axis over all that the part would be called for."""

    def take(drop: Drop) -> Arrays:
        found = _given(parts, stand_in, drop)
        if wanted & {*stand_in.kind.truths}:
            found |= _truth(parts, stand_in, drop)
        axes = found["batch"].ndim
        return {k: v.reshape(-1, *v.shape[axes:]) for k, v in found.items() if k in wanted}

    found = gathered(parts, range(parts.case.options[TRAINING_DROPS] or 0), take)
    return found | {name: value for name, value in stand_in.shared.items() if name in wanted}
