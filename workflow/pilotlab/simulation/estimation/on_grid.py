"""Estimates on a grid. Tiles and scored places are more fading blocks, so no other step changes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.case import Case
from pilotlab.model.options import Choice, Option, Options, Part, choice
from pilotlab.model.values import to_truth
from pilotlab.simulation.channels.arrivals import arrivals
from pilotlab.simulation.channels.grid import as_more_blocks, grid_of
from pilotlab.simulation.channels.profiles import Profile, scattered_profile
from pilotlab.simulation.covariances.priors import Independent
from pilotlab.simulation.covariances.residuals import ChannelEstimates, diagonal_residual
from pilotlab.simulation.estimation.estimate import (
    CORRELATION,
    MMSE,
    Estimate,
    Estimating,
    Group,
    has_trained_prior,
)
from pilotlab.simulation.estimation.estimators import own_least_squares
from pilotlab.simulation.estimation.gains import floored
from pilotlab.simulation.estimation.interpolation import Interpolation, Weights, linear, nearest
from pilotlab.simulation.estimation.joint import Believed, JointFilter, longest_lag
from pilotlab.simulation.estimation.joint_factors import by_true_terms
from pilotlab.simulation.estimation.learned_delays import learn_delays
from pilotlab.simulation.estimation.observation import Observation

_USUAL = "usual"  # joint for MMSE estimates without a trained prior, and else linear
CODES_SPAN_SYMBOLS = "causal needs each code within one symbol, and these go on over several."
JOINT_IS_MMSE = "interpolation = joint is an MMSE estimate, so it needs estimator = mmse."
_ON_A_GRID = "network.subcarriers, and an estimator other than perfect"


def _tiles_keep_to_a_symbol(case: Case) -> str | None:
    grid = grid_of(case.network)
    return CODES_SPAN_SYMBOLS if not grid.obstacle and grid.codes_span_symbols else None


INTERPOLATION: Choice[Part[Weights]] = choice(
    "interpolation",
    {
        _USUAL: Part(linear),
        "nearest": Part(nearest, "nearest tile"),
        "linear": Part(linear, "linear interpolation"),
        "joint": Part(linear, "joint interpolation"),  # of Y, for a scheme that reads it
    },
    takes=_ON_A_GRID,
)
CAUSAL = Option(
    "causal",
    False,
    to_truth,
    when_set=Part(None, conflict=_tiles_keep_to_a_symbol),
    takes=_ON_A_GRID,
)


def estimates_jointly(estimator: Part[Any], settings: Options) -> bool:
    if settings[INTERPOLATION] == _USUAL:
        return estimator is MMSE and not has_trained_prior(settings)
    return settings[INTERPOLATION] == "joint"


def by_tile(seen: Observation, is_causal: bool) -> Observation:
    """Return an observation for each block and tile.

    The gains are fitted once, with the tiles as more antennas. If the estimates are causal, only
    the first pilot symbol may decide them.
    """
    grid, (blocks, stations, _, antennas) = grid_of(seen.network), seen.received.shape
    tiles = seen.received.reshape(blocks, stations, -1, grid.pilot_length, antennas)
    fitted = tiles[:, :, : grid.tiles[1] if is_causal else None].swapaxes(2, 3)
    side_by_side = fitted.reshape(*fitted.shape[:3], -1)
    pooled = replace(
        seen, received=side_by_side, network=seen.network.but(antennas=side_by_side.shape[-1])
    )
    return replace(
        seen,
        received=tiles.transpose(0, 2, 1, 3, 4).reshape(-1, stations, *tiles.shape[3:]),
        streams=seen.streams and seen.streams.split(tiles.shape[2]),
        pooled=pooled,
    )


def _at_places(tiles: Estimate, carry: Interpolation) -> Observation:
    """Return one for each block and place, with the Y that a tile centred there would have.

    The part of Y along an own user's code comes from where that code has its power.
    """
    seen = tiles.observation
    streams = seen.pooled.streams if seen.pooled else None
    even = np.ones((1, 1, carry.grid.pilot_length, 1))
    at_places = replace(
        seen,
        received=as_more_blocks(carry(seen.received, even)),
        streams=streams and streams.of("places").split(len(carry.places.symbols)),
    )
    if seen.users > carry.grid.pilot_length or seen.network.is_cell_free:
        return at_places
    wanted = as_more_blocks(carry(own_least_squares(tiles), seen.own_pilots))
    missing = wanted - own_least_squares(replace(tiles, observation=at_places))
    return replace(at_places, received=at_places.received + seen.own_pilots @ missing)


@dataclass(frozen=True, eq=False)
class GridEstimate(Estimate):
    """The estimates at a drop's scored places."""

    whole: Observation  # of all pilot places
    tiles: Estimate
    carry: Interpolation
    is_joint: bool

    @cached_property
    def _nearest(self) -> Integer:
        return self.carry.nearest_tiles(len(self.whole.received))

    @cached_property
    def _learned(self) -> tuple[ChannelEstimates, Real]:
        return self.whole.once(_learned_delays, self.carry.is_causal)

    @property
    def _learns_delays(self) -> bool:
        return self.is_joint and self.options[CORRELATION] == "learned"

    @property
    def gains(self) -> Real:
        if self._learns_delays:
            return floored(self.observation, self._learned[1].mean(axis=-1))
        return self.tiles.gains[self._nearest]

    @cached_property
    def of_all(self) -> ChannelEstimates:
        """Tile by tile, a place has the errors of the nearest tile."""
        if self.estimator.on_grid:
            return self.estimator.on_grid(self)
        if self._learns_delays:
            return self._learned[0]
        if self.is_joint:
            return _jointly(self.whole, self.tiles, self.carry)
        channels, residual = self.tiles.of_all
        return ChannelEstimates(
            as_more_blocks(self.carry(channels, self.whole.pilots)),
            lambda *masks: residual(*masks).of_blocks(self._nearest),
        )

    @cached_property
    def own_channels(self) -> Complex:
        if self.estimator.of_own_users:
            return as_more_blocks(self.carry(self.tiles.own_channels, self.whole.own_pilots))
        return self.observation.own_rows(self.of_all.channels)

    def of_group(self, estimate_group: Callable[[Estimate], Group]) -> Group:
        rows, codes, gains = estimate_group(self.tiles)
        first = codes[:: math.prod(self.carry.grid.tiles)]  # a group is the same in all tiles
        return as_more_blocks(self.carry(rows, first)), codes[self._nearest], gains[self._nearest]


