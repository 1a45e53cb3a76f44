"""Give each downlink beam its power, for a whole drop.

A policy that needs the beams' statistics measures them on fading blocks of its own. Powers that
were fitted to the blocks that are scored would look better than they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Integer, Real, power
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.execution.batches import fading_blocks
from pilotlab.simulation.execution.sharing import SharedSteps
from pilotlab.simulation.measures.outcome import Outcome, Results
from pilotlab.simulation.power.beam_statistics import BeamStatistics
from pilotlab.simulation.power.downlink import (
    DOWNLINK_POWER,
    NO_SIGNAL_DB,
    POWER_EXPONENT,
    fits_powers,
    powers_by_gain,
)
from pilotlab.simulation.prepared import PreparedCase, with_fitting_blocks
from pilotlab.simulation.records import Drop
from pilotlab.simulation.steps import simulate_drop

FAULTS = ("unconverged", "starved", "capped")
# The sampling error of the least SINR, times the square root of the fading blocks. docs/power.md
# has the method.
_SAMPLING_ERROR = 2
_MOST_STATISTICS = 20_000_000  # of all curves that take a drop's fading blocks together


@dataclass(frozen=True)
class Allocation:
    """One curve's powers in some drops, and what went wrong in each. A shard stores these."""

    downlink_power: Real | None = None  # (D, J, K); None if they are equal
    unconverged: Integer | None = None  # (D,), 0 or 1
    starved: Integer | None = None  # likewise: under max_min, by a user with almost no signal
    capped: Integer | None = None  # likewise: max_min gains less than its sampling error


def _sums(outcome: Outcome) -> Results:
    """Over a batch's fading blocks: each beam's amplitude at its own user, and its power at all."""
    amplitudes = outcome.amplitudes()
    delivered = column_power(amplitudes.reshape(len(amplitudes), -1))
    own = outcome.in_own_cell(amplitudes).diagonal(0, 2, 3).sum(axis=0)
    return {"own": own, "delivered": delivered.reshape(amplitudes.shape[1:])}


def measure_beams(
    prepared_cases: Sequence[PreparedCase], drop: Drop, number: int
) -> list[BeamStatistics]:
    """Return each case's statistics in drop `number`. Cases with the same beams share theirs."""
    case = with_fitting_blocks(prepared_cases[0].case)
    distinct = {p.beam_key: p for p in prepared_cases}
    shape = len(distinct), case.network.cells, case.users
    own_sums, power_sums = np.zeros(shape, complex), np.zeros((*shape, shape[1] * shape[2]))
    for _, batch in fading_blocks(prepared_cases[0], drop, number, is_fitting=True):
        for n, prepared in enumerate(distinct.values()):
            for part in batch.parts_for(prepared):
                sums = simulate_drop(SharedSteps(prepared, part), [_sums])
                stations = slice(part.first, part.first + len(sums["own"]))
                own_sums[n, stations] += sums["own"]
                power_sums[n, stations] += sums["delivered"]
    noise, found = case.network.downlink_noise_for(case.users), {}
    for key, own_sum, power_sum in zip(distinct, own_sums, power_sums, strict=True):
        signal = power(own_sum.ravel() / case.realisations) / noise
        delivered = power_sum.reshape(len(signal), -1) / (case.realisations * noise)
        found[key] = BeamStatistics(signal, (delivered - np.diag(signal)).clip(min=0), case.users)
    return [found[prepared.beam_key] for prepared in prepared_cases]


def _before_fitting(prepared: PreparedCase, drops: Drop) -> Allocation:
    case, count = prepared.case, len(drops.order)
    if fits_powers(case.options):
        powers = np.ones((count, case.network.cells, case.users))
        return Allocation(powers, *np.zeros((len(FAULTS), count), np.int8))
    if exponent := case.options[POWER_EXPONENT]:
        return Allocation(powers_by_gain(drops.links.own_gains, exponent))
    return Allocation()


def _fit(prepared: PreparedCase, statistics: BeamStatistics, into: Allocation, drop: int) -> None:
    options = prepared.case.options
    solve = DOWNLINK_POWER.chosen(options).run
    assert solve and into.downlink_power is not None
    assert into.unconverged is not None and into.starved is not None and into.capped is not None
    solution = solve(statistics)
    into.downlink_power[drop] = solution.powers.reshape(-1, statistics.users)
    into.unconverged[drop] = not solution.has_converged
    if options[DOWNLINK_POWER] == "max_min":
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
    fitted = [n for n, prepared in enumerate(prepared_cases) if fits_powers(prepared.case.options)]
    at_once = max(_MOST_STATISTICS // drops.links.gains.shape[-1] ** 2, 1)
    numbers = range(max(first, wanted.start), min(first + len(drops.order), wanted.stop))
    for turn in (fitted[start : start + at_once] for start in range(0, len(fitted), at_once)):
        for number in numbers:
            alone = drops.repeated(number - first, 1)
            measured = measure_beams([prepared_cases[n] for n in turn], alone, number)
            for n, statistics in zip(turn, measured, strict=True):
                _fit(prepared_cases[n], statistics, allocations[n], number - first)
    return allocations
