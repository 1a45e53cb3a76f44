"""The metric `rate` in a cell-free network. docs/reference/cell-free.md has the formulas.

Beams keep their scale, so powers and weights follow from means over all of a drop's fading blocks.
Those means are `MEANS`: each batch of blocks gives its part, and the loop adds the parts up.
It takes them once on fitting blocks, for the weights and powers, and once on those that are scored.
"""

from collections.abc import Sequence

import numpy as np

from pilotlab.model.array_types import Complex, Real, join_parts, power
from pilotlab.model.case import Case
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.assignment.clusters import Clusters
from pilotlab.simulation.estimation.access_points import AccessPoints
from pilotlab.simulation.measures import bounds
from pilotlab.simulation.measures.bounds import (
    BOUND,
    ReceivedPowers,
    needs_true_estimates,
    without_bias,
)
from pilotlab.simulation.measures.links import LINK, link_noise
from pilotlab.simulation.measures.outcome import Outcome, Results
from pilotlab.simulation.measures.rate import rate_variables, require_one_power
from pilotlab.simulation.power import cell_free as powers
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.power.max_min import max_min
from pilotlab.simulation.power.uplink import fits_data_powers
from pilotlab.simulation.precoding.cell_free import WEIGHTS, is_distributed
from pilotlab.simulation.records import Drop

MEANS = ("mean_amplitude", "mean_power", "mean_energy", "mean_estimate_energy")
_TINY = 1e-300  # for the energy of a beam to a user without any link


def _data_over_pilot(drop: Drop, case: Case) -> Real:
    """The channels have the pilots' powers in them. Return each user's factor that corrects it."""
    pilots = drop.links.uplink_powers
    data = drop.links.data_powers if case.options[LINK] == "uplink" else np.ones((1, 1))
    return np.ones(case.users) if pilots is None or data is None else data[0] / pilots[0]


def _joint_amplitudes(channels: Complex, beams: Complex, clusters: Clusters) -> Complex:
    """Return each beam's amplitude at each user; (D, beam, user)."""
    sums = kernels.clusters.joint_amplitudes(channels, beams, clusters.users, clusters.is_filled)
    return join_parts(*np.moveaxis(sums[..., : channels.shape[2]], 2, 0))


def _parts(heard: Real, unknown: Real | float = 0) -> Real:
    """From powers [block, user, sender] to signal and interference, as one cell's; (D, 1, K, 3)."""
    others = (heard * (1 - np.eye(heard.shape[-1]))).sum(axis=-1) + unknown
    return np.stack([heard.diagonal(0, 1, 2), others, 0 * others], axis=-1)[:, None]


def energies(outcome: Outcome) -> Results:
    """Return this batch's part of the mean energy of each slot's beam, and of its estimate."""
    assert outcome.beams is not None
    sums = {"mean_energy": column_power(outcome.beams.vectors).sum(axis=0)}
    if outcome.case.options[DOWNLINK_POWER] == "by_estimate":
        estimated = power(outcome.estimate.own_channels).sum(axis=(0, 3))
        sums["mean_estimate_energy"] = outcome.estimate.observation.clusters.in_slots(estimated)
    return {name: values / outcome.case.realisations for name, values in sums.items()}


def _by_estimates(outcome: Outcome, beams: Complex, noises: Real) -> Real:
    """Return the terms of the uplink's bound `estimate`."""
    require_one_power(outcome)
    case, clusters = outcome.case, outcome.estimate.observation.clusters
    best = outcome.air.best_estimate().of_all
    errors = best.errors_among(np.ones(case.users, bool), case.network.antennas)
    applied = errors * beams if errors.shape[-1] == 1 else errors @ beams
    unknown = clusters.summed(np.vecdot(beams.mT, applied.mT).real.transpose(1, 2, 0)).T
    believed = power(_joint_amplitudes(best.channels, beams, clusters))
    return _parts(believed / noises[..., None], unknown / noises)


