"""Which settings decide a scenario's channels, so that a study can be planned before they exist."""

import hashlib
import json

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import to_store
from pilotlab.simulation.channels.arrays import ROWS, TILT, YAW
from pilotlab.simulation.channels.radio import FREQUENCY
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import GivenChannels
from pilotlab.simulation.deployment.hexagons import CLUSTERS
from pilotlab.simulation.deployment.scenarios import (
    MAX_SCENARIO_VALUES,
    MOST_CLUSTERS,
    POINTS,
    SAMPLES,
    SCENARIO,
    SCENARIO_OPTIONS,
    SCENARIOS,
    SECTORS,
)

DECIDING = (*SCENARIO_OPTIONS, Network.cells, Network.antennas, ROWS, YAW, TILT, FREQUENCY)


def scenario_settings(network: Network) -> Network:
    return Network(**to_store(DECIDING, network))


def scenario_digest(network: Network, seed: int) -> str:
    text = json.dumps([scenario_settings(network).stored, seed], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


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
    links = network[POINTS] * network.cells**2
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
    cell, zero = np.arange(cells).repeat(network[POINTS]), np.complex64(0)
    channels = GivenChannels(
        np.broadcast_to(zero, (len(cell), network[SAMPLES], cells, antennas)),
        clusters=np.broadcast_to(zero, (len(cell), cells, MOST_CLUSTERS, antennas)),
    )
    gains = np.broadcast_to(1.0, (len(cell), cells))
    return GainMap(gains, cell, "linear", scenario_digest(network, seed), (), channels=channels)
