"""The arguments of a user's function of one station: a scheme or an estimator."""

from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.options import Option
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.own.function import OwnFunction


def options_for(function: OwnFunction, **by_argument: list[Option[Any]]) -> tuple[Option[Any], ...]:
    """Return the options that decide the arguments which the function asks for."""
    return tuple(
        option
        for name, options in by_argument.items()
        if name in function.asks
        for option in options
    )


def _means(seen: Observation) -> Complex:
    means = seen.true("means")
    shape = 1, 1, seen.pilots.shape[-1], seen.network.antennas
    return np.zeros(shape, complex) if means is None else means


def station_arguments(function: OwnFunction, estimate: Estimate) -> dict[str, Any]:
    """Return arrays over (B, J, …), and the numbers that are the same at all stations."""
    seen, network = estimate.observation, estimate.observation.network
    assert seen.stations is not None and seen.streams is not None
    stations, streams = seen.stations, seen.streams.of(function.kind.name)
    columns, everyone = seen.received.shape[-1], np.ones_like(seen.is_own)
    arrays = function.arguments(
        covariances=lambda: seen.true("covariances").matrices(columns),
        means=lambda: _means(seen),
        station=stations[None],
        rng=streams.at(stations).generators,
        received=seen.received,
        pilots=seen.pilots,
        own=seen.own[None],
        served=lambda: seen.is_served[None],
        own_pilots=lambda: seen.own_pilots,
        gains=lambda: estimate.gains,
        estimates=lambda: estimate.of_all.channels,
        error_covariance=lambda: estimate.of_all.residual(
            everyone, ~everyone, slice(None)
        ).matrices(columns),
        own_powers=seen.own_powers,
        uplink_powers=lambda: seen.true("uplink_powers"),
    )
    batch = seen.received.shape[:2]
    return {
        k: np.broadcast_to(v, (*batch, *v.shape[2:])) for k, v in arrays.items()
    } | function.arguments(
        antennas=network.antennas,
        antenna_rows=network[ROWS],
        uplink_noise=network.uplink_noise,
        downlink_noise=network.downlink_noise_for(seen.users),
        training_noise=network.training_noise,
    )