def _of_whole_beams(outcome: Outcome, beams: Complex) -> Results:
    """Measure beams whose access points add up coherently, block by block."""
    case, clusters = outcome.case, outcome.estimate.observation.clusters
    bound, is_uplink = BOUND.chosen(case.options), case.options[LINK] == "uplink"
    noises, found = np.full((1, 1), link_noise(case.network, case.users, case.options)), {}
    if is_uplink:
        noises = noises * clusters.summed(column_power(beams).transpose(1, 2, 0)).T + _TINY
    if needs_true_estimates(case.options):
        found["powers"] = _by_estimates(outcome, beams, noises)
        if not bound.uses_the_mean:
            return found
    amplitudes = _joint_amplitudes(outcome.channels.data, beams, clusters)
    if bound.needs_moments:
        sums = {"mean_amplitude": amplitudes.sum(axis=0), "mean_power": power(amplitudes).sum(0)}
        return found | {name: values / case.realisations for name, values in sums.items()}
    heard = power(amplitudes) * _data_over_pilot(outcome.drop, case)
    parts = _parts((heard if is_uplink else heard.mT) / noises[..., None])
    if outcome.detection:
        parts[..., 0] *= ~outcome.detection.missed
    return {"powers": parts}


def measure(outcome: Outcome) -> Results:
    assert outcome.beams is not None
    case, beams = outcome.case, outcome.beams.vectors
    if (sent := outcome.drop.beam_powers) is not None:
        return _of_whole_beams(outcome, beams * np.sqrt(sent)[:, :, None])
    if not is_distributed(case.options):
        return energies(outcome) | _of_whole_beams(outcome, beams)
    is_filled = outcome.drop.clusters.is_filled
    sums = kernels.clusters.local_moments(outcome.channels.data, beams, is_filled)
    return energies(outcome) | {k: v / case.realisations for k, v in zip(MEANS, sums, strict=False)}


def exact_means(access_points: AccessPoints, drop: Drop, case: Case) -> Results:
    """Return the MEANS of distributed maximum ratio, which take no blocks, and their `fit`."""
    mean, variances, energy = access_points.matched_moments(drop.clusters.users)
    energy = energy * drop.clusters.is_filled
    means = dict(zip(MEANS, (mean, variances + power(mean), energy, energy), strict=True))
    return means | fit([means], drop, case) | {"is_exact": np.ones(1, bool)}


