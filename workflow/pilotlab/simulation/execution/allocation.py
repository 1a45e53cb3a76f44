"""Set the powers of a cellular drop's data: of each beam on the downlink, or of each user.

A policy that needs the beams' statistics measures them on fading blocks of its own. Powers that
were fitted to the blocks that are scored would look better than they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power
from pilotlab.model.case import Case
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.execution.batches import fading_blocks
from pilotlab.simulation.execution.sharing import SharedSteps
from pilotlab.simulation.measures.links import LINK, link_noise
from pilotlab.simulation.measures.outcome import Outcome, Results
from pilotlab.simulation.power.beam_statistics import BeamStatistics
from pilotlab.simulation.power.downlink import (
    DOWNLINK_POWER,
    NO_SIGNAL_DB,
    POWER_EXPONENT,
    fits_powers,
    powers_by_gain,
)
from pilotlab.simulation.power.max_min import max_min
from pilotlab.simulation.power.uplink import fits_data_powers
from pilotlab.simulation.precoding.schemes import scales_by_mean_energy
from pilotlab.simulation.prepared import PreparedCase, needs_fitting, with_fitting_blocks
from pilotlab.simulation.records import Drop
from pilotlab.simulation.steps import simulate_drop

FAULTS = ("unconverged", "starved", "capped")
# The sampling error of the least SINR, times the square root of the fading blocks.
# docs/reference/power.md has the method.
_SAMPLING_ERROR = 2
_MOST_STATISTICS = 20_000_000  # of all curves that take a drop's fading blocks together


@dataclass(frozen=True)
class Allocation:
    """One curve's powers in some drops, and what went wrong in each. A shard stores these."""

    downlink_power: Real | None = None  # (D, J, K); None if they are equal
    unconverged: Integer | None = None  # (D,), 0 or 1
    starved: Integer | None = None  # likewise: under max_min, by a user with almost no signal
    capped: Integer | None = None  # likewise: max_min gains less than its sampling error
    uplink_data_power: Real | None = None  # (D, J, K), if it is fitted
    beam_energy: Real | None = None  # (D, J, K): the mean, by which downlink beams are scaled

    def applied_to(self, drop: Drop) -> Drop:
        if (data := self.uplink_data_power) is not None:
            return replace(drop, links=replace(drop.links, data_powers=data.reshape(len(data), -1)))
        powers = self.downlink_power
        if self.beam_energy is not None:
            powers = (1 if powers is None else powers) / self.beam_energy
        return drop if powers is None else replace(drop, beam_powers=powers)


def _sums(outcome: Outcome) -> Results:
    """Over a batch's fading blocks: each beam's amplitude at its own user, and its power at all."""
    assert outcome.beams is not None
    amplitudes = outcome.amplitudes()
    norms = np.ones(amplitudes.shape[:3])
    if scales_by_mean_energy(outcome.case.options):
        amplitudes = amplitudes * (norms := norms * outcome.beams.norms)[..., None]
    delivered = column_power(amplitudes.reshape(len(amplitudes), -1)).reshape(amplitudes.shape[1:])
    own = outcome.in_own_cell(amplitudes).diagonal(0, 2, 3).sum(axis=0)
    return {"own": own, "delivered": delivered, "energy": (norms**2).sum(axis=0)}


def _statistics(case: Case, own: Complex, delivered: Real, energy: Real) -> BeamStatistics:
    """From the sums over all fading blocks."""
    blocks, energy = with_fitting_blocks(case).realisations, energy.ravel()
    scales = 1 / (energy * link_noise(case.network, case.users, case.options))
    signal = power(own.ravel()) / blocks * scales
    others = (delivered.reshape(len(signal), -1) * scales[:, None] - np.diag(signal)).clip(min=0)
    if case.options[LINK] == "uplink":
        return BeamStatistics(signal, others.T, 1)
    return BeamStatistics(signal, others, case.users, energy / blocks)