def _learned_delays(seen: Observation, is_causal: bool) -> tuple[ChannelEstimates, Real]:
    assert seen.slot is not None
    return learn_delays(seen, seen.slot.places, is_causal, seen.once(by_tile, is_causal).pooled)


def joint_filters(seen: Observation, tiles: Estimate) -> Iterator[JointFilter]:
    """Yield that of each block and station, where the antennas fade independently."""
    grid, slot = grid_of(seen.network), seen.slot
    assert slot is not None
    gains = tiles.gains[:: math.prod(grid.tiles)]
    if tiles.options[CORRELATION] == "known":
        profiles: Sequence[Profile] = [scattered_profile(seen.network, longest_lag(grid))]
        kinds, delays = 0 * slot.is_serving, arrivals(seen.true("links")).scattered[0]
    else:
        profiles = slot.profiles(longest_lag(grid))
        kinds, delays = 1 - slot.is_serving, 0.0 * slot.is_serving
    for block, station in np.ndindex(gains.shape[:2]):
        believed = Believed(gains[block, station], profiles, kinds[station], delays[station])
        yield JointFilter(grid, seen.pilots[0, 0], believed, seen.network.training_noise)


def _jointly(seen: Observation, tiles: Estimate, carry: Interpolation) -> ChannelEstimates:
    if tiles.options[CORRELATION] == "known" and not isinstance(
        seen.true("covariances"), Independent
    ):
        return by_true_terms(seen.true("links"), seen, carry.places, carry.is_causal)
    blocks, stations, _, antennas = seen.received.shape
    signals = seen.received.reshape(blocks * stations, len(carry.grid.pilot_symbols), -1, antennas)
    found = [
        each.at(carry.places, received, carry.is_causal)
        for each, received in zip(joint_filters(seen, tiles), signals, strict=True)
    ]
    channels, errors = (
        as_more_blocks(
            np.reshape(values, (blocks, stations, -1, len(carry.places.symbols), columns))
        )
        for values, columns in zip(zip(*found, strict=True), (antennas, 1), strict=True)
    )
    gains = tiles.gains[carry.nearest_tiles(blocks), ..., None]
    return ChannelEstimates(channels, diagonal_residual(errors, gains.view))


@dataclass(frozen=True)
class EstimatingOnGrid(Estimating):
    weights: Weights
    is_joint: bool
    is_causal: bool

    def __call__(self, observation: Observation) -> Estimate:
        assert observation.slot is not None
        tiles = super().__call__(observation.once(by_tile, self.is_causal))
        grid, places = grid_of(observation.network), observation.slot.places
        carry = Interpolation(grid, places, self.weights, self.is_causal)
        at_places = _at_places(tiles, carry)
        return GridEstimate(
            at_places, tiles.estimator, tiles.options, observation, tiles, carry, self.is_joint
        )