def add_means(total: Results, found: Results, span: slice, blocks: int) -> None:
    """Add the MEANS of a span of the blocks to those of its half, which is their first axis."""
    for name in found.keys() & MEANS:
        if name not in total:
            total[name] = np.zeros((2, *found[name].shape), found[name].dtype)
        total[name][int(span.start >= blocks // 2)] += found[name]


def _uplink_weights(means: Results, drop: Drop, case: Case) -> Complex:
    """Return the weights of large-scale fading decoding; (J, S)."""
    clusters, kind = drop.clusters, case.options[WEIGHTS]
    weights, sent = clusters.is_filled.astype(complex), _data_over_pilot(drop, case)
    for user in range(case.users if kind != "equal" else 0):
        stations = np.flatnonzero(clusters.serving[:, user])
        at = stations, clusters.slots[stations, user]
        counted = sent * (clusters.neighbours[user] | (kind == "optimal"))
        amplitudes, noises = means["mean_amplitude"][at], means["mean_energy"][at]
        own = means["mean_power"][at] @ counted + case.network.uplink_noise * noises + _TINY
        scaled = amplitudes / np.sqrt(own)[:, None]
        system = (scaled.conj() * counted) @ scaled.T
        np.fill_diagonal(system, 1 + 1e-14)
        weights[at] = np.linalg.solve(system, scaled[:, user].conj()) / np.sqrt(own)
    return weights


def downlink_scales(means: Results, drop: Drop, case: Case) -> Real:
    """Return each slot's power over its beam's mean energy; (J, S)."""
    clusters, energy, undone = drop.clusters, means["mean_energy"], _data_over_pilot(drop, case)
    gains = clusters.in_slots(drop.links.gains[0] * undone) * clusters.is_filled
    if not is_distributed(case.options):
        sent = powers.of_whole_beams(clusters, gains, energy)
    elif case.options[DOWNLINK_POWER] == "by_estimate":
        estimated = means["mean_estimate_energy"] * undone[clusters.users]
        sent = powers.in_proportion(estimated * clusters.is_filled)
    else:
        sent = powers.in_proportion(np.sqrt(gains))
    return np.asarray(np.divide(sent, energy, out=0 * sent, where=energy > 0))


def _slot_weights(means: Results, drop: Drop, case: Case) -> Complex:
    """Return the factor on each slot's beam (J, S), where the means are kept by access point."""
    if case.options[LINK] == "uplink":
        return _uplink_weights(means, drop, case)
    return np.asarray(np.sqrt(downlink_scales(means, drop, case)))


def _statistics(means: Results, weights: Complex, drop: Drop, case: Case) -> BeamStatistics:
    """Return the terms of the hardening bound, with the uplink's data at their usual powers."""
    clusters, is_uplink = drop.clusters, case.options[LINK] == "uplink"
    amplitudes = means["mean_amplitude"]
    spread = (means["mean_power"] - power(amplitudes)).clip(min=0)
    if amplitudes.ndim == 3:  # by access point. These fade independently, so their variances add.
        amplitudes = clusters.summed(weights[..., None] * amplitudes)
        spread = clusters.summed(power(weights)[..., None] * spread)
    scale = _data_over_pilot(drop, case) / link_noise(case.network, case.users, case.options)
    if is_uplink:
        scale = scale / (clusters.summed(power(weights) * means["mean_energy"]) + _TINY)[:, None]
    coherent = power(amplitudes) * scale
    disturbing = spread * scale + coherent * (1 - np.eye(case.users))
    return BeamStatistics(coherent.diagonal(), disturbing.T if is_uplink else disturbing, 1)


def whole_and_halves(parts: Results, blocks: int) -> list[Results]:
    """Return the MEANS over all blocks, and then over each half, from the two halves' parts."""
    means = {name: values for name, values in parts.items() if name in MEANS}
    shares = np.array([blocks // 2, blocks - blocks // 2]) / blocks
    halves = [{k: v[half] / shares[half] for k, v in means.items()} for half in (0, 1)]
    return [{name: values.sum(axis=0) for name, values in means.items()}, *halves]


def _max_min(whole: BeamStatistics, *halves: BeamStatistics) -> Solution:
    """Keep full powers, unless those fitted on each half of the blocks beat them on the other."""
    full = np.ones(len(whole.signal))
    for fitted, tried in zip(halves, reversed(halves), strict=True):
        if tried.sinr(max_min(fitted).powers).min() <= tried.sinr(full).min():
            return Solution(full)
    return max_min(whole)


def fit(means: Sequence[Results], drop: Drop, case: Case) -> Results:
    """Return the slots' weights and the data's powers, from exact or `whole_and_halves` means."""
    fitted = {"slot_weights": drop.clusters.is_filled.astype(complex)}
    if is_distributed(case.options):
        fitted["slot_weights"] = _slot_weights(means[0], drop, case)
    if fits_data_powers(case.options):
        solution = _max_min(*(_statistics(m, fitted["slot_weights"], drop, case) for m in means))
        fitted["uplink_data_power"] = solution.powers[None, None]
        fitted["unconverged"] = np.array([not solution.has_converged], np.int8)
    return fitted


def _hardening(measured: Results, case: Case, drop: Drop) -> tuple[Real, ReceivedPowers]:
    """Return the bound's SINR (1, 1, K), and the mean powers behind it."""
    weights = measured.get("slot_weights", drop.clusters.is_filled)
    sent = measured.get("uplink_data_power", np.ones(case.users)).ravel()
    is_exact = "is_exact" in measured
    means = [measured] if is_exact else whole_and_halves(measured, case.realisations)
    whole, *halves = (_statistics(each, weights, drop, case) for each in means)
    sinr = whole.sinr(sent)
    if halves:
        sinr = without_bias(sinr, np.array([half.sinr(sent) for half in halves]), axis=0)
    terms = sent * whole.signal, sent @ whole.interference, 0 * sent
    return sinr[None, None], _received(np.stack(terms, axis=-1)[None, None, None])


def _received(parts: Real) -> ReceivedPowers:
    """From (1, R, 1, K, 3)."""
    return ReceivedPowers(np.moveaxis(parts, -1, 0), np.zeros(parts.shape[:3], bool))


def rates(measured: Results, case: Case, drop: Drop) -> Results:
    """`measured` also has what `fit` has returned, if anything is fitted."""
    clusters, candidates = drop.clusters, []
    if "powers" in measured:
        received = _received(measured["powers"])
        candidates.append((bounds.none(received, case.network, case.options), received))
    if "mean_power" in measured:
        candidates.append(_hardening(measured, case, drop))
    found: Results = {
        name: measured[name] for name in ("uplink_data_power", "unconverged") if name in measured
    }
    antennas = case.network.antennas * clusters.serving.any(axis=1)
    shared = clusters.serving if is_distributed(case.options) else antennas
    found["shared_signals"] = shared.sum(dtype=float, keepdims=True).ravel()
    best = np.max([sinr for sinr, _ in candidates], axis=0)
    return found | rate_variables(best, candidates[0][1], case)