def measure_beams(
    prepared_cases: Sequence[PreparedCase], drop: Drop, number: int
) -> list[BeamStatistics]:
    """Return each case's statistics in drop `number`. Cases with the same beams share theirs."""
    keys = [(p.beam_key, p.case.options[LINK]) for p in prepared_cases]
    distinct, case = dict(zip(keys, prepared_cases, strict=True)), prepared_cases[0].case
    shape = len(distinct), case.network.cells, case.users
    totals = np.zeros(shape, complex), np.zeros((*shape, case.all_users)), np.zeros(shape)
    for _, batch in fading_blocks(prepared_cases[0], drop, number, is_fitting=True):
        for n, prepared in enumerate(distinct.values()):
            for part in batch.parts_for(prepared):
                sums = simulate_drop(SharedSteps(prepared, part), [_sums])
                for total, values in zip(totals, sums.values(), strict=True):
                    total[n, part.first : part.first + len(values)] += values
    found = {
        key: _statistics(prepared.case, *sums)
        for (key, prepared), *sums in zip(distinct.items(), *totals, strict=True)
    }
    return [found[key] for key in keys]


def _before_fitting(prepared: PreparedCase, drops: Drop) -> Allocation:
    case, count, options = prepared.case, len(drops.order), prepared.case.options
    if case.network.is_cell_free:  # whose powers follow from the blocks that are scored
        return Allocation()
    shape, faults = (count, case.network.cells, case.users), np.zeros((len(FAULTS), count), np.int8)
    if fits_data_powers(options):
        return Allocation(unconverged=faults[0], uplink_data_power=np.ones(shape))
    is_scaled = needs_fitting(case) and scales_by_mean_energy(options)
    energies = np.ones(shape) if is_scaled else None
    if fits_powers(options):
        return replace(Allocation(np.ones(shape), *faults), beam_energy=energies)
    exponent = options[POWER_EXPONENT]
    powers = powers_by_gain(drops.links.own_gains, exponent) if exponent else None
    return Allocation(powers, beam_energy=energies)


def _fit(prepared: PreparedCase, statistics: BeamStatistics, into: Allocation, drop: int) -> None:
    options, shape = prepared.case.options, (-1, prepared.case.users)
    if into.beam_energy is not None:
        into.beam_energy[drop] = np.reshape(statistics.energies, shape)
    solve = max_min if fits_data_powers(options) else DOWNLINK_POWER.chosen(options).run
    powers = into.downlink_power if into.uplink_data_power is None else into.uplink_data_power
    if not solve:
        return
    assert powers is not None and into.unconverged is not None
    solution = solve(statistics)
    powers[drop], into.unconverged[drop] = (
        solution.powers.reshape(shape),
        not solution.has_converged,
    )
    if options[DOWNLINK_POWER] == "max_min":
        assert into.starved is not None and into.capped is not None
        into.starved[drop] = statistics.best_sinr.min() < 10 ** (NO_SIGNAL_DB / 10)
        fitted, equal = (
            statistics.sinr(p) for p in (solution.powers, np.ones_like(solution.powers))
        )
        error = _SAMPLING_ERROR / np.sqrt(with_fitting_blocks(prepared.case).realisations)
        has_a_cost = solution.powers.min() < 1 / (1 + error)  # powers that stay equal lose nothing
        into.capped[drop] = has_a_cost and fitted.min() < equal.min() * (1 + error)


def allocate(
    prepared_cases: Sequence[PreparedCase], drops: Drop, first: int, wanted: range
) -> list[Allocation]:
    """For drops that count from `first`. Only the wanted ones are fitted."""
    allocations = [_before_fitting(prepared, drops) for prepared in prepared_cases]
    fitted = [n for n, prepared in enumerate(prepared_cases) if needs_fitting(prepared.case)]
    at_once = max(_MOST_STATISTICS // drops.links.gains.shape[-1] ** 2, 1)
    numbers = range(max(first, wanted.start), min(first + len(drops.order), wanted.stop))
    for turn in (fitted[start : start + at_once] for start in range(0, len(fitted), at_once)):
        for number in numbers:
            alone = drops.repeated(number - first, 1)
            measured = measure_beams([prepared_cases[n] for n in turn], alone, number)
            for n, statistics in zip(turn, measured, strict=True):
                _fit(prepared_cases[n], statistics, allocations[n], number - first)
    return allocations
