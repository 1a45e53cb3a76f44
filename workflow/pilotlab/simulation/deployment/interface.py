"""What a deployment hands to the later steps."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.model.network import Network
from pilotlab.model.streams import DropSet
from pilotlab.simulation.deployment.given import GivenChannels
from pilotlab.simulation.deployment.paths import Paths


def own_gains_in(gains: Real) -> Real:
    """(D, station, N) → each user's gain to its own station, (D, J, K)."""
    drops, cells, _ = gains.shape
    return gains.reshape(drops, cells, cells, -1).diagonal(0, 1, 2).swapaxes(1, 2)


@dataclass(frozen=True)
class LargeScaleFading:
    """The gain and direction from every station to every user, (D, J, N), cell after cell."""

    gains: Real
    sight_lines: Complex  # x + iy, from the station toward the user
    points: Integer | None = None  # (D, J, K): where on a map the users stand
    paths: Paths | None = None  # of that whole map
    uplink_powers: Real | None = None  # (D, N), if they are controlled; the gains include them
    data_powers: Real | None = None  # (D, N) on the uplink, if they differ from those of the pilots
    unit_m: float = 1.0  # the length in metres of a sight line of modulus one
    given: GivenChannels | None = None  # of that whole map
    array_errors: Complex | None = None  # (D, J, M): the factor on each antenna's channels
    timing_errors: Real | None = None  # (D, N), δ in seconds, if the channel turns
    # With a pool, the same for all its devices, as if each were active.
    device_gains: Real | None = None  # (D, J, J·pool)
    device_powers: Real | None = None  # (D, J·pool), if they are controlled
    tie_breaks: Real | None = None  # (D, J, pool): of equal scores, the lowest here comes first
    # In a cell-free network.
    masters: Integer | None = None  # (D, N): each user's strongest station
    serving: Boolean | None = None  # (D, J, N): the clusters, once the codes are assigned
    station_places: Complex | None = None  # (D, J) in metres, unless they are a map's
    user_places: Complex | None = None  # (D, N), likewise

    def at_own_station(self, values: Real) -> Real:
        """Pick each user's own station, or its master: (D, station, N) → (D, cell, K)."""
        if self.masters is None:
            return own_gains_in(values)
        return np.take_along_axis(values, self.masters[:, None], axis=1)

    @property
    def _by_drop(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if isinstance(value, np.ndarray)}

    def repeated(self, drop: int, count: int) -> "LargeScaleFading":
        """One of the drops, `count` times."""
        views: dict[str, Any] = {
            key: np.broadcast_to(values[drop], (count, *values.shape[1:]))
            for key, values in self._by_drop.items()
        }
        return replace(self, **views)

    @staticmethod
    def joined(parts: Sequence["LargeScaleFading"]) -> "LargeScaleFading":
        arrays: dict[str, Any] = {
            key: np.concatenate([getattr(part, key) for part in parts]) for key in parts[0]._by_drop
        }
        return replace(parts[0], **arrays)

    @property
    def own_gains(self) -> Real:
        """Each user's gain to its own station, without its power; (D, J, K)."""
        own, powers = self.at_own_station(self.gains), self.uplink_powers
        return own if powers is None else own / powers.reshape(own.shape)


class UserSource(Protocol):
    """Users as the stations hear them."""

    def draw(self, drop_set: DropSet) -> Iterator[LargeScaleFading]:
        """Each batch of the set of drops, with K users in every cell."""

    def log_gain_statistics(self) -> tuple[Real, Real]:
        """The mean and variance of log g from each cell's users to each station; (J, cell)."""


class Deployment(UserSource, Hashable, Protocol):
    """Made from a `Network`, or refused with a PilotlabError that says why."""

    network: Network

    @property
    def serving_gains(self) -> Real:
        """A fixed sample of users' gains to their own stations, as many from each cell."""

    @property
    def usual_gain(self) -> float:
        """About the median of those gains. Checking a config needs it, so it is quick."""

    @property
    def faintest_gain(self) -> float:
        """A weaker link counts as this in the statistics."""

    def idle_gains(self, rng: np.random.Generator, links: LargeScaleFading, devices: int) -> Real:
        """The gains (D, station, J·devices) of so many more in each cell, placed as users are."""

    def obstacle(self, users: int, needs_bearings: bool) -> str | None:
        """Why it cannot give such drops, or None if it can."""

    def coupling(self) -> Real:
        """The cost of a pilot that two cells share, (J, J): 0 on the diagonal, and at most 1."""

    def reuse_pattern(self, factor: int) -> Integer | None:
        """Each cell's group in the classical pattern of so many groups, if there is one."""
