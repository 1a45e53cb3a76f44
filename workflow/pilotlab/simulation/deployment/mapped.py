"""The user's own network: users stand at the points of a gain map."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part
from pilotlab.model.values import number, optional, to_text
from pilotlab.numerics.streams import Streams, stream
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import Placement, own_gains_in

MIN_GAIN: Option[float | None] = Option(
    "min_gain_db",
    None,
    optional(number(-300, 300)),
    title="Least covered gain (dB)",
    takes="a gain_map or a scenario",
)
TRAINING_SHARE = Option(
    "training_share",
    0.0,
    number(0, 0.99),
    title="Share of the points for training",
    acts=lambda network: network.stored["training_share"],
    takes="a gain_map, since other networks are drawn anew for training",
)
# A case stores the map's digest.
GAIN_MAP: Option[str | None] = Option(
    "gain_map",
    None,
    to_text,
    when_set=Part(None, options=(MIN_GAIN, TRAINING_SHARE), displaces=("layout",)),
)
# No config sets this. On a scenario, a network stores how many independent draws its map has.
MAP_DRAWS: Option[int | None] = Option("map_draws", None, lambda draws: None)
# Nor this, which a network has if its users stand on the points that are set aside for training.
IS_FOR_TRAINING = Option("map_for_training", False, bool)

_SAMPLE = 2000  # points a cell, on which `usual_gain` and `coupling` rest
_FAINTEST_HEARD = 1e-3  # of the training noise


def _set_aside(gain_map: GainMap, share: float) -> Boolean:
    """Pick that share of each cell's points at random. A larger share has all of a smaller one."""
    order = np.lexsort((stream(0, "training share").random(len(gain_map.cell)), gain_map.cell))
    cells = gain_map.cell[order]
    firsts, ends = (cells.searchsorted(cells, side) for side in ("left", "right"))
    return (np.arange(len(cells)) + 0.5 - firsts < share * (ends - firsts))[order.argsort()]


