"""Which settings decide a scenario's channels, so that a study can be planned before they exist."""

import hashlib
import json

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.channels.radio import FREQUENCY
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import MOST_CLUSTERS, GivenChannels
from pilotlab.simulation.deployment.hexagons import CLUSTERS
from pilotlab.simulation.deployment.mapped import MAP_DRAWS, MIN_GAIN
from pilotlab.simulation.scenarios.geometry import (
    CANDIDATES_A_POINT,
    MAX_SCENARIO_VALUES,
    POINTS_OF_A_DRAW,
    SAMPLES,
    SCENARIO,
    SCENARIOS,
    SECTORS,
    draws_for,
)

DECIDING = (
    *(SCENARIO, *SCENARIO.when_set.options, MAP_DRAWS, POINTS_OF_A_DRAW, MIN_GAIN),
    *(Network.service, Network.cells, Network.antennas, ROWS),
)


def scenario_settings(network: Network) -> Network:
    return network.only(DECIDING)


def scenario_digest(network: Network, seed: int) -> str:
    text = json.dumps([scenario_settings(network).stored, seed], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def with_draws(network: Network, users: int) -> Network:
    draws, points = draws_for(network, users)
    return network.but(**{MAP_DRAWS.name: draws, POINTS_OF_A_DRAW.name: points})


def points_of_a_cell(network: Network) -> int:
    """Over all draws."""
    return (network[MAP_DRAWS] or 1) * network[POINTS_OF_A_DRAW]


def _check(network: Network) -> None:
    sectors, name = network[SECTORS], str(network[SCENARIO])
    if network.cells % sectors or network.cells // sectors not in CLUSTERS:
        sizes = ", ".join(str(sectors * sites) for sites in sorted(CLUSTERS)[:8])
        raise PilotlabError(
            f"network.cells = {network.cells} with sectors = {sectors} does not wrap around. "
            f"Give one of {sizes}."
        )
    if not 0.5e9 <= network[FREQUENCY] <= (highest := SCENARIOS[name].highest_hz):
        raise PilotlabError(
            f"network.frequency_hz = {network[FREQUENCY]:g} is outside the range of {name} in "
            f"TR 38.901, 0.5e9 to {highest / 1e9:g}e9."
        )
    links = points_of_a_cell(network) * network.cells**2
    if (
        size := links * network.antennas * (network[SAMPLES] + MOST_CLUSTERS)
    ) > MAX_SCENARIO_VALUES:
        raise PilotlabError(
            f"The scenario's samples and clusters would have {size:,} values. The limit is "
            f"{MAX_SCENARIO_VALUES:,}: lower scenario_points, scenario_samples, antennas or cells."
        )


def outline(network: Network, seed: int) -> GainMap:
    """Return a map with the sizes and the digest of a scenario's.

    Its arrays are views of single numbers, and no simulation reads them.
    """
    _check(network)
    cells, antennas = network.cells, network.antennas
    draw, cell, _ = np.indices((network[MAP_DRAWS] or 1, cells, network[POINTS_OF_A_DRAW])).reshape(
        3, -1
    )
    zero = np.complex64(0)
    channels = GivenChannels(
        np.broadcast_to(zero, (len(cell), network[SAMPLES], cells, antennas)),
        clusters=np.broadcast_to(zero, (len(cell), cells, MOST_CLUSTERS, antennas)),
    )
    gains = np.broadcast_to(1.0, (len(cell), cells))
    return GainMap(
        gains, cell, "linear", scenario_digest(network, seed), (), channels=channels, draw=draw
    )


def candidates_of_a_draw(network: Network) -> int:
    return CANDIDATES_A_POINT * network[POINTS_OF_A_DRAW] * network.cells


def correlation_bytes(network: Network) -> int:
    """For each site, Sionna correlates seven parameters between all points of a draw."""
    sites = network.cells // network[SECTORS]
    return 160 * sites * candidates_of_a_draw(network) ** 2
