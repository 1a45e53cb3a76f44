"""Estimates of a simulation's time and memory, which a cluster must be told."""

from collections.abc import Sequence

from pilotlab.model.case import CodebookSpec
from pilotlab.model.network import Network
from pilotlab.model.training import PRIOR, TRAINING_DROPS
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.scenarios.geometry import SAMPLES
from pilotlab.simulation.scenarios.outline import correlation_bytes, points_of_a_cell
from pilotlab.simulation.training.sizes import training_bytes
from pilotlab.simulation.workload import pace_of, result_bytes, seconds_of_a_drop


def minutes(work_seconds: float) -> int:
    """Several times the work, as a time limit should be."""
    return 5 + int(10 * work_seconds / 60)


def codebook_mb(spec: CodebookSpec) -> int:
    return 64 * spec.cells * spec.pilot_length * spec.codes // 10**6


def memory_mb(curves: Sequence[Parts], drops: int) -> int:
    """The libraries take the first 500. Results count twice, since writing copies them."""
    results = 2 * sum(result_bytes(parts.case, drops) for parts in curves)
    return 500 + codebook_mb(curves[0].case.codebook) + (results + pace_of(curves).bytes) // 10**6


def map_mb(gain_map: GainMap | None) -> int:
    if gain_map is None:
        return 0
    return (
        8 * gain_map.gains.size * (1 + (gain_map.bearing_deg is not None))
        + 80 * len(gain_map.gains)
        + (gain_map.paths.bytes if gain_map.paths else 0)
        + (2 * gain_map.channels.bytes if gain_map.channels else 0)
    ) // 10**6


def scenario_seconds(network: Network) -> float:
    values = points_of_a_cell(network) * network.cells**2 * (network.antennas + 30)
    return 30 + 5e-5 * values * (1 + network[SAMPLES])


def scenario_mb(network: Network) -> int:
    """For Sionna and PyTorch, and their rays of the few points that are drawn at once."""
    rays = network.cells * network.antennas * (8 + network[SAMPLES]) // 15
    return 1500 + rays + correlation_bytes(network) // 10**6


def training(kind: str, parts: Parts) -> tuple[int, int]:
    """Return minutes and megabytes. A user's fit is taken to need an hour, and a few copies."""
    drawing = minutes((parts.case.options[TRAINING_DROPS] or 0) * seconds_of_a_drop(parts))
    size = training_bytes(kind, parts) * (1 if kind == PRIOR else 3)
    return drawing + (15 if kind == PRIOR else 60), 1000 + memory_mb([parts], 0) + size // 10**6
