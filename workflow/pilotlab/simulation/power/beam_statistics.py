"""The problem that power control solves, in the terms of the hardening bound."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part
from pilotlab.simulation.drop import Drop


@dataclass(frozen=True)
class BeamStatistics:
    """What beams of power 1 deliver on average, over the noise. A cell's powers may sum to K."""

    signal: Real  # (N,): |E aₙₙ|²
    interference: Real  # [sender m, receiver n]: E|aₙₘ|², less the signal where m = n
    users: int  # K, or 1 on the uplink, where each user has a budget of its own

    def disturbance(self, powers: Real) -> Real:
        """Each user's interference and noise."""
        return np.asarray(powers @ self.interference + 1)

    def sinr(self, powers: Real) -> Real:
        return np.asarray(powers * self.signal / self.disturbance(powers))

    def loads(self, powers: Real) -> Real:
        """The share of its budget that each cell spends."""
        return np.asarray(powers.reshape(-1, self.users).sum(axis=1) / self.users)

    def filled(self, powers: Real) -> Real:
        """Scale the powers, so that the fullest cell spends its whole budget."""
        return np.asarray(powers / self.loads(powers).max())

    @property
    def best_sinr(self) -> Real:
        """Each user's, with its cell's whole budget and all other beams silent."""
        return np.asarray(self.signal / (self.interference.diagonal() + 1 / self.users))


@dataclass(frozen=True)
class Solution:
    powers: Real  # (N,), always within the budgets
    has_converged: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted(Part[None]):
    """A policy that sets the data's powers once it is known what the beams deliver."""

    solve: Callable[[BeamStatistics, Drop], Solution]


def fitted(title: str, solve: Callable[[BeamStatistics], Solution], **traits: Any) -> Fitted:
    knows = Knowledge.ALL_STATISTICS
    return Fitted(None, title, solve=lambda terms, drop: solve(terms), knows=knows, **traits)
