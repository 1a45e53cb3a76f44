"""The means over the fading of what the beams deliver: sampled, or exact for maximum ratio."""

import numpy as np

from pilotlab.model.array_types import Complex, Real, power
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.covariances.priors import Moments
from pilotlab.simulation.hardware.front_end import USER_EVM, is_distorting
from pilotlab.simulation.measures.bounds import BOUNDS, Reception, none
from pilotlab.simulation.measures.distortion import impaired, station_share
from pilotlab.simulation.measures.outcome import Control, Measure, Outcome, Results
from pilotlab.simulation.measures.rate import rate_variables
from pilotlab.simulation.power.beam_statistics import BeamStatistics


def sampled_moments(outcome: Outcome) -> Results:
    """With hardware, `distortion` is the mean power that the antennas' amplifiers add to each."""
    channels, beams, extra = outcome.blocks.data_channels, outcome.beams.vectors, {}
    energies = column_power(beams)
    if is_distorting(outcome.control.case.network):
        found = impaired(outcome)
        channels, beams = found.channels, found.effective_beams
        spread = (power(beams).mT @ found.channel_powers.mT).sum(axis=0, keepdims=True)
        extra["distortion"], energies = station_share(outcome.control) * spread, column_power(beams)
        if found.converters:
            energies += (found.converters[1] @ power(found.beams))[:, :, 0] / outcome.control.noise
    amplitude, second = kernels.clusters.moments(channels, beams)
    return Moments(amplitude[None], second[None], energies.sum(axis=0)[None])._asdict() | extra


def exact_moments(links: Links, control: Control) -> Results:
    amplitude, second, energy = links.matched_moments
    weights = np.ones(1) if control.weights is None else control.weights[:, links.stations]
    weighted = Moments(
        amplitude * weights[..., None], second * power(weights)[..., None], energy * power(weights)
    )
    return weighted._asdict() | {"estimate_energy": energy}


def beam_statistics(
    mean: Complex, variance: Real, energy: Real, distortion: Real, control: Control
) -> BeamStatistics:
    """Return the terms of the SINRs, from the moments of each user's beam, (…, N) at each user.

    Only the bound hardening counts the fading of a user's own signal as interference.
    """
    mean, variance, distortion = (v.reshape(-1, v.shape[-1]) for v in (mean, variance, distortion))
    is_own, is_uplink = np.eye(len(mean), dtype=bool), control.link.is_uplink
    noises = control.noise * (energy.reshape(-1, 1) + 1e-300 if is_uplink else 1)
    useful = is_own * (power(mean) + variance * (control.bound is not BOUNDS["hardening"])) / noises
    rest = np.where(
        is_own, variance * (control.bound is BOUNDS["hardening"]), power(mean) + variance
    )
    rest, is_sending = (rest + distortion) / noises, control.drop.is_sending[0]
    return BeamStatistics(
        useful.diagonal() * is_sending,
        (rest.T if is_uplink else rest) * is_sending[:, None],
        1 if is_uplink else control.case.users,
    )


def statistics_of_slots(measured: Results, control: Control) -> BeamStatistics:
    """A user's access points fade independently, so their variances add."""
    amplitude, second, energy = (measured[name][0] for name in Moments._fields)
    mean, variance, energy = map(
        control.drop.service.summed, (amplitude, (second - power(amplitude)).clip(min=0), energy)
    )
    distortion = control.case.network[USER_EVM] ** 2 * (power(mean) + variance)
    if "distortion" in measured:
        distortion += control.drop.service.summed(measured["distortion"][0])
    return beam_statistics(mean, variance, energy, distortion, control)


def exact_rates(measured: Results, control: Control) -> Results:
    """Return the hardening bound, and split the mean powers behind it."""
    statistics, case = statistics_of_slots(measured, control), control.case
    powers = (
        control.user_powers if control.downlink_power is None else control.downlink_power
    ).ravel()
    cell = np.arange(len(powers)) // case.users
    heard = powers[:, None] * statistics.interference
    own_cell, other_cell = (
        (heard * mask).sum(axis=0) for mask in (cell[:, None] == cell, cell[:, None] != cell)
    )
    parts = np.stack([powers * statistics.signal, own_cell, other_cell], -1).reshape(
        1, 1, -1, case.users, 3
    )
    received = Reception(parts, np.ones(1))
    return rate_variables(
        none(received, case.network), received, np.zeros(parts.shape[:3], bool), case
    )


EXACT_RATE = Measure(exact_moments, finish=exact_rates, is_exact=True)
