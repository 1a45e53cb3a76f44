"""What a reader should know before trusting a case's numbers."""

from collections.abc import Container, Mapping

import numpy as np

from pilotlab.model.array_types import adjoint
from pilotlab.model.case import USUAL_METRICS, Case
from pilotlab.numerics import kernels
from pilotlab.numerics.streams import stream
from pilotlab.simulation.channels.radio import (
    spans_frequencies,
)
from pilotlab.simulation.codes import SAME_CODE, pilots_sent, squared_overlaps
from pilotlab.simulation.deployment.interface import Deployment
from pilotlab.simulation.estimation.gains import FROM_Y_ALONE, GAINS
from pilotlab.simulation.fitting.powers import NO_SIGNAL_DB
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.schemes import nulling_zf
from pilotlab.simulation.scenarios.geometry import SCENARIO

_TRIALS = 3
_PLAUSIBLE_SNR_DB, _SNR_OF_UNSET_NOISE_DB = (-20, 80), (-10, 60)
UNCONVERGED_DETECTOR = (
    "the detector ml stopped at its limit of sweeps before it had converged, so its scores may "
    "not be those of a maximum of the likelihood."
)
# What can go wrong in a drop, by the variable that marks it.
FAULTS = {
    "unconverged": "the solver for the powers did not converge, so they are within the budgets "
    "but may not be the best.",
    "starved": f"a user has almost no signal: its SINR stays below −{-NO_SIGNAL_DB} dB even "
    "with its cell's whole budget and all other beams silent. max_min then holds everybody to "
    "that user's rate. Leave such users out with min_gain_db, or use max_product.",
    "detector_unconverged": UNCONVERGED_DETECTOR,
}


def _beams_depend_on_the_fit(parts: Parts) -> bool:
    case, codebook = parts.case, parts.materials.codes
    if case.options.stored.get(GAINS.name) not in FROM_Y_ALONE:
        return False
    if (
        case.metrics == USUAL_METRICS
        and parts.scheme.form is nulling_zf
        and case.users == case.network.pilot_length
    ):
        # Group a is then the own users, and the fit enters only as P·Ĝ·Pᴴ, or not at all.
        beta, gram = case.options[BETA], adjoint(codebook.fixed.codes) @ codebook.fixed.codes
        is_unitary = np.allclose(gram, np.eye(gram.shape[-1]), atol=1e-6)
        return beta != 1 and not (beta == 0 and is_unitary)
    return True


def _gains_are_identifiable(parts: Parts) -> bool:
    """Whether the fit, given the exact covariance of Y, finds made-up gains in most drops.

    For a built-in scheme, the sum over the users of a shared code is enough.
    """
    case, codebook, known = parts.case, parts.materials.codes.fixed.codes, parts.observer.codes
    (cells, _, codes), rng = codebook.shape, stream(0, "identifiable")
    order = rng.random((_TRIALS, cells, max(codes, known))).argsort()[..., :known] % codes
    overlaps = squared_overlaps(pilots_sent(codebook[None], order))
    is_used = np.tile(np.arange(known) < case.users, cells)
    gains = is_used * (1 + rng.random((_TRIALS, 1, len(is_used))))
    allowed = is_used | (np.arange(len(is_used)) >= known)  # station 0 knows its own idle codes
    errors = kernels.nnls.solve(overlaps[:, None], gains @ overlaps, allowed[None]) - gains
    if case.own.keys().isdisjoint({"scheme", "estimator"}):
        errors = errors @ (overlaps > SAME_CODE)
    return bool(np.median(np.abs(errors).max(axis=-1)) < 0.01)


def _gain_notices(parts: Parts) -> list[str]:
    if not _beams_depend_on_the_fit(parts) or _gains_are_identifiable(parts):
        return []
    return [
        "The users' gains are not identifiable from these pilots, and the estimates depend on "
        "them, so the results rest on an arbitrary one of many equally good fits. Set gains to "
        "map, whose prior settles them, or use fewer users."
    ]


def measures_downlink(case: Case) -> bool:
    return case.options.stored.get(LINK.name) == "downlink"


def absurd_snr(case: Case, deployment: Deployment, unset: Container[str] = ()) -> str | None:
    """Describe the noises of a case that do not suit its gains, if it reads any such.

    The paper's noise suits gains near 10⁻², and a real network's are near 10⁻¹⁰. If some noises are
    `unset`, only those are judged, and more strictly.
    """
    gain_db, absurd = 10 * np.log10(deployment.usual_gain), {}
    low, high = _SNR_OF_UNSET_NOISE_DB if unset else _PLAUSIBLE_SNR_DB
    for link in ("uplink", "downlink") if measures_downlink(case) else ("uplink",):
        snr_db = gain_db - 10 * np.log10(getattr(case.network, f"{link}_noise"))
        if not low < snr_db < high and (not unset or f"{link}_noise" in unset):
            absurd[link] = snr_db
    if not absurd:
        return None
    snrs = " and ".join(f"{snr_db:.0f} dB on the {link}" for link, snr_db in absurd.items())
    keys = " and ".join(f"network.{link}_snr_db" for link in absurd)
    noise = "the paper's noise" if unset else "your noise"
    return (
        f"The median serving gain is about {gain_db:.0f} dB, so {noise} gives an absurd SNR: "
        f"{snrs}. Set {keys} to your transmit power over the noise; {10 - gain_db:.0f} would "
        "give 10 dB."
    )


def _map_notices(parts: Parts) -> list[str]:
    network, gain_map, found = parts.case.network, parts.materials.gain_map, []
    has_distances = not gain_map or (gain_map.has_bearings and gain_map.bearing_deg is None)
    is_delayed = spans_frequencies(network) and not (gain_map and gain_map.has_subcarriers)
    if is_delayed and not (has_distances or parts.channel_model.fading.is_traced):
        found.append(
            "The gain map gives no distances, so a user's signal reaches all stations at once. "
            "For them, give x, y, station_x and station_y, and no bearing_deg."
        )
    # The gains of a scenario or a set-up function were not known when the config was checked.
    source = parts.drop_source
    if (network[SCENARIO] or source.set_up) and (
        absurd := absurd_snr(parts.case, source.deployment)
    ):
        found.append(absurd)
    return found


def case_notices(parts: Parts) -> list[str]:
    """Return the notices that follow from a case's settings, whatever its drops show."""
    return [*parts.notices, *_gain_notices(parts), *_map_notices(parts)]


def fault_notices(shares: Mapping[str, float]) -> list[str]:
    """`shares` has the share of the drops with each of the FAULTS."""
    return [
        f"In {'most' if share > 0.5 else 'under 5%' if share < 0.05 else '5% to half'} of the "
        f"drops, {FAULTS[fault]} The drops' variable {fault} marks them."
        for fault, share in shares.items()
        if share
    ]