class Mapped:
    """Drop n stands on draw n of a scenario, modulo their number. A user's map is a single draw.

    The inhabited points are listed draw by draw and cell by cell, and each is an interval of its
    weight's length. Whole numbers keep a choice among them exact, however uneven the weights.
    """

    def __init__(self, gain_map: GainMap, network: Network) -> None:
        self.map, self.network = gain_map, network
        self.covered = gain_map.cell >= 0
        if (least := network[MIN_GAIN]) is not None:
            self.covered &= gain_map.best_gains >= 10 ** (least / 10)
        weights = np.ones(len(self.covered)) if gain_map.weight is None else gain_map.weight
        if share := network[TRAINING_SHARE]:
            weights = weights * (_set_aside(gain_map, share) == network[IS_FOR_TRAINING])
        points, cells = np.flatnonzero(self.covered & (weights > 0)), network.user_cells
        groups = gain_map.cell[points].astype(int) % cells
        groups += 0 if gain_map.draw is None else cells * gain_map.draw[points]
        self._counts = np.bincount(groups, minlength=cells * (gain_map.draws or 1)).reshape(
            -1, cells
        )
        self._firsts = self._counts.cumsum().reshape(-1, cells) - self._counts
        order = np.argsort(groups, kind="stable")
        shares = (weights[points] / np.bincount(groups, weights[points])[groups])[order]
        lengths = (shares * 2.0**62 / self._counts.size).astype(np.int64).clip(min=1)
        self._points, self._edges = points[order], np.append(0, lengths.cumsum())

    @property
    def points_per_cell(self) -> list[int]:
        return self._counts.sum(axis=0).tolist()

    def require_points(self, users: int) -> None:
        fewest = self._counts.min(axis=0)
        if short := [f"cell {j} has {count}" for j, count in enumerate(fewest) if count < users]:
            threshold = "" if self.network[MIN_GAIN] is None else "lower min_gain_db, "
            threshold += "change training_share, " if self.network[TRAINING_SHARE] else ""
            remedy = (
                "draw the scenario for more users"
                if self.map.draws
                else "leave such a station out of the map"
            )
            raise PilotlabError(
                f"users = {users} needs as many covered points in each cell of the gain map, but "
                f"{', '.join(short[:5])} (cells count from 0). "
                f"Use fewer users, {threshold}or {remedy}."
            )

    def _pick(self, draws: Integer, uniforms: Real, taken: Iterable[Integer] = ()) -> Integer:
        """Return places in the list by weight, for uniform variates (D, cell, …).

        A variate falls among the intervals that are left, and steps over those `taken`, in order.
        """
        edges, firsts = self._edges, self._firsts[draws, :, None]
        gaps = [(edges[place], edges[place + 1] - edges[place]) for place in taken]
        left = (
            edges[firsts + self._counts[draws, :, None]]
            - edges[firsts]
            - sum(length for _, length in gaps)
        )
        spots = edges[firsts] + np.minimum((uniforms * left).astype(np.int64), left - 1)
        for start, length in gaps:
            spots += length * (spots >= start)
        return edges.searchsorted(spots, side="right") - 1

    def draw(self, streams: Streams, users: int) -> Placement:
        """Users take distinct points. A cell with just K points has them in the map's order."""
        self.require_points(users)
        draws = streams.drops % len(self._counts)
        uniforms = streams.of("points").uniform(users, self.network.user_cells, 1)
        places = np.empty((users, len(draws), self.network.user_cells, 1), int)
        for k in range(users):
            places[k] = self._pick(draws, uniforms[:, k], np.sort(places[:k], axis=0))
        in_order = self._firsts[draws, :, None] + np.arange(users)
        chosen = np.where(
            self._counts[draws, :, None] == users, in_order, places[..., 0].transpose(1, 2, 0)
        )
        points = self._points[chosen].reshape(len(draws), -1)
        return Placement(
            np.ascontiguousarray(self.map.gains[points].mT), self._sight_lines(points).mT, points
        )

    def idle_gains(self, streams: Streams, placed: Placement, devices: int) -> Real:
        """They may share points, so that a pool can be larger than its cell."""
        places = self._pick(
            streams.drops % len(self._counts), streams.uniform(self.network.user_cells, devices)
        )
        return self.map.gains[self._points[places].reshape(len(places), -1)].mT

    def _sight_lines(self, points: Integer) -> Complex:
        """Return them as (D, N, J). A fading model that reads none may have a map without them."""
        users, stations = self.map.positions, self.map.station_positions
        if self.map.bearing_deg is not None and self.map.has_bearings:
            return np.exp(1j * np.radians(self.map.bearing_deg[points]))
        if users is not None and stations is not None:
            return (users[points] @ [1, 1j])[..., None] - stations @ [1, 1j]
        return np.ones((*points.shape, self.map.stations), complex)

    @cached_property
    def sample(self) -> Real:
        """The gains (station, N) of many users of each cell, spread evenly by weight."""
        self.require_points(1)
        count = -(-_SAMPLE // len(self._counts))
        places = self._pick(np.arange(len(self._counts)), (np.arange(count) + 0.5) / count)
        return self.map.gains[self._points[places.swapaxes(0, 1).ravel()]].T

    @property
    def serving_gains(self) -> Real:
        """Those of that sample to their masters; (cell, user)."""
        return own_gains_in(self.sample[None], self.network.user_cells)[0]

    @cached_property
    def usual_gain(self) -> float:
        return float(np.median(self.serving_gains))

    @property
    def faintest_gain(self) -> float:
        """A station cannot tell no link from one far below its noise, so it counts as such."""
        return _FAINTEST_HEARD * min(self.network.training_noise, self.usual_gain)

    def coupling(self) -> Real:
        """From the mean gain of one cell's users to the other's station, over that to their own."""
        own = self.serving_gains
        leaks = (self.sample.reshape(-1, *own.shape) / own).clip(max=1).mean(axis=-1)
        np.fill_diagonal(leaks, 0)
        costs = leaks + leaks.T
        return costs / (costs.max() or 1)

    def reuse_pattern(self, factor: int) -> None:
        return None
