"""The arguments of a user's function of one station: a scheme or an estimator."""

from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.numerics.memory import require_memory
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.channels.real_basis import matrices_to_antennas, to_antennas
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.measures.links import link_noise
from pilotlab.simulation.own.function import OwnFunction
from pilotlab.simulation.precoding.group_a import BETA


def station_arguments(function: OwnFunction, estimate: Estimate) -> dict[str, Any]:
    """Return arrays over (D, J, …). A user's function sees antennas, whatever the basis of Y."""
    seen, network = estimate.observation, estimate.observation.network
    batch, columns = seen.received.shape[:2], seen.received.shape[-1]
    turn = to_antennas if seen.in_real_basis else np.asarray

    def at_each_station(values: Complex) -> Complex:
        return np.broadcast_to(values[:, None], (*batch, *values.shape[1:]))

    def error_covariance() -> Complex:
        matrices = estimate.of_all.errors().matrices(columns)
        matrices = matrices_to_antennas(matrices) if seen.in_real_basis else matrices
        return np.broadcast_to(matrices, (*batch, columns, columns))

    def covariances() -> Complex:
        if station := seen.true("covariances"):
            matrices = station.matrices_at_antennas()
            return np.broadcast_to(matrices, (*batch, *matrices.shape[-3:]))
        size = 8 * seen.true("gains").size * columns**2
        require_memory(
            size, f"The covariances that {function.name} asks for", "Use fewer antennas."
        )
        return np.asarray(seen.true("gains")[..., None, None] * np.eye(columns))

    # A case stores no β if the function has a default for it, and the entry sets none.
    beta = {BETA.name: estimate.options[BETA]} if BETA.name in estimate.options.stored else {}
    return function.arguments(
        **beta,
        covariances=covariances,
        antenna_rows=network[ROWS],
        received=lambda: turn(seen.received),
        pilots=at_each_station(seen.pilots),
        own=np.broadcast_to(seen.own, (*batch, seen.users)),
        own_pilots=seen.own_pilots,
        gains=lambda: estimate.gains,
        estimates=lambda: turn(estimate.of_all.channels),
        error_covariance=error_covariance,
        own_powers=seen.own_powers,
        uplink_powers=lambda: at_each_station(seen.true("uplink_powers")),
        antennas=network.antennas,
        uplink_noise=network.uplink_noise,
        downlink_noise=network.downlink_noise_for(seen.users),
        training_noise=network.training_noise,
        link_noise=link_noise(network, seen.users, estimate.options),
    )
