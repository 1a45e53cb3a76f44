"""Give each downlink beam its power, for a whole drop.

A policy that needs the beams' statistics measures them on fading blocks of its own. Powers that
were fitted to the blocks that are scored would look better than they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Integer, Real, power
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.batches import Placement, fading_blocks
from pilotlab.simulation.power.beam_statistics import BeamStatistics
from pilotlab.simulation.power.downlink import (
    DOWNLINK_POWER,
    NO_SIGNAL_DB,
    POWER_EXPONENT,
    fits_powers,
    powers_by_gain,
)
from pilotlab.simulation.prepared import PreparedCase, with_fitting_blocks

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


def measure_beams(
    prepared_cases: Sequence[PreparedCase], placement: Placement, number: int
) -> list[BeamStatistics]:
    """Of drop `number`, which is the only one in the placement."""
    case = with_fitting_blocks(prepared_cases[0].case)
    shape = len(prepared_cases), case.network.cells, case.users
    own_sums, power_sums = np.zeros(shape, complex), np.zeros((*shape, shape[1] * shape[2]))
    for _, batch in fading_blocks(prepared_cases[0], placement, number, is_fitting=True):
        for prepared, own_sum, power_sum in zip(prepared_cases, own_sums, power_sums, strict=True):
            seen = batch.seen_by(prepared)
            amplitudes = seen.amplitudes(prepared.scheme, prepared.case.options)
            own = np.take_along_axis(amplitudes, seen.informed.own[None, ..., None], axis=-1)
            own_sum[batch.stations] += own[..., 0].sum(axis=0)
            delivered = column_power(amplitudes.reshape(len(amplitudes), -1))
            power_sum[batch.stations] += delivered.reshape(amplitudes.shape[1:])
    noise, found = case.network.downlink_noise_for(case.users), []
    for own_sum, power_sum in zip(own_sums, power_sums, strict=True):
        signal = power(own_sum.ravel() / case.realisations) / noise
        delivered = power_sum.reshape(len(signal), -1) / (case.realisations * noise)
        found.append(BeamStatistics(signal, (delivered - np.diag(signal)).clip(min=0), case.users))
    return found


def _before_fitting(prepared: PreparedCase, placement: Placement) -> Allocation:
    case, drops = prepared.case, len(placement.order)
    if fits_powers(case.options):
        powers = np.ones((drops, case.network.cells, case.users))
        return Allocation(powers, *np.zeros((len(FAULTS), drops), np.int8))
    if exponent := case.options[POWER_EXPONENT]:
        return Allocation(powers_by_gain(placement.links.own_gains, exponent))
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
    prepared_cases: Sequence[PreparedCase], placement: Placement, first: int, wanted: range
) -> list[Allocation]:
    """For the placement's drops, which count from `first`. Only the wanted ones are fitted."""
    allocations = [_before_fitting(prepared, placement) for prepared in prepared_cases]
    fitted = [n for n, prepared in enumerate(prepared_cases) if fits_powers(prepared.case.options)]
    at_once = max(_MOST_STATISTICS // placement.links.gains.shape[-1] ** 2, 1)
    numbers = range(max(first, wanted.start), min(first + len(placement.order), wanted.stop))
    for turn in (fitted[start : start + at_once] for start in range(0, len(fitted), at_once)):
        for number in numbers:
            alone = placement.repeated(number - first, 1)
            measured = measure_beams([prepared_cases[n] for n in turn], alone, number)
            for n, statistics in zip(turn, measured, strict=True):
                _fit(prepared_cases[n], statistics, allocations[n], number - first)
    return allocations
