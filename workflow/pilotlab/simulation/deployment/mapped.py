"""The user's own network: users stand at the points of a gain map."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.streams import DROPS_IN_A_SET, DropSet
from pilotlab.model.values import number, optional, to_text
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import LargeScaleFading

GAIN_MAP: Option[str | None] = Option("gain_map", None, to_text)  # stored as the map's digest
# No config sets this. On a scenario, a network stores how many independent draws its map has.
MAP_DRAWS: Option[int | None] = Option("map_draws", None, lambda draws: None)
MIN_GAIN: Option[float | None] = Option(
    "min_gain_db", None, optional(number(-300, 300)), title="Least covered gain (dB)"
)

_CROWD = 2000  # points a cell that its statistics rest on
_FAINTEST_HEARD = 1e-3  # of the training noise


def _distinct_draws(rng: np.random.Generator, weights: Integer, drops: int, count: int) -> Integer:
    """For each of so many drops, `count` places drawn one after another, without replacement.

    Each place is an interval of its weight's length. A draw falls among those left, and steps
    over the ones taken. Whole numbers keep that exact, however uneven the weights.
    """
    ends = weights.cumsum()
    chosen = np.empty((drops, count), dtype=np.int64)
    for k in range(count):
        taken = np.sort(chosen[:, :k], axis=1).T
        spot = rng.integers(ends[-1] - weights[taken].sum(axis=0))
        for end, length in zip(ends[taken], weights[taken], strict=True):
            spot += length * (spot >= end - length)
        chosen[:, k] = ends.searchsorted(spot, side="right")
    return chosen


def _whole_weights(gain_map: GainMap, points: Integer) -> Integer:
    if gain_map.weight is None:
        return np.ones(len(points), dtype=np.int64)
    shares = gain_map.weight[points] / gain_map.weight[points].sum()
    return np.asarray((shares * 2.0**60).astype(np.int64).clip(min=1))


class Mapped:
    def __init__(self, gain_map: GainMap, network: Network) -> None:
        self.map, self.network = gain_map, network
        self.covered = gain_map.cell >= 0
        if (least := network[MIN_GAIN]) is not None:
            self.covered &= gain_map.best_gains >= 10 ** (least / 10)
        inhabited = (
            self.covered if gain_map.weight is None else self.covered & (gain_map.weight > 0)
        )
        cell = np.where(inhabited, 0 if network.is_cell_free else gain_map.cell, -1).astype(np.int8)
        cells = 1 if network.is_cell_free else gain_map.stations
        self.members = [np.flatnonzero(cell == number) for number in range(cells)]

    @cached_property
    def _members_by_draw(self) -> list[list[Integer]]:
        """Each cell's points, in each draw. A user's own map is a single draw."""
        if (draw := self.map.draw) is None:
            return [self.members]
        return [
            [points[draw[points] == n] for points in self.members] for n in range(draw.max() + 1)
        ]

    def obstacle(self, users: int, needs_bearings: bool) -> str | None:
        fewest = np.min([[*map(len, members)] for members in self._members_by_draw], axis=0)
        if counts := {j: count for j, count in enumerate(fewest) if count < users}:
            listed = ", ".join(f"cell {j} has {count}" for j, count in list(counts.items())[:5])
            threshold = "" if self.network[MIN_GAIN] is None else "lower min_gain_db, "
            remedy = "leave such a station out of the map"
            remedy = "draw the scenario for more users" if self.map.draws else remedy
            return (
                f"users = {users} needs as many covered points in each cell of the gain map, but "
                f"{listed} (cells count from 0). Use fewer users, {threshold}or {remedy}."
            )
        if needs_bearings and (doubt := self.map.bearing_doubt):
            return f"Correlated fading needs bearings, and the gain map's are in doubt. {doubt}"
        if needs_bearings and not self.map.has_bearings:
            return (
                "Correlated fading needs each user's bearing, and the gain map has none. "
                "Add bearing_deg to it, or x, y, station_x and station_y."
            )
        return None

    def _require_points(self, users: int) -> None:
        """A scenario's cells are known only once it is drawn, after the config was checked."""
        if reason := self.obstacle(users, needs_bearings=False):
            raise PilotlabError(reason)

    @cached_property
    def _weights_by_draw(self) -> list[list[Integer]]:
        return [[_whole_weights(self.map, p) for p in members] for members in self._members_by_draw]

    def _cells(self, draws: Integer) -> Iterator[tuple[Integer, int, Integer, Integer]]:
        """Yield the drops that stand on each draw, with each cell's number, points and weights."""
        for n in np.unique(draws):
            cells = zip(self._members_by_draw[n], self._weights_by_draw[n], strict=True)
            for j, (members, weights) in enumerate(cells):
                yield np.flatnonzero(draws == n), j, members, weights

    def draw(self, drop_set: DropSet) -> Iterator[LargeScaleFading]:
        """Drop n stands on draw n, modulo their number."""
        rng, users = drop_set.stream("points"), drop_set.users
        self._require_points(users)
        numbers = drop_set.number * DROPS_IN_A_SET + np.arange(DROPS_IN_A_SET)
        points = np.empty((DROPS_IN_A_SET, len(self.members), users), dtype=np.int64)
        for drops, j, members, weights in self._cells(numbers % (self.map.draws or 1)):
            is_fixed = len(members) == users
            points[drops, j] = (
                members if is_fixed else members[_distinct_draws(rng, weights, len(drops), users)]
            )
        return (self._links(points[batch]) for batch in drop_set.batches)

    def idle_gains(self, rng: np.random.Generator, links: LargeScaleFading, devices: int) -> Real:
        """They may share points, so that a pool can be larger than its cell."""
        assert links.points is not None
        first = links.points[:, 0, 0]
        points = np.empty((len(first), len(self.members), devices), dtype=np.int64)
        draws = np.zeros_like(first) if self.map.draw is None else self.map.draw[first]
        for drops, j, members, weights in self._cells(draws):
            spots = rng.integers(weights.sum(), size=(len(drops), devices))
            points[drops, j] = members[weights.cumsum().searchsorted(spots, side="right")]
        return np.asarray(self.map.gains[points.reshape(len(points), -1)].swapaxes(1, 2))

    def _links(self, points: Integer) -> LargeScaleFading:
        flat = points.reshape(len(points), -1)
        gains = np.ascontiguousarray(self.map.gains[flat].swapaxes(1, 2))
        lines = self._sight_lines(flat).swapaxes(1, 2)
        masters, given = (
            gains.argmax(axis=1) if self.network.is_cell_free else None,
            self.map.channels,
        )
        return LargeScaleFading(gains, lines, points, self.map.paths, given=given, masters=masters)

    def _sight_lines(self, points: Integer) -> Complex:
        """(D, N, J). A fading model that reads none may have a map without them."""
        users, stations = self.map.positions, self.map.station_positions
        if self.map.bearing_deg is not None and self.map.has_bearings:
            lines: Complex = np.exp(1j * np.radians(self.map.bearing_deg[points]))
        elif users is not None and stations is not None:
            lines = (users[points] @ [1, 1j])[..., None] - stations @ [1, 1j]
        else:
            lines = np.broadcast_to(1 + 0j, (*points.shape, self.map.stations))
        return lines

    @cached_property
    def crowd(self) -> Real:
        """A sample of each cell's users, spread evenly by weight: gains (cell, user, station)."""
        self._require_points(1)
        steps = (np.arange(_CROWD) + 0.5) / _CROWD
        by_cell = (_whole_weights(self.map, points) for points in self.members)
        places = (weights.cumsum().searchsorted(steps * weights.sum()) for weights in by_cell)
        return self.map.gains[
            [points[p] for points, p in zip(self.members, places, strict=True)], :
        ]

    @property
    def serving_gains(self) -> Real:
        """(cell, user), of the crowd."""
        return (
            self.crowd.max(axis=2) if self.network.is_cell_free else self.crowd.diagonal(0, 0, 2).T
        )

    @cached_property
    def usual_gain(self) -> float:
        return float(np.median(self.serving_gains))

    def log_gain_statistics(self) -> tuple[Real, Real]:
        return self._statistics

    @property
    def faintest_gain(self) -> float:
        """A station cannot tell no link from one far below its noise, so it counts as such."""
        return _FAINTEST_HEARD * min(self.network.training_noise, self.usual_gain)

    @cached_property
    def _statistics(self) -> tuple[Real, Real]:
        log_gains = np.log(self.crowd.clip(min=self.faintest_gain))
        return log_gains.mean(axis=1).T, log_gains.var(axis=1).T

    def coupling(self) -> Real:
        """From the mean gain of one cell's users to the other's station, over that to their own."""
        leaks = (self.crowd / self.serving_gains[..., None]).clip(max=1).mean(axis=1)
        np.fill_diagonal(leaks, 0)
        costs: Real = leaks + leaks.T
        return costs / (costs.max() or 1)

    def reuse_pattern(self, factor: int) -> None:
        return None
