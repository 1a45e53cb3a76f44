"""The metric `rate`."""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.simulation.measures.bounds import BOUND, ReceivedPowers, needs_true_estimates
from pilotlab.simulation.measures.links import LINK, estimated_sinr, link_noise
from pilotlab.simulation.measures.outcome import Outcome, Results
from pilotlab.simulation.precoding.schemes import scales_by_mean_energy
from pilotlab.simulation.records import Drop


def require_one_power(outcome: Outcome) -> None:
    if outcome.drop.links.data_powers is not None:
        raise PilotlabError(
            f"bound = {outcome.case.options[BOUND]} on the uplink needs pilots and data at one "
            "power, and your function gives two. Use the bound hardening, or none."
        )


def received_powers(outcome: Outcome) -> Results:
    """Return the fields of `ReceivedPowers`, from the beams of these stations."""
    case, first, beams = outcome.case, outcome.channels.first, outcome.beams
    assert beams is not None
    noise, amplitudes = link_noise(case.network, case.users, case.options), outcome.amplitudes()
    is_scaled, is_uplink = scales_by_mean_energy(case.options), case.options[LINK] == "uplink"
    if is_scaled and not is_uplink:  # the drop's powers then include the mean energies
        amplitudes = amplitudes * np.asarray(beams.norms)[..., None]
    if (sent := outcome.drop.beam_powers) is not None:
        amplitudes = amplitudes * np.sqrt(sent[:, outcome.channels.stations])[..., None]
    powers = LINK.chosen(case.options).run(amplitudes, first) / noise
    if outcome.detection:  # a missed user's beam is a false alarm's, and so only disturbs it
        own = powers.reshape(3, len(amplitudes), -1, case.users)[:, :, outcome.channels.stations]
        lost = own[0] * outcome.detection.missed
        own[0], own[1] = own[0] - lost, own[1] + lost
    deficient = np.zeros(amplitudes.shape[:2], bool)
    found = {
        "powers": powers.reshape(3, len(amplitudes), -1, case.users).transpose(1, 2, 3, 0),
        "deficient": deficient if beams.rank_deficient is None else beams.rank_deficient,
    }
    if BOUND.chosen(case.options).needs_moments:
        found["amplitudes"] = outcome.in_own_cell(amplitudes) / np.sqrt(noise)
    if is_scaled and is_uplink:
        found["norms"] = np.asarray(beams.norms)
    if needs_true_estimates(case.options):
        require_one_power(outcome)
        best = outcome.air.best_estimate().of_all
        believed = outcome.air.transmit(beams, best.channels)
        found["estimated_sinr"] = estimated_sinr(
            believed, best.errors(), beams.vectors, first, noise
        )
    return found


def rates(measured: Results, case: Case, drop: Drop) -> Results:
    others = map(measured.get, ("amplitudes", "estimated_sinr", "norms"))
    received = ReceivedPowers(
        np.moveaxis(measured["powers"], -1, 0), measured["deficient"], *others
    )
    sinr = BOUND.chosen(case.options).run(received, case.network, case.options)
    return rate_variables(sinr, received, case)


def rate_variables(sinr: Real, received: ReceivedPowers, case: Case) -> Results:
    deficient = received.deficient
    if not np.isfinite(sinr).all():
        raise ArithmeticError("a scheme gave a SINR that is not finite")
    share = deficient.mean(axis=1) if case.realisations > 1 else np.int8(deficient[:, 0])
    return {
        "sinr": sinr,
        "rate": case.network.rate_factor(case.users) / np.log(2) * np.log1p(sinr),
        "power_share": received.shares(),
        "power_level": received.levels_db(),
        "rank_deficient": share,
    }
