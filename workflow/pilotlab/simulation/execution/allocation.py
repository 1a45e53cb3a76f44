"""Set the powers of a cellular drop's data: of each beam on the downlink, or of each user.

A policy that needs the beams' statistics measures them on fading blocks of its own. Powers that
were fitted to the blocks that are scored would look better than they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Integer, Real, power
from pilotlab.model.case import Case
from pilotlab.model.streams import stream
from pilotlab.simulation.execution.batches import fading_blocks
from pilotlab.simulation.execution.least_rate import FittingBlocks, raise_least_rate
from pilotlab.simulation.execution.sharing import SharedSteps
from pilotlab.simulation.measures.bounds import BOUND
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
from pilotlab.simulation.power.uplink import fits_data_powers
from pilotlab.simulation.precoding.schemes import scales_by_mean_energy
from pilotlab.simulation.prepared import (
    PreparedCase,
    kept_of_fitting_blocks,
    needs_fitting,
    with_fitting_blocks,
)
from pilotlab.simulation.records import Drop
from pilotlab.simulation.steps import simulate_drop

_MOST_STATISTICS = 20_000_000  # of all curves that take a drop's fading blocks together


@dataclass(frozen=True)
class Allocation:
    """One curve's powers in some drops, and what went wrong in each. A shard stores these."""

    downlink_power: Real | None = None  # (D, J, K); None if they are equal
    unconverged: Integer | None = None  # (D,), 0 or 1
    starved: Integer | None = None  # likewise: under max_min, by a user with almost no signal
    uplink_data_power: Real | None = None  # (D, J, K), if it is fitted
    beam_energy: Real | None = None  # (D, J, K): the mean, by which downlink beams are scaled

    def applied_to(self, drop: Drop) -> Drop:
        if (data := self.uplink_data_power) is not None:
            return replace(drop, links=replace(drop.links, data_powers=data.reshape(len(data), -1)))
        powers = self.downlink_power
        if self.beam_energy is not None:
            powers = (1 if powers is None else powers) / self.beam_energy
        return drop if powers is None else replace(drop, beam_powers=powers)


def _delivered(outcome: Outcome) -> Results:
    """In each of a batch's fading blocks: each beam's amplitude at each user, and its norm."""
    assert outcome.beams is not None
    amplitudes = outcome.amplitudes()
    norms = np.ones(amplitudes.shape[:3])
    if scales_by_mean_energy(outcome.case.options):
        norms = norms * outcome.beams.norms
    return {"all": amplitudes, "in_cell": outcome.in_own_cell(amplitudes), "norms": norms}


class MeasuredBeams:
    """What one curve's beams deliver in a drop's fitting blocks."""

    def __init__(self, case: Case, keeps_blocks: bool) -> None:
        blocks = with_fitting_blocks(case).realisations
        self._shape = shape = case.network.cells, case.users
        self._is_uplink = case.options[LINK] == "uplink"
        self._noise = link_noise(case.network, case.users, case.options)
        self._in_cell = np.empty((blocks, *shape, case.users), complex)
        self._norms = np.empty((blocks, *shape))
        self._summed = np.zeros((*shape, case.all_users))
        self._by_block = np.empty((blocks, *self._summed.shape)) if keeps_blocks else None

    def add(self, found: Results, span: slice, first: int) -> None:
        """Take what `_delivered` has found in a span of the blocks, at stations from `first` on."""
        stations, powers = slice(first, first + found["all"].shape[1]), power(found["all"])
        self._in_cell[span, stations], self._norms[span, stations] = (
            found["in_cell"],
            found["norms"],
        )
        self._summed[stations] += np.einsum("rjkn,rjk->jkn", powers, found["norms"] ** 2)
        if self._by_block is not None:
            self._by_block[span, stations] = powers

    def statistics(self, bound: str = "hardening") -> BeamStatistics:
        """Only the bound hardening counts the fading of a user's own signal as interference."""
        energies = (self._norms**2).mean(axis=0).ravel()
        own = (self._in_cell.diagonal(0, 2, 3) * self._norms).reshape(len(self._norms), -1)
        delivered = self._summed.reshape(len(energies), -1) / len(own)
        signal = power(own.mean(axis=0)) if bound == "hardening" else delivered.diagonal()
        scales = 1 / (energies * self._noise)
        others = (delivered - np.diag(signal)).clip(min=0) * scales[:, None]
        if self._is_uplink:
            return BeamStatistics(signal * scales, others.T, 1)
        return BeamStatistics(signal * scales, others, self._shape[1], energies)

    @cached_property
    def blocks(self) -> FittingBlocks:
        assert self._by_block is not None
        # A downlink beam is sent at its scale. On the uplink, that scales the noise too.
        scales = self._norms / np.sqrt((self._norms**2).mean(axis=0))
        factors = (np.ones_like(scales) if self._is_uplink else scales)[..., None] / np.sqrt(
            self._noise
        )
        self._by_block *= factors**2
        heard = self._by_block.reshape(len(scales), -1, self._by_block.shape[-1])
        np.einsum("rnn->rn", heard)[...] = 0
        if self._is_uplink:
            return FittingBlocks(heard.mT, self._in_cell * factors, self._norms)
        return FittingBlocks(heard, self._in_cell * factors, None)


