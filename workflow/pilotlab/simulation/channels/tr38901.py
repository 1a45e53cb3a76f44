"""Have Sionna draw the channels of 3GPP TR 38.901. It is an optional dependency."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.streams import stream
from pilotlab.simulation.channels.arrays import ROWS, TILT, YAW, array_shape, radians_by_station
from pilotlab.simulation.channels.radio import FREQUENCY, LIGHT_SPEED
from pilotlab.simulation.channels.scenario_keys import scenario_digest
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import GivenChannels
from pilotlab.simulation.deployment.scenarios import (
    MOST_CLUSTERS,
    SAMPLES,
    SCENARIO,
    SCENARIOS,
    SECTORS,
    Placement,
    place,
    scenario_map,
)

_POINTS_AT_ONCE = 4  # whatever the array, so that every array sees the same rays
# A user who walks this far between two samples gives each ray a new phase, and keeps its angles.
_WAVELENGTHS_APART = 1000
_FIRST_SECTOR_DEG = 30


def sionna_version() -> str:
    if not (find_spec("sionna") and find_spec("torch") and find_spec("sionna.phy")):
        raise PilotlabError(
            "network.scenario needs Sionna, which is not installed. Install it with: "
            'pip install "sionna-no-rt>=2.2,<3". Or run the workflow with --sdm conda.'
        )
    import sionna

    return str(sionna.__version__)


def _model(network: Network) -> Any:
    from sionna.phy.channel import tr38901

    columns, rows = array_shape(network)
    element: dict[str, Any] = {"polarization": "single", "polarization_type": "V"}
    element |= {"carrier_frequency": network[FREQUENCY], "device": "cpu"}
    pattern = "38.901" if network[SECTORS] > 1 else "omni"
    arguments = {
        "carrier_frequency": network[FREQUENCY],
        "ut_array": tr38901.PanelArray(1, 1, antenna_pattern="omni", **element),
        "bs_array": tr38901.PanelArray(rows, columns, antenna_pattern=pattern, **element),
        "direction": "downlink",
        "device": "cpu",
    }
    if network[SCENARIO] == "rma":
        return tr38901.RMa(**arguments)
    model = tr38901.UMi if network[SCENARIO] == "umi" else tr38901.UMa
    return model(o2i_model="low", **arguments)


def _in_space(places: Complex, heights: Real | float) -> Real:
    return np.stack(np.broadcast_arrays(places.real, places.imag, heights), axis=-1)


def _topology(
    network: Network, placed: Placement, points: slice, headings: Real
) -> dict[str, Real]:
    """Return the arguments of Sionna's `set_topology`, without their axis for a batch."""
    height, sectors = SCENARIOS[str(network[SCENARIO])].station_height_m, network[SECTORS]
    facing = np.radians(_FIRST_SECTOR_DEG + 120 * (np.arange(network.cells) % sectors))
    yaws = radians_by_station(network, YAW) + facing * (sectors > 1)
    users = _in_space(placed.points[points], placed.heights[points])
    topology = {
        "ut_loc": users,
        "bs_loc": _in_space(placed.stations, height),
        "ut_orientations": np.zeros_like(users),
        "bs_orientations": np.column_stack([yaws, radians_by_station(network, TILT), 0 * yaws]),
        "ut_velocities": _in_space(np.exp(1j * headings[points]), 0.0),
        "in_state": placed.is_indoor[points],
        "bs_virtual_loc": _in_space(placed.images[points].T, height),
    }
    on_foot = {"in_car": np.zeros(len(users), bool)} if network[SCENARIO] == "rma" else {}
    return topology | on_foot


def draw_scenario(network: Network, seed: int) -> GainMap:
    """Return the map of a network's scenario."""
    sionna_version()
    import sionna.phy
    import torch

    rng = stream(seed, "scenario")
    placed, model = place(network, rng), _model(network)
    count, cells, antennas = len(placed.points), network.cells, network.antennas
    headings, sionna.phy.config.seed = 2 * np.pi * rng.random(count), int(rng.integers(2**31))
    samples = np.empty((count, network[SAMPLES], cells, antennas), np.complex64)
    clusters = np.zeros((count, cells, MOST_CLUSTERS, antennas), np.complex64)
    delays = np.zeros(clusters.shape[:3])
    samples_a_second = network[FREQUENCY] / LIGHT_SPEED / _WAVELENGTHS_APART  # at 1 m/s
    for first in range(0, count, _POINTS_AT_ONCE):
        points = slice(first, first + _POINTS_AT_ONCE)
        topology = _topology(network, placed, points, headings)
        model.reset_topology()
        model.set_topology(
            **{
                name: torch.tensor(
                    values[None], dtype=None if values.dtype == bool else model.dtype
                )
                for name, values in topology.items()
            },
            los="random",
        )
        found, excess = (part[0].numpy() for part in model(network[SAMPLES], samples_a_second))
        found = found[:, 0]  # (point, station, antenna, cluster, sample)
        samples[points] = found.sum(axis=3).transpose(0, 3, 1, 2)
        clusters[points, :, : found.shape[3]] = found[..., 0].mT
        lines = topology["ut_loc"][:, None] - topology["bs_virtual_loc"].swapaxes(0, 1)
        flight = np.linalg.norm(lines, axis=-1, keepdims=True) / LIGHT_SPEED
        delays[points, :, : found.shape[3]] = flight + excess
    users, stations = (_in_space(at, 0.0)[:, :2] for at in (placed.points, placed.stations))
    given = GivenChannels(samples, network[ROWS], clusters, delays)
    return scenario_map(given, users, stations, scenario_digest(network, seed))
