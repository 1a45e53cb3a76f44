"""What a deployment hands to the later steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.streams import Block
from pilotlab.simulation.deployment.paths import Paths


@dataclass(frozen=True)
class LargeScaleFading:
    """The gain and direction from every station to every user, (D, J, N), cell after cell."""

    gains: Real
    sight_lines: Complex  # x + iy, from the station toward the user
    points: Integer | None = None  # (D, J, K): where on a map the users stand
    paths: Paths | None = None  # of that whole map


class Deployment(Protocol):
    """Made from a `Network`, or refused with a PilotlabError that says why."""

    def obstacle(self, users: int, needs_bearings: bool) -> str | None:
        """Why it cannot give such drops, or None if it can."""

    def draw(self, block: Block) -> Iterator[LargeScaleFading]:
        """Each batch of the block, with K users in every cell."""

    def log_gain_statistics(self) -> tuple[Real, Real]:
        """The mean and variance of log g from each cell's users to each station; (J, J)."""

    def coupling(self) -> Real:
        """The cost of a pilot that two cells share, (J, J): 0 on the diagonal, and at most 1."""

    def reuse_pattern(self, factor: int) -> Integer | None:
        """Each cell's group in the classical pattern of so many groups, if there is one."""
