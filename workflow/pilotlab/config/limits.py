"""Settings that are each fine alone, but cannot work together."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pilotlab.config import cell_free_limits, pool_limits, radio_limits
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Part
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.angular_spectra import spectrum_shape
from pilotlab.simulation.channels.arrays import ROWS, TILT, YAW
from pilotlab.simulation.channels.dense_estimator import MAX_COVARIANCE_VALUES, MAX_KRONECKER_SIZE
from pilotlab.simulation.channels.fading import (
    FADING,
    OWN_FADING,
    has_angles,
    has_angular_spread,
    has_covariances,
    is_correlated,
    is_given,
    is_traced,
    needs_bearings,
)
from pilotlab.simulation.channels.radio import is_ideal
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.pools import POOL, codes_needed
from pilotlab.simulation.estimation.estimate import CORRELATION
from pilotlab.simulation.estimation.observation import known_codes
from pilotlab.simulation.execution.samplers import SAMPLERS, can_reduce
from pilotlab.simulation.measures.bounds import BOUND, FEWEST_REALISATIONS, needs_true_estimates
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.metrics import forms_beams, needs_estimates
from pilotlab.simulation.power.downlink import DOWNLINK_POWER, POWER_EXPONENT, fits_powers
from pilotlab.simulation.power.uplink import fits_data_powers
from pilotlab.simulation.precoding.schemes import SCHEMES, Scheme, scales_by_mean_energy
from pilotlab.simulation.prepared import (
    assigns_by_spectra,
    follows_plan,
    has_whole_covariances,
    is_drop_by_drop,
    knows_covariances,
    with_fitting_blocks,
)

MAX_JOBS = 20_000
MAX_KNOWN_CODES = 2048  # a station's fit has a Gram matrix of this size squared
MAX_DROP_VALUES = 20_000_000  # complex channel values in one drop
MAX_SHARD_VALUES = 20_000_000  # rates in one file
MAX_SCATTERING_ANTENNAS = 4096
MAX_ASSIGNED_CODES = 4096  # J·codes, each of whose pairs has an overlap
MAX_PLAN_SIZE = 100_000  # J²·codes, each with a table
MAX_SPECTRAL_VALUES = 10_000_000  # J·bins·Q·codes, a matrix for each bin of each station
MAX_BLOCK_VALUES = 10_000_000  # R·N·(K + 2), kept for a drop's moments


def sampler_for(network: Network, wanted: str, parts: Iterable[Part[Any]] = ()) -> str:
    """Take the shortcut only at an ideal radio, and if the fading and all these parts allow it."""
    is_exact = not is_correlated(network) and all(part.allows_shortcut for part in parts)
    is_exact &= not network.is_cell_free
    return wanted if is_exact and is_ideal(network) and can_reduce(network) else "antennas"


def _array_conflicts(network: Network, gain_map: GainMap | None) -> Iterator[str]:
    if is_traced(network) and not (gain_map and gain_map.paths):
        yield "network.fading = paths needs paths in the gain_map. See docs/reference/multipath.md."
    if network.antennas % network[ROWS]:
        yield (
            f"network.antenna_rows = {network[ROWS]} does not divide antennas = {network.antennas}."
        )
    for angle in (YAW, TILT):
        if isinstance(given := network[angle], tuple) and len(given) != network.cells:
            yield (
                f"network.{angle.name} has {len(given)} values. Give one, or one for each of the "
                f"{network.cells} stations."
            )
    if has_angular_spread(network) and (network[ROWS] > 1 or np.any(network[TILT])):
        yield (
            f"network.fading = {network[FADING]} has no angles of elevation, so it cannot go with "
            "antenna_rows or array_tilt_deg. Use paths, or rayleigh with a rician_factor_db."
        )


def size_conflicts(
    network: Network, users: int, sampler: str, gain_map: GainMap | None
) -> list[str]:
    if found := [*cell_free_limits.network_conflicts(network)]:
        return found
    found = [
        *_array_conflicts(network, gain_map),
        *radio_limits.network_conflicts(network, gain_map),
    ]
    try:
        if obstacle := deploy(network, gain_map).obstacle(users, needs_bearings(network)):
            found.append(obstacle)
    except PilotlabError as error:
        found.append(str(error))
    if network.coherence_block and network.coherence_block <= network.pilot_length:
        found.append(
            f"network.coherence_block = {network.coherence_block} leaves no symbol for data. "
            f"It must be above pilot_length = {network.pilot_length}."
        )
    found += pool_limits.network_conflicts(network, users)
    found += [] if network[POOL] else _too_many_codes(network, users, users)
    columns = SAMPLERS[sampler].columns(network)
    if has_angles(network):
        columns *= 4 if has_angular_spread(network) else 1
        if network.antennas > MAX_SCATTERING_ANTENNAS:
            found.append(
                f"network.antennas = {network.antennas:,} is too many for {network[FADING]}. "
                f"The limit is {MAX_SCATTERING_ANTENNAS:,}."
            )
    size = network.cells * (network.user_cells * users + network.pilot_length) * columns
    if size > MAX_DROP_VALUES:
        found.append(
            f"One drop with {network.cells} cells, {users} users and {network.antennas:,} antennas "
            f"has {size:,} channel values. The limit is {MAX_DROP_VALUES:,}: use fewer of them."
        )
    return found


def scheme_conflicts(
    scheme: Scheme, network: Network, users: int, metrics: Iterable[str]
) -> Iterator[str]:
    """Yield what stands against more users than symbols, or against few antennas."""
    symbols, has_rate = network.pilot_length, forms_beams(metrics)
    crowded = f"users = {users} is above network.pilot_length = {symbols}"
    if users > symbols and scheme is SCHEMES["nulling_zf"] and needs_estimates(metrics):
        yield (
            f"{crowded}. nulling_zf needs K ≤ Q: keep users to {symbols}, lengthen the pilots, or "
            "use the scheme multicell_mmse."
        )
    elif users > symbols and has_rate and not network.coherence_block:
        yield (
            f"{crowded}, so the paper's factor K/Q in the rate would exceed 1. Set "
            f"network.coherence_block, or keep users to {symbols}."
        )
    sizes = {"users": users, "pilot_length": symbols}
    if has_rate and (key := scheme.fewest_antennas) and network.antennas < sizes[key]:
        yield (
            f"network.antennas = {network.antennas} is below {key} = {sizes[key]}, and "
            f"{scheme.title} needs M ≥ {'K' if key == 'users' else 'Q'}. Give at least "
            f"{sizes[key]} antennas, or use a scheme such as rzf or multicell_mmse."
        )


def _too_many_codes(network: Network, users: int, known_per_cell: int) -> list[str]:
    if (known := network.user_cells * known_per_cell) <= MAX_KNOWN_CODES:
        return []
    return [
        f"network.cells = {network.cells} with users = {users} gives a station {known:,} codes "
        f"to tell apart. The limit is {MAX_KNOWN_CODES:,}."
    ]


def _measure_conflicts(case: Case) -> Iterator[str]:
    options, bound = case.options, BOUND.chosen(case.options)
    if bound.needs_moments and case.realisations < FEWEST_REALISATIONS:
        yield (
            f"bound = {options[BOUND]} takes moments over a drop's fading blocks, and realisations "
            f"= {case.realisations} is too few. Give {FEWEST_REALISATIONS} or more."
        )
    if scales_by_mean_energy(options) and not bound.needs_moments and options[LINK] == "uplink":
        yield "beam_norm = mean_energy changes nothing on the uplink without a `bound`."
    if fits_data_powers(options) and bound.estimates:
        yield (
            f"bound = {options[BOUND]} on the uplink needs pilots and data at one power, and "
            "uplink_power = max_min gives two. Use the bound hardening."
        )
    if fits_powers(options) and options[POWER_EXPONENT]:
        yield (
            f"downlink_power = {options[DOWNLINK_POWER]} and power_exponent would both set the "
            "beams' powers. power_exponent goes with downlink_power = equal only."
        )
    if bound.estimates and options[LINK] == "downlink" and not case.network.coherence_block:
        yield (
            f"bound = {options[BOUND]} on the downlink counts what a user spends on learning its "
            "channel in each block, so it needs network.coherence_block."
        )


def _assignment_conflicts(case: Case) -> Iterator[str]:
    if "assignment" in case.own or not ASSIGNMENT.chosen(case.options).knows:
        return
    cells, codes = case.codebook.cells, case.codebook.codes
    method = f"assignment = {case.options[ASSIGNMENT]}"
    if cells * codes > MAX_ASSIGNED_CODES:
        yield f"{method} weighs {cells * codes:,} codes. The limit is {MAX_ASSIGNED_CODES:,}."
    elif follows_plan(case) and (size := cells * cells * codes) > MAX_PLAN_SIZE:
        yield f"{method} plans for cells² × codes = {size:,}. The limit is {MAX_PLAN_SIZE:,}."
    elif assigns_by_spectra(case):
        symbols, bins = case.network.pilot_length, math.prod(spectrum_shape(case.network))
        if (size := cells * bins * symbols * max(symbols, codes)) > MAX_SPECTRAL_VALUES:
            yield (
                f"{method} keeps a matrix over the pilots for each of {bins:,} angles at {cells} "
                f"stations, {size:,} values. The limit is {MAX_SPECTRAL_VALUES:,}."
            )


def _fading_conflicts(case: Case, gain_map: GainMap | None) -> Iterator[str]:
    network, model = case.network, f"network.fading = {case.network[FADING]}"
    needs_them = knows_covariances(case) or needs_true_estimates(case.options)
    if not has_covariances(network) and (needs_them or assigns_by_spectra(case)):
        yield f"{model} only draws channels, and this curve needs their true covariances."
    if "fading" in case.own and assigns_by_spectra(case):
        yield f"{model} is your own, and assignment = spectral knows only the built-in ones."
    if gain_map and "distance" in (network[OWN_FADING] or ()) and gain_map.bearing_deg is not None:
        yield (
            f"{model} asks for `distance`. A gain map tells that only if it has x, y, station_x "
            "and station_y, in place of bearing_deg."
        )


def _heavy_drop_conflicts(case: Case, overlap: int, gain_map: GainMap | None) -> Iterator[str]:
    network, users = case.network, case.network.cells * case.users
    if case.realisations > (most := MAX_BLOCK_VALUES // (users * (case.users + 2))):
        yield f"realisations = {case.realisations:,} is past the limit for {users} users, {most:,}."
    if not is_correlated(network):
        return
    is_estimated = CORRELATION.chosen(case.options).needs_covariances
    is_estimated |= needs_true_estimates(case.options)
    is_dense = has_whole_covariances(case)
    if is_given(network) and not is_dense:
        return
    if not (has_angular_spread(network) or is_dense):
        paths = gain_map.paths.most if gain_map and gain_map.paths and is_traced(network) else 1
        if (size := users * paths * network.antennas) > MAX_COVARIANCE_VALUES:
            yield (
                f"The responses of {network.antennas:,} antennas to {users} users with up to "
                f"{paths:,} paths have {size:,} values. The limit is {MAX_COVARIANCE_VALUES:,}: "
                "use fewer of any."
            )
        if not is_estimated or users * min(paths, network.antennas) <= MAX_KRONECKER_SIZE:
            return  # the covariances stay factors
    if (size := users * network.antennas**2) > MAX_COVARIANCE_VALUES:
        yield (
            f"The covariances of {users} users at {network.antennas:,} antennas have {size:,} "
            f"values. The limit is {MAX_COVARIANCE_VALUES:,}: use fewer of either."
        )
    if is_estimated and (size := min(overlap, users) * network.antennas) > MAX_KRONECKER_SIZE:
        yield (
            f"The codebook {case.codebook.name} is not orthogonal, so estimates from the true "
            f"covariances solve for min(Q, JK) × antennas = {size:,} values at once. The limit "
            f"is {MAX_KRONECKER_SIZE:,}: use fewer of either, or a codebook such as reuse."
        )


def case_conflicts(case: Case, overlap: int, gain_map: GainMap | None) -> list[str]:
    users, book = case.users, case.codebook
    is_cell_free, needed = case.network.is_cell_free, codes_needed(case.network, users)
    codes = book.codes * (book.cells if is_cell_free else 1)
    if needed > codes and (case.network[POOL] or not is_cell_free):
        key = "pool" if case.network[POOL] else "users"
        return [
            f"With the codebook {book.name}: {key} = {needed} is above the {codes} codes per "
            "cell that the codebook has."
        ]
    if found := [*pool_limits.case_conflicts(case), *cell_free_limits.case_conflicts(case)]:
        return found
    known = known_codes(case) * needs_estimates(case.metrics)
    longest = with_fitting_blocks(case)
    is_by_station = is_drop_by_drop(longest) and not is_cell_free
    heavy = _heavy_drop_conflicts(longest, overlap, gain_map) if is_by_station else ()
    found = [*_too_many_codes(case.network, users, known), *_assignment_conflicts(case)]
    found += [*_measure_conflicts(case), *_fading_conflicts(case, gain_map)]
    return [*found, *radio_limits.case_conflicts(case, gain_map), *heavy]


def check_job_count(jobs: int) -> None:
    if jobs > MAX_JOBS:
        raise PilotlabError(
            f"The config asks for {jobs:,} simulation jobs, and the limit is {MAX_JOBS:,}. "
            "Lower drops, raise shard_drops, or compare fewer cases."
        )
