"""What given channels and imperfect radios cannot go with."""

from collections.abc import Iterator

from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.simulation.channels.fading import (
    FADING,
    OWN_FADING,
    is_correlated,
    is_given,
    is_traced,
    scattered_share,
)
from pilotlab.simulation.channels.radio import (
    DELAY_SPREAD,
    FREQUENCY_STEP,
    TIMING_ERROR,
    doppler_hz,
    turns,
)
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import FEWEST_SAMPLES
from pilotlab.simulation.deployment.scenarios import SCENARIO
from pilotlab.simulation.estimation.timing import TIMING, corrects_timing
from pilotlab.simulation.measures.bounds import BOUND, needs_true_estimates
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.power.uplink import UPLINK_POWER
from pilotlab.simulation.precoding.schemes import BEAM_NORM
from pilotlab.simulation.prepared import assigns_by_spectra, knows_covariances, needs_fitting


def network_conflicts(network: Network, gain_map: GainMap | None) -> Iterator[str]:
    given, has_delays = gain_map and gain_map.channels, bool(network[FREQUENCY_STEP])
    if is_given(network) and not given:
        yield "network.fading = given needs channels in the gain_map. See docs/reference/radios.md."
    if not turns(network):
        return
    if network[OWN_FADING] is not None:
        yield (
            f"network.fading = {network[FADING]} is your own function, which says nothing of delay "
            "or Doppler. Leave pilot_spacing_hz and speed_kmh out, or use a built-in fading."
        )
    if network[TIMING_ERROR] * network[FREQUENCY_STEP] > 0.5:
        yield (
            "network.timing_error_s × pilot_spacing_hz is above 0.5, so a user would turn by more "
            "than half a cycle from symbol to symbol. timing_error_s is in seconds: 1 µs is 1e-6."
        )
    has_spread = has_delays and bool(network[DELAY_SPREAD])
    if has_spread and (network[SCENARIO] or not scattered_share(network)):
        yield "network.delay_spread_s is for fading without paths. These bring their own delays."
    paths = gain_map.paths if gain_map and is_traced(network) else None
    if has_delays and paths and paths.delays is None:
        yield "network.pilot_spacing_hz needs the paths' delays, and the gain map has none."
    if has_delays and gain_map and gain_map.bearing_doubt and not paths:
        yield f"network.pilot_spacing_hz needs the map's distances. {gain_map.bearing_doubt}"
    is_scarce = is_given(network) and given and given.count < FEWEST_SAMPLES
    if given and is_scarce and not network[SCENARIO] and (has_spread or doppler_hz(network)):
        yield (
            "With delay_spread_s or speed_kmh, a link turns into its other samples, and the gain "
            f"map has {given.count}. That takes {FEWEST_SAMPLES}. Timing errors need none, and nor "
            "does a `scenario`, whose clusters have delays."
        )


def case_conflicts(case: Case, gain_map: GainMap | None) -> Iterator[str]:
    network, options = case.network, case.options
    if turns(network) and needs_true_estimates(options):
        yield (
            f"bound = {options[BOUND]} on the uplink rests on the MMSE estimate of a channel that "
            "stands still, and is no bound once that turns. Use hardening, or none."
        )
    if corrects_timing(network, options) and is_correlated(network) and knows_covariances(case):
        yield (
            f"timing = {options[TIMING]} changes the codes from block to block, and estimates from "
            "the true covariances are solved once for a drop's codes. Use correlation = "
            "learned, or leave timing out."
        )
    if not (is_given(network) and gain_map and (given := gain_map.channels)):
        return
    remedy = "Raise scenario_samples" if network[SCENARIO] else "Give more samples"
    has = f"and the channels have {given.count} sample{'s' * (given.count > 1)} of each link"
    needs_them = knows_covariances(case) or needs_true_estimates(options)
    if (needs_them or assigns_by_spectra(case)) and given.count < given.fewest_for_covariances:
        yield (
            f"This curve needs the true covariances, {has}. So few would give the channel away: it "
            f"takes {given.fewest_for_covariances}, the larger of {FEWEST_SAMPLES} and the "
            f"antennas. {remedy}, or use correlation = learned."
        )
    elif given.count < FEWEST_SAMPLES and (
        BOUND.chosen(options).needs_moments or needs_fitting(case)
    ):
        keys = DOWNLINK_POWER, BOUND, UPLINK_POWER, BEAM_NORM
        key = next(key for key in keys if options[key] != key.default)
        yield (
            f"{key.name} = {options[key]} takes moments over a link's fading, {has}. It takes "
            f"{FEWEST_SAMPLES}. {remedy}, or leave {key.name} out."
        )
