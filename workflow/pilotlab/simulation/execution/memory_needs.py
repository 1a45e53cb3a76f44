"""The memory that simulating a case takes."""

import math

from pilotlab.model.case import Case
from pilotlab.numerics.memory import require_memory
from pilotlab.simulation.channels.angular_spectra import spectrum_shape
from pilotlab.simulation.channels.fading import has_angular_spread, is_correlated, is_traced
from pilotlab.simulation.channels.radio import turns
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.pools import POOL, codes_needed
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.estimation.estimate import learns_angles
from pilotlab.simulation.estimation.observation import known_codes
from pilotlab.simulation.execution.batches import draws_stations_together, stations_at_once
from pilotlab.simulation.execution.samplers import SAMPLERS
from pilotlab.simulation.measures.detection import idle_ranks, scored_drops
from pilotlab.simulation.power.policy import POWER_KEYS
from pilotlab.simulation.precoding.cell_free import is_distributed
from pilotlab.simulation.prepared import (
    assigns_by_spectra,
    estimates_timing,
    has_whole_covariances,
    is_drop_by_drop,
    kept_of_fitting_blocks,
    knows_covariances,
    needs_fitting,
    with_fitting_blocks,
)

SMALLER_NETWORK = "Use fewer antennas, cells, users or realisations."
_LIBRARIES = 400_000_000  # bytes that Numba and xarray may still take as they load
_USERS_OWN_MATRICES = 3  # complex ones that a function is likely to make from `error_covariance`


def result_bytes(case: Case, drops: int) -> int:
    """Each user's SINR, rate, code, point and powers, and the few values of a cell and a drop."""
    per_user = 26 if "gain_map" in case.network.stored else 18
    per_user += 8 * (len(case.options.stored.keys() & POWER_KEYS) + len(case.metrics) - 1)
    cells = case.network.user_cells
    each = cells * (case.users * per_user + 8) + 72
    if "detection" not in case.metrics:
        return drops * each
    pool = codes_needed(case.network, case.users)
    each += 8 * cells * len(idle_ranks(pool - case.users)[0])
    return drops * each + 9 * cells * pool * min(drops, scored_drops(case))


def realisation_bytes(case: Case) -> int:
    """What one curve keeps of a drop's fading blocks, until the drop's rates are known."""
    if case.network.is_cell_free:
        by_block = 32 * case.realisations
        return case.users * (
            by_block + 48 * case.users * (1 + case.network.cells * is_distributed(case.options))
        )
    return case.realisations * case.network.cells * case.users * (16 * case.users + 32)


def error_covariance_bytes(case: Case) -> int:
    """For a user's scheme that asks for `error_covariance`: a T×T matrix for each station."""
    entries = SAMPLERS[case.sampler].columns(case.network) ** 2
    each = 64 if learns_angles(case.options) else 8  # complex, and made by an FFT
    return entries * (each * stations_at_once(with_fitting_blocks(case)) + 16 * _USERS_OWN_MATRICES)


def learning_bytes(case: Case) -> int:
    """For learned angles or timing: the estimates of a batch, and one station's fit."""
    if not (learns_angles(case.options) or estimates_timing(case)):
        return 0
    network = case.network
    known = network.user_cells * known_codes(case)
    in_a_bin = known * (100 * stations_at_once(case) + 150) + 16 * network.pilot_length**2
    return network.antennas * in_a_bin + 40 * known * network.pilot_length**2


def detection_bytes(case: Case) -> int:
    """For a pool: its codes by row, its gains and scores, and what one detector keeps."""
    network, name = case.network, case.options[DETECTOR]
    codes = network.user_cells * (network[POOL] or 0)
    for_amp = 16 * min(network.antennas, network.pilot_length) * (name == "amp")
    at_stations = stations_at_once(case) * (64 + for_amp)
    return codes * (16 * network.pilot_length + at_stations + 40 * codes * (name == "nnls"))


def redrawing_bytes(case: Case) -> int:
    """For a random codebook's next draw, and the factors of its random bases."""
    book = case.codebook
    values = book.cells * book.pilot_length * (4 * book.pilot_length + book.codes)
    return 16 * values * case.redraws_codebook


def search_bytes(case: Case) -> int:
    """For the downlink's solvers, and for `assignment: spectral`."""
    network, users = case.network, case.all_users
    solving = 48 * users**2 if needs_fitting(case) else 0
    solving += 8 * kept_of_fitting_blocks(case)
    if not assigns_by_spectra(case):
        return solving
    bins = network.cells * math.prod(spectrum_shape(network))
    return solving + bins * (
        32 * users + 160 * network.pilot_length * max(network.pilot_length, case.codebook.codes)
    )


def covariance_bytes(case: Case, gain_map: GainMap | None) -> int:
    """For the true covariances of one station's users, where drops are simulated singly."""
    network, users = case.network, case.all_users
    if not (is_correlated(network) and is_drop_by_drop(with_fitting_blocks(case))):
        return 0
    if network.is_cell_free:
        arrays = 3 + 2 * network.pilot_length * knows_covariances(case)
        is_kept = knows_covariances(case) or has_angular_spread(network)
        return 16 * arrays * network.cells * users * network.antennas**2 * is_kept
    stations = network.cells if draws_stations_together(network) else 1
    if has_whole_covariances(case):
        return (64 + 32 * stations) * users * network.antennas**2
    if has_angular_spread(network):
        return 8 * stations * users * network.antennas**2
    paths = gain_map.paths.most if gain_map and gain_map.paths and is_traced(network) else 1
    return (40 + 8 * stations) * users * paths * network.antennas


def working_bytes(case: Case, takes_error_covariance: bool, gain_map: GainMap | None) -> int:
    """At the least, and whatever the number of drops."""
    network, case = case.network, with_fitting_blocks(case)
    rows = case.all_users + network.pilot_length
    channels = 32 * stations_at_once(case) * rows * SAMPLERS[case.sampler].columns(network)
    channels *= 2 if turns(network) else 1
    matrices = error_covariance_bytes(case) if takes_error_covariance else 0
    return (
        channels
        + 2 * realisation_bytes(case)
        + matrices
        + covariance_bytes(case, gain_map)
        + learning_bytes(case)
        + search_bytes(case)
        + redrawing_bytes(case)
        + detection_bytes(case)
    )


def check_memory(
    case: Case, takes_error_covariance: bool, gain_map: GainMap | None, drops: int, kept_bytes: int
) -> None:
    """Refuse a case whose work, or whose results of `kept_bytes`, this process has no room for."""
    if takes_error_covariance:
        columns = SAMPLERS[case.sampler].columns(case.network)
        require_memory(
            error_covariance_bytes(case),
            f"The {columns:,}×{columns:,} error_covariance that the scheme {case.scheme} asks for",
            "Use fewer antennas, or under Rayleigh fading the default sampler, which makes it Q×Q.",
        )
    working = working_bytes(case, takes_error_covariance, gain_map)
    require_memory(working, "The work on one drop", SMALLER_NETWORK)
    require_memory(
        working + kept_bytes + min(kept_bytes, _LIBRARIES),
        f"The results of {drops:,} drops",
        "Ask for fewer drops. The workflow keeps only `shard_drops` of them in memory at a time.",
    )
