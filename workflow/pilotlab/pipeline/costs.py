"""Estimates of a simulation's time and memory, which a cluster must be told."""

from pilotlab.config import workload
from pilotlab.config.cell_free_limits import largest_array
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.network import Network
from pilotlab.simulation.channels.fading import is_correlated
from pilotlab.simulation.channels.scenario_keys import correlation_bytes, points_of_a_cell
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.scenarios import SAMPLES
from pilotlab.simulation.execution.batches import STATION_VALUES
from pilotlab.simulation.execution.memory_needs import (
    detection_bytes,
    learning_bytes,
    result_bytes,
    search_bytes,
)
from pilotlab.simulation.execution.samplers import SAMPLERS
from pilotlab.simulation.prepared import (
    fits_cell_free_beams,
    is_drop_by_drop,
    needs_fitting,
    with_fitting_blocks,
)


def seconds(case: Case, overlap: int, drops: int) -> float:
    passes = (
        [case, with_fitting_blocks(case)]
        if needs_fitting(case) or fits_cell_free_beams(case)
        else [case]
    )
    each = sum(workload.drawing_seconds(p, overlap) + workload.precoding_seconds(p) for p in passes)
    return drops * (each + workload.spectral_seconds(case, overlap))


def minutes(work_seconds: float) -> int:
    """Several times the work, as a time limit should be."""
    return 3 + int(4 * work_seconds / 60)


def results_mb(case: Case, drops: int) -> int:
    """What each curve of a bundle adds."""
    users = case.all_users
    if "detection" in case.metrics:
        return 3 * result_bytes(case, drops) // 10**6
    return users * (48 * drops + 16 * case.realisations * (case.users + 2)) // 10**6


def codebook_mb(spec: CodebookSpec) -> int:
    return 64 * spec.cells * spec.pilot_length * spec.codes // 10**6


def memory_mb(case: Case, overlap: int, drops: int) -> int:
    network, sampler, case = case.network, SAMPLERS[case.sampler], with_fitting_blocks(case)
    users = case.all_users
    if network.is_cell_free:
        working = 200 * STATION_VALUES + 100 * largest_array(case)[0]
    elif is_drop_by_drop(case) and is_correlated(network):
        covariances = network.antennas**2 * (32 * users + 64 * overlap**2)
        working = 64 * STATION_VALUES + covariances
    else:
        columns = sampler.columns(network) * (1 if sampler.reduces else 4)
        working = 80 * network.cells * (users + network.pilot_length) * columns
    working += learning_bytes(case) + search_bytes(case) + detection_bytes(case)
    return 600 + codebook_mb(case.codebook) + 2 * results_mb(case, drops) + working // 10**6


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
