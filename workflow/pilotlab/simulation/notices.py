"""What a reader should know before trusting a case's numbers."""

import math
from collections.abc import Mapping

import numpy as np

from pilotlab.model.array_types import adjoint, power
from pilotlab.model.case import USUAL_METRICS, Case
from pilotlab.model.streams import stream
from pilotlab.numerics import kernels
from pilotlab.simulation.assignment.methods import pilots_sent
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.channels.fading import has_angles, is_traced
from pilotlab.simulation.channels.radio import (
    DELAY_SPREAD,
    FREQUENCY_STEP,
    PHASE_ERROR,
    SPEED,
    TIMING_ERROR,
    doppler_hz,
)
from pilotlab.simulation.deployment.interface import Deployment
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.mapped import Mapped
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.deployment.scenarios import SCENARIO
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.estimation.estimate import CORRELATION, learns_angles
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import SAME_CODE
from pilotlab.simulation.measures.bounds import BOUND
from pilotlab.simulation.own.scheme import beta_notices
from pilotlab.simulation.power.downlink import NO_SIGNAL_DB
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.prepared import (
    PreparedCase,
    assigns_by_spectra,
    has_exact_moments,
    knows_covariances,
)

_TRIALS = 3
_SHORTEST_FOR_AMP = 50
_BLURRING_DEG = 30
_CROWDED_SHARE = 0.45  # of the codes times the columns
_PLAUSIBLE_SNR_DB = (-20, 80)
# The bias of the hardening bound in nats, times the realisations.
# docs/reference/measures.md has the method.
_BIAS, _BIAS_OF_A_LONE_USER = 0.5, 1.7


def _beams_depend_on_the_fit(prepared: PreparedCase) -> bool:
    case = prepared.case
    if GAINS.name not in case.options.stored or not GAINS.chosen(case.options).uses_only_y:
        return False
    if (
        case.metrics == USUAL_METRICS
        and case.curve.has_scheme("nulling_zf")
        and case.users == case.network.pilot_length
    ):
        # Group a is then the own users, and the fit enters only as P·Ĝ·Pᴴ, or not at all.
        beta, gram = case.options[BETA], adjoint(prepared.codebook) @ prepared.codebook
        is_unitary = np.allclose(gram, np.eye(gram.shape[-1]), atol=1e-6)
        return beta != 1 and not (beta == 0 and is_unitary)
    return True


def _gains_are_identifiable(prepared: PreparedCase) -> bool:
    """Whether the fit, given the exact covariance of Y, finds made-up gains in most drops.

    For a built-in scheme, the sum over the users of a shared code is enough.
    """
    case, (cells, _, codes) = prepared.case, prepared.codebook.shape
    known, rng = prepared.known_codes, stream(0, "identifiable")
    order = rng.random((_TRIALS, cells, max(codes, known))).argsort()[..., :known] % codes
    pilots = pilots_sent(prepared.codebook, order)
    overlaps = power(adjoint(pilots) @ pilots)
    is_used = np.tile(np.arange(known) < case.users, cells)
    gains = is_used * (1 + rng.random((_TRIALS, 1, len(is_used))))
    allowed = is_used | (np.arange(len(is_used)) >= known)  # station 0 knows its own idle codes
    errors = kernels.nnls.solve(overlaps, gains @ overlaps, allowed[None]) - gains
    if case.own.keys().isdisjoint({"scheme", "estimator"}):
        errors = errors @ (overlaps > SAME_CODE)
    return bool(np.median(np.abs(errors).max(axis=-1)) < 0.01)


def _gain_notices(prepared: PreparedCase) -> list[str]:
    if not _beams_depend_on_the_fit(prepared) or _gains_are_identifiable(prepared):
        return []
    return [
        "The users' gains are not identifiable from these pilots, and the estimates depend on "
        "them, so the results rest on an arbitrary one of many equally good fits. Set gains to "
        "map, whose prior settles them, or use fewer users."
    ]


def _assignment_notices(case: Case) -> list[str]:
    uses_angles = assigns_by_spectra(case) and has_angles(case.network)
    if not uses_angles or knows_covariances(case):
        return []
    return [
        "The assignment spectral lets strong users share a pilot if their angles differ, but these "
        "stations do not know the covariances. On Munich's paths that lost about 4% to random "
        "codes. Set correlation to known, or use the assignment coordinated."
    ]


def noise_warnings(deployment: Deployment) -> list[str]:
    """The paper's noise suits gains near 10⁻², and a real network's are near 10⁻¹⁰."""
    if not isinstance(deployment, Mapped):
        return []
    network, gain_db = deployment.network, 10 * np.log10(np.median(deployment.serving_gains))
    snrs = gain_db - 10 * np.log10([network.uplink_noise, network.downlink_noise])
    low, high = _PLAUSIBLE_SNR_DB
    if low < snrs.min() and snrs.max() < high:
        return []
    return [
        f"The gain map's median serving gain is {gain_db:.0f} dB, which gives an absurd SNR: "
        f"{snrs[0]:.0f} dB on the uplink and {snrs[1]:.0f} dB on the downlink. Set uplink_snr_db "
        f"and downlink_snr_db to your transmit power over the noise; {10 - gain_db:.0f} would "
        "give 10 dB."
    ]


