"""What a drop costs, and so how a case's drops are shared out among jobs."""

import math

from pilotlab.config.limits import check_job_count
from pilotlab.model.case import Case
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.assignment.spectral import SWEEPS
from pilotlab.simulation.channels.angular_spectra import spectrum_shape
from pilotlab.simulation.channels.fading import is_correlated
from pilotlab.simulation.channels.radio import turns
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.estimation.estimate import learns_angles
from pilotlab.simulation.estimation.observation import known_codes
from pilotlab.simulation.execution.samplers import SAMPLERS
from pilotlab.simulation.measures.metrics import needs_estimates
from pilotlab.simulation.prepared import (
    assigns_by_spectra,
    estimates_timing,
    has_whole_covariances,
    is_drop_by_drop,
    with_fitting_blocks,
)

_SHARD_SECONDS = 10
_SHARDS_OF_A_SIZE, _MOST_DOUBLINGS = 12, 4
_FLOPS = 2.5e10  # a second, in the products of a correlated station


def drawing_seconds(case: Case, overlap: int) -> float:
    """Of a drop, roughly, for the work that all curves on its channels share.

    `overlap` is the number of pilot dimensions that are estimated together.
    """
    network = case.network
    users, symbols, antennas = case.all_users, network.pilot_length, network.antennas
    if network.is_cell_free:
        values = network.cells * users * antennas
        return 2e-3 + 1e-9 * values * (case.realisations * (100 + 2 * users) + 500 * antennas)
    if is_drop_by_drop(case) and is_correlated(network):
        blocks = case.realisations * antennas**2 * (24 * users + 8 * symbols * overlap)
        covariances = antennas**3 * (4 * users + 4 * symbols * overlap**2)
        covariances *= 8 if has_whole_covariances(case) else 1  # complex, and with no structure
        return network.cells * (2e-3 + (blocks + covariances) / _FLOPS)
    columns = SAMPLERS[case.sampler].columns(network)
    values = (users + symbols) * columns * (symbols + (200 if is_correlated(network) else 50))
    return case.realisations * network.cells * 1e-9 * values * (3 if turns(network) else 1)


def learning_seconds(case: Case) -> float:
    """Of a drop, for learned angles and for estimated timing."""
    network = case.network
    known = network.user_cells * known_codes(case)
    in_a_bin = known * (400 + 3 * network.pilot_length**2) + 6 * network.pilot_length**3
    bins = case.realisations * network.cells * network.antennas
    return 1e-9 * bins * in_a_bin * (learns_angles(case.options) + estimates_timing(case))


def detection_seconds(case: Case) -> float:
    """Of a drop with a pool, by the detector ml."""
    network = case.network
    steps = 12 * network.cells * network.user_cells * (network[POOL] or 0)
    return 1e-9 * steps * (300 + network.pilot_length**2)


def spectral_seconds(case: Case, overlap: int) -> float:
    """Of a drop, for `assignment: spectral`."""
    if not assigns_by_spectra(case):
        return 0
    network, turns = case.network, SWEEPS * case.network.cells
    in_a_bin = 10 * case.users * case.codebook.codes + 2 * network.cells * case.users * overlap
    in_a_bin += 20 * overlap**3
    return turns * (3e-4 + 1e-9 * network.cells * math.prod(spectrum_shape(network)) * in_a_bin)


def has_slow_drops(case: Case) -> bool:
    is_long = is_drop_by_drop(with_fitting_blocks(case))
    return (
        is_long or learning_seconds(case) + detection_seconds(case) > 0 or assigns_by_spectra(case)
    )


def precoding_seconds(case: Case) -> float:
    """Of a drop, at most, for one curve's codes and beams."""
    cells, symbols = case.network.cells, case.network.pilot_length
    known = case.network.user_cells * known_codes(case) * needs_estimates(case.metrics)
    fitting = known * min(known, symbols**2) ** 2 + 100 * known * symbols**2
    assigning = 1e-7 * case.all_users**2 * case.codebook.codes
    assigning *= ASSIGNMENT.name in case.options.stored
    at_a_station = 5e-10 * fitting + 1e-3 * len(case.own.keys() & {"scheme", "estimator"})
    of_a_drop = assigning + 5e-3 * len(case.own.keys() & {"assignment", "power"})
    of_a_drop += detection_seconds(case) * (5 if case.options[DETECTOR] == "amp" else 1)
    return case.realisations * cells * at_a_station + learning_seconds(case) + of_a_drop


def shards(case: Case, overlap: int, drops: int, most: int, is_fixed: bool) -> list[range]:
    """Cut a case's drops into shards of at most `most` drops.

    Unless the size `is_fixed`, slow drops start in shards of some seconds, to keep all cores busy,
    and go on in longer ones, to keep the jobs few. The cuts depend on neither the total, the cores
    nor the scheme, so an edit to those keeps the earlier shards.
    """
    least = most
    if has_slow_drops(case) and not is_fixed:
        longest = with_fitting_blocks(case)
        seconds = drawing_seconds(longest, overlap) + learning_seconds(longest)
        seconds += spectral_seconds(case, overlap) + detection_seconds(case)
        least = max(int(_SHARD_SECONDS / seconds), 1)
    found: list[range] = []
    for doublings in range(_MOST_DOUBLINGS + 1):
        start, size = found[-1].stop if found else 0, min(least << doublings, most)
        starts = range(start, drops, size)[
            : _SHARDS_OF_A_SIZE if doublings < _MOST_DOUBLINGS else None
        ]
        check_job_count(len(starts))
        found += [range(first, min(first + size, drops)) for first in starts]
    return found
