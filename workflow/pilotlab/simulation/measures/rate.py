"""The metric `rate`, from the amplitudes that the beams deliver in each fading block."""

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.detection.belief import Belief
from pilotlab.simulation.hardware.front_end import USER_EVM, is_distorting
from pilotlab.simulation.measures.bounds import BOUND, Reception
from pilotlab.simulation.measures.distortion import delivered_with_distortion
from pilotlab.simulation.measures.links import uplink
from pilotlab.simulation.measures.outcome import Control, Outcome, Results
from pilotlab.simulation.measures.places import along_the_axes, by_place, data_weights
from pilotlab.simulation.precoding.schemes import Beams

_TINY = 1e-300  # for the energy of a beam to a user without any link


def _amplitudes(beams: Beams, blocks: Blocks, belief: Belief) -> Complex:
    return belief.service.amplitudes(blocks.data_channels, beams.vectors)


def delivered(outcome: Outcome) -> Results:
    """Return each user's beam's amplitude at every user, (B, cell, K, N), and its energy."""
    if is_distorting(outcome.control.case.network):
        return delivered_with_distortion(outcome)
    return {
        "amplitudes": outcome.once(_amplitudes, outcome.beams, outcome.blocks, outcome.belief),
        "energies": outcome.belief.service.summed(column_power(outcome.beams.vectors)) + _TINY,
    }


def _in_cell(amplitudes: Complex, cells: Integer) -> Complex:
    """Keep what these cells' beams deliver to their own users; (B, cell, beam, user)."""
    by_cell = amplitudes.reshape(*amplitudes.shape[:3], -1, amplitudes.shape[2])
    return by_cell[:, np.arange(len(cells)), :, cells].swapaxes(0, 1)


def reception(
    control: Control,
    amplitudes: Complex,
    energies: Real,
    distortions: Complex | None = None,
    first: int = 0,
) -> Results:
    """Return the fields of a `Reception`, from the beams of the cells from `first` on."""
    (blocks, count, users, _), link, bound = amplitudes.shape, control.link, control.bound
    cells, of_users = first + np.arange(count), control.user_powers
    of_beams = np.full(energies.shape, 1 / control.noise)
    if control.downlink_power is not None:
        of_beams *= control.downlink_power[:, cells]
    if not link.is_uplink and control.drop.pilot_powers is not None:  # a silent user gets no beam
        of_beams *= control.drop.is_sending.reshape(len(control.drop), -1, users)[:, cells]
    found = {
        "powers": link.run(amplitudes, of_beams, of_users, first).reshape(blocks, -1, users, 3),
        "noise": energies if link.is_uplink else np.ones_like(energies),
    }
    if distortions is not None:
        parts = link.run(distortions, of_beams, of_users, first)
        found["distortion"] = parts.sum(axis=-1).reshape(blocks, -1, users)
    if bound.uses_the_mean or bound.estimates:
        in_cell = _in_cell(amplitudes, cells)
        scales = np.sqrt(of_beams * of_users.reshape(len(of_users), -1, users)[:, cells])
        found["own"] = in_cell.diagonal(0, 2, 3) * scales
        if bound.estimates and not link.is_uplink:
            found["in_cell"] = in_cell * scales[..., None]
    return found


def _as_estimated(outcome: Outcome, first: int) -> Results:
    """Return ĥₙ·v, and Σ_{m≠n} |ĥₘv|² + vᴴ(Σ Cₘ + σ²I)v, in units of the noise; (B, cell, K)."""
    control, beams, estimate = outcome.control, outcome.beams.vectors, outcome.true_estimate()
    service, (channels, residual) = estimate.observation.service, estimate.of_all
    everyone, network = np.ones((1, channels.shape[2]), bool), control.case.network
    errors = residual(everyone, ~everyone, slice(None)).along(beams)
    noise: Real | float = control.noise
    if is_distorting(network):
        noise = outcome.blocks.links.front_end_at(control.user_powers, control.noise).white_noise
    unknown = service.summed(errors.clip(min=0) + noise * column_power(beams))

    amplitudes, cells = service.amplitudes(channels, beams), first + np.arange(unknown.shape[1])
    parts = uplink(amplitudes, np.ones(unknown.shape), 1.0 * everyone, first)
    parts = parts.reshape(len(parts), -1, unknown.shape[2], 3)[:, cells]
    rest = network[USER_EVM] ** 2 * parts[..., 0] + parts[..., 1] + parts[..., 2] + unknown
    return {
        "estimated_own": _in_cell(amplitudes, cells).diagonal(0, 2, 3) / np.sqrt(control.noise),
        "estimated_rest": rest / control.noise + _TINY,
    }


def received_powers(outcome: Outcome) -> Results:
    control, first = outcome.control, outcome.blocks.links.stations[0]
    found = reception(control, **delivered(outcome), first=first)
    own = found["powers"][:, first : first + found["noise"].shape[1]]
    # A missed user's beam is a false alarm's, and so only disturbs it.
    lost = own[..., 0] * outcome.belief.missed
    own[..., 0], own[..., 1] = own[..., 0] - lost, own[..., 1] + lost
    if control.bound.estimates and control.link.is_uplink:
        if control.uplink_data_power is not None:
            raise PilotlabError(
                f"bound = {control.case.options[BOUND]} on the uplink needs pilots and data at one "
                "power, and your function gives two. Use the bound hardening, or none."
            )
        found |= _as_estimated(outcome, first)
    return found | {"deficient": np.broadcast_to(outcome.beams.rank_deficient, own.shape[:2])}


def rate_variables(sinr: Real, received: Reception, deficient: Boolean, case: Case) -> Results:
    """Add the mean share of each of the POWER_PARTS in a user's received power, and its mean level.

    That is 10·log₁₀(1 + power/noise). A plain mean would be ruled by the user nearest to a station.
    """
    if not np.isfinite(sinr).all():
        raise ArithmeticError("a scheme gave a SINR that is not finite")
    parts = received.over_noise.reshape(3, len(sinr), -1)
    weights = 1 / parts.shape[-1] / (parts.sum(axis=0) + 1)
    return {
        "sinr": sinr,
        "rate": case.network.rate_factor(case.users) / np.log(2) * np.log1p(sinr),
        "power_share": np.column_stack([*np.vecdot(parts, weights), weights.sum(axis=1)]),
        "power_level": np.column_stack(
            [*10 * np.log10(1 + parts).mean(axis=-1), np.zeros(len(sinr))]
        ),
        "rank_deficient": deficient.mean(axis=1)
        if case.realisations > 1
        else np.int8(deficient[:, 0]),
    }


def _rates_as_they_are(measured: Results, control: Control) -> Results:
    received, case = Reception.of(measured), control.case
    return rate_variables(
        control.bound.run(received, case.network), received, measured["deficient"], case
    )


def rates(measured: Results, control: Control) -> Results:
    """On a grid each place has its own bound, and the rate is their mean over the data's places."""
    if not control.case.network.grid:
        return _rates_as_they_are(measured, control)
    found = _rates_as_they_are(by_place(measured, control), control)
    weights = data_weights(control.drop)
    found["sinr"] = np.log1p(found["sinr"])
    means = {name: np.average(values, 0, weights, keepdims=True) for name, values in found.items()}
    means["sinr"] = np.expm1(means["sinr"])
    return means | along_the_axes("rate", found["sinr"] / np.log(2), control.drop)