def measure_beams(
    prepared_cases: Sequence[PreparedCase], drop: Drop, number: int
) -> list[MeasuredBeams]:
    """Measure each case's beams in drop `number`. Cases with the same beams share the work."""
    keys = [(p.beam_key, p.case.options[LINK]) for p in prepared_cases]
    distinct = dict(zip(keys, prepared_cases, strict=True))
    keeps_blocks = any(kept_of_fitting_blocks(prepared.case) for prepared in prepared_cases)
    found = {key: MeasuredBeams(prepared.case, keeps_blocks) for key, prepared in distinct.items()}
    for span, batch in fading_blocks(prepared_cases[0], drop, number, is_fitting=True):
        for key, prepared in distinct.items():
            for part in batch.parts_for(prepared):
                delivered = simulate_drop(SharedSteps(prepared, part), [_delivered])
                found[key].add(delivered, span, part.first)
    return [found[key] for key in keys]


def _before_fitting(prepared: PreparedCase, drops: Drop) -> Allocation:
    case, count, options = prepared.case, len(drops.order), prepared.case.options
    if case.network.is_cell_free:  # whose blocks fit them
        return Allocation()
    shape, faults = (count, case.network.cells, case.users), np.zeros((2, count), np.int8)
    if fits_data_powers(options):
        return Allocation(unconverged=faults[0], uplink_data_power=np.ones(shape))
    is_scaled = needs_fitting(case) and scales_by_mean_energy(options)
    energies = np.ones(shape) if is_scaled else None
    if fits_powers(options):
        return replace(Allocation(np.ones(shape), *faults), beam_energy=energies)
    exponent = options[POWER_EXPONENT]
    powers = powers_by_gain(drops.links.own_gains, exponent) if exponent else None
    return Allocation(powers, beam_energy=energies)


def _fit(case: Case, beams: MeasuredBeams, into: Allocation, number: int, place: int) -> None:
    """Fit drop `number`, which has this place in the allocation."""
    statistics, shape = beams.statistics(case.options[BOUND]), (-1, case.users)
    if into.beam_energy is not None:
        into.beam_energy[place] = np.reshape(statistics.energies, shape)
    if kept_of_fitting_blocks(case):
        rng = stream(case.seed, "resampling blocks", case.users, number)
        solution = raise_least_rate(statistics, beams.blocks, case, rng)
        if into.starved is not None:
            into.starved[place] = statistics.best_sinr.min() < 10 ** (NO_SIGNAL_DB / 10)
    elif solve := DOWNLINK_POWER.chosen(case.options).run:
        solution = solve(statistics)
    else:
        return
    powers = into.downlink_power if into.uplink_data_power is None else into.uplink_data_power
    assert powers is not None and into.unconverged is not None
    powers[place], into.unconverged[place] = (
        solution.powers.reshape(shape),
        not solution.has_converged,
    )


def allocate(
    prepared_cases: Sequence[PreparedCase], drops: Drop, first: int, wanted: range
) -> list[Allocation]:
    """For drops that count from `first`. Only the wanted ones are fitted."""
    allocations = [_before_fitting(prepared, drops) for prepared in prepared_cases]
    fitted = [n for n, prepared in enumerate(prepared_cases) if needs_fitting(prepared.case)]
    kept = [kept_of_fitting_blocks(prepared.case) for prepared in prepared_cases]
    at_once = max(_MOST_STATISTICS // max(drops.links.gains.shape[-1] ** 2, *kept), 1)
    numbers = range(max(first, wanted.start), min(first + len(drops.order), wanted.stop))
    for turn in (fitted[start : start + at_once] for start in range(0, len(fitted), at_once)):
        for number in numbers:
            alone = drops.repeated(number - first, 1)
            measured = measure_beams([prepared_cases[n] for n in turn], alone, number)
            for n, beams in zip(turn, measured, strict=True):
                _fit(prepared_cases[n].case, beams, allocations[n], number, number - first)
    return allocations