def _learning_notices(case: Case) -> list[str]:
    """Say where learned angles were seen to lose to the baseline in docs/findings/radios.md."""
    network, found = case.network, list[str]()
    if not (learns_angles(case.options) and has_angles(network) and "rate" in case.metrics):
        return found
    is_robust, deviation = case.options[CORRELATION] != "learned", network[PHASE_ERROR]
    if not is_robust and (isinstance(deviation, str) or deviation > _BLURRING_DEG):
        found.append(
            "correlation = learned takes the array to be calibrated. With such phase errors it can "
            "fall behind orthogonal pilots. Use learned_robust, which calibrates blindly."
        )
    columns, rows = array_shape(network)
    angles = network.pilot_length * columns  # users differ little in elevation
    if rows > 1 and case.all_users > _CROWDED_SHARE * angles:
        found.append(
            "So many users crowd the few columns of this planar array that the weakest can get "
            "less than with orthogonal pilots, though the mean is higher. Use fewer users"
            + (", or a wider array." if is_robust else ", a wider array, or learned_robust.")
        )
    return found


def _detection_notices(case: Case) -> list[str]:
    network = case.network
    if not network[POOL] or "detector" in case.own or case.options[DETECTOR] != "amp":
        return []
    if case.all_users <= network.pilot_length >= _SHORTEST_FOR_AMP:
        return []
    return [
        f"AMP fails for pilots of fewer than about {_SHORTEST_FOR_AMP} symbols, and whenever more "
        "devices are active than the pilots have symbols. That is the method's own limit: the "
        "detector ml has neither."
    ]


def _radio_notices(prepared: PreparedCase) -> list[str]:
    network, gain_map, found = prepared.case.network, prepared.gain_map, []
    idle = [o.name for o in (TIMING_ERROR, DELAY_SPREAD) if network[o]]
    if idle and not network[FREQUENCY_STEP]:
        found.append(f"With pilot_spacing_hz = 0, {' and '.join(idle)} can have no effect.")
    if network[SPEED] and not doppler_hz(network):
        found.append("With pilot_spacing_s and data_delay_s at 0, speed_kmh can have no effect.")
    has_distances = not gain_map or (gain_map.has_bearings and gain_map.bearing_deg is None)
    if network[FREQUENCY_STEP] and not (has_distances or is_traced(network)):
        found.append(
            "The gain map gives no distances, so a user's signal reaches all stations at once. "
            "For them, give x, y, station_x and station_y, and no bearing_deg."
        )
    # A scenario's gains were not known when the config was checked.
    return found + (noise_warnings(deploy(network, gain_map)) if network[SCENARIO] else [])


def case_notices(prepared: PreparedCase) -> list[str]:
    """Return the notices that follow from a case's settings, whatever its drops show."""
    scheme = prepared.functions.get("scheme")
    of_scheme = beta_notices(scheme, prepared.case.options) if scheme else []
    return [
        *prepared.notices,
        *of_scheme,
        *_gain_notices(prepared),
        *_assignment_notices(prepared.case),
        *_radio_notices(prepared),
        *_detection_notices(prepared.case),
        *_learning_notices(prepared.case),
    ]


def power_notices(shares: Mapping[str, float]) -> list[str]:
    """`shares` has the share of the drops with each of the allocation's FAULTS."""
    texts = {
        "unconverged": "the solver for the powers did not converge, so they are within "
        "the budgets but may not be the best.",
        "starved": f"a user has almost no signal: its SINR stays below −{-NO_SIGNAL_DB} dB even "
        "with its cell's whole budget and all other beams silent. max_min then holds everybody to "
        "that user's rate. Leave such users out with min_gain_db, or use max_product.",
        "capped": "max_min raises the least SINR by less than the sampling error of the fading "
        "blocks, as when the weakest user's own signal fades. It still brings all others down to "
        "that SINR, so the least rate can come out below that of equal powers. Raise realisations, "
        "which shrinks the loss as their square root, or use max_product.",
    }
    return [
        f"In {'most' if share > 0.5 else 'under 5%' if share < 0.05 else '5% to half'} of the "
        f"drops, {texts[fault]} The drops' variable {fault} marks them."
        for fault, share in shares.items()
        if share
    ]


def bias_notices(case: Case, margin: float) -> list[str]:
    """`margin` is half the 95% interval of the mean rate."""
    nats = (_BIAS_OF_A_LONE_USER if case.users == 1 else _BIAS) / case.realisations
    bias = case.network.rate_factor(case.users) * nats / math.log(2)
    if not BOUND.chosen(case.options).is_biased or bias <= margin or has_exact_moments(case):
        return []
    return [
        f"At {case.realisations:,} realisations the hardening bound is biased upward, by about "
        f"{14 / case.realisations:.2g}% on the paper's network. Here the bias can exceed the 95% "
        "interval. Raise realisations: it falls in proportion."
    ]
