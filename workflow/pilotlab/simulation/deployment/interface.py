"""What a deployment is, and what it hands to the later steps."""

from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import NamedTuple, Protocol

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams


def in_own_cell(values: Real, cells: int) -> Real:
    """Keep the links inside a cell: (D, J, N) → (D, station of the cell, cell, K)."""
    by_cell = values.reshape(len(values), -1, cells, cells, values.shape[-1] // cells)
    return by_cell.diagonal(0, 2, 3).swapaxes(2, 3)


def own_gains_in(gains: Real, cells: int) -> Real:
    """Return each user's gain to its master, the strongest station of its cell; (D, cell, K)."""
    return in_own_cell(gains, cells).max(axis=1)


class Placement(NamedTuple):
    """Where the users of D drops stand. They come cell after cell."""

    gains: Real  # (D, J, N), without any powers
    sight_lines: Complex  # (D, J, N): x + iy in metres, from the station toward the user
    points: Integer | None = None  # (D, N), on a map
    station_places: Complex | None = None  # (D, J) in metres, on an `Area`
    user_places: Complex | None = None  # (D, N), likewise
    states: Mapping[str, Real] = MappingProxyType({})  # each (D, J, N, …), from a user's set-up


class Deployment(Hashable, Protocol):
    """It is made from a `Network`, or refused with a PilotlabError that says why."""

    @property
    def network(self) -> Network: ...

    def draw(self, streams: Streams, users: int) -> Placement:
        """Place so many users in every cell of each drop."""

    def idle_gains(self, streams: Streams, placed: Placement, devices: int) -> Real:
        """Return the gains (D, J, cell·devices) of so many more, placed as users are."""

    @property
    def usual_gain(self) -> float:
        """About the median gain of a user's master. Checking a config needs it, so it is quick."""

    @property
    def faintest_gain(self) -> float:
        """A weaker link counts as this in the statistics."""

    def coupling(self) -> Real:
        """Return the cost of a pilot that two cells share, (J, J), from 0 to 1."""

    def reuse_pattern(self, factor: int) -> Integer | None:
        """Return each cell's group in the classical pattern of so many groups, if there is one."""
