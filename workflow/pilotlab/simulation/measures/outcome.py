"""What the steps have made of some fading blocks, and what it is to measure that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.case import Case
from pilotlab.model.options import Part
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.detection.belief import Belief
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.measures.bounds import BOUND, Bound
from pilotlab.simulation.measures.links import LINK, Link
from pilotlab.simulation.power.beam_statistics import Fitted
from pilotlab.simulation.precoding.schemes import Beams

Results = dict[str, Any]  # arrays, each with the block or the drop as its first axis


class Control(NamedTuple):
    """How one curve's data are sent and scored in some drops. Fits fill in the optional fields."""

    case: Case
    drop: Drop
    noise: float  # σ² of the link
    policy: Fitted | None = None  # of the data's powers
    weights: Complex | None = None  # the factor on each slot's beam, (1, J, S)
    downlink_power: Real | None = None  # of each user's beam, (D, cell, K)
    uplink_data_power: Real | None = None  # likewise, if it is not that of the pilots
    unconverged: Integer | None = None  # (D,), 0 or 1: the solver for those powers stopped short
    starved: Integer | None = None  # likewise: a user with almost no signal holds down the rest

    @property
    def link(self) -> Link:
        return LINK.chosen(self.case.options)

    @property
    def bound(self) -> Bound:
        return BOUND.chosen(self.case.options)

    def weights_at(self, stations: Integer) -> Complex | None:
        return None if self.weights is None else self.weights[:, stations]

    @property
    def user_powers(self) -> Real:
        """What each user sends on the link, (D, N). On the downlink it is all in the beams."""
        if not self.link.is_uplink:
            return np.ones_like(self.drop.powers)
        data = self.uplink_data_power
        powers = self.drop.powers if data is None else data.reshape(len(data), -1)
        return powers if self.drop.pilot_powers is None else powers * self.drop.is_sending


class Outcome(NamedTuple):
    control: Control
    blocks: Blocks
    belief: Belief
    estimate: Estimate
    formed: Beams | None
    true_estimate: Callable[[], Estimate]  # the MMSE one from the true covariances, for a bound
    once: Callable[..., Any]  # calls a function, unless another curve has with these arguments

    @property
    def beams(self) -> Beams:
        assert self.formed is not None
        return self.formed


@dataclass(frozen=True, eq=False, kw_only=True)
class Measure(Part[Callable[..., Results]]):
    """A metric, or a fit on fading blocks of its own.

    `run` takes an `Outcome`, and gives arrays (B, J or cell, …): over its own stations, or as their
    part of all cells'. `finish` takes those of all blocks and stations as (D, R, J or cell, …), and
    the `Control`. A metric then returns variables of the drops, and a fit fields of the `Control`.
    """

    finish: Callable[[Results, Control], Results]
    is_summed: bool = False  # `run` adds up its blocks, and `finish` gets their mean
    is_exact: bool = False  # `run` takes the `Links` and the `Control`, and gives that mean
