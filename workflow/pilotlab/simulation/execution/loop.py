"""The loop that takes cases through `simulate_drop`, for a range of drops."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from pilotlab.model.case import Case
from pilotlab.model.streams import DROPS_IN_A_SET
from pilotlab.numerics.memory import explaining_lack_of_memory
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.execution.allocation import Allocation, allocate
from pilotlab.simulation.execution.batches import (
    draw_drop_set,
    drop_set_of,
    fading_blocks,
    reduced_and_joined,
)
from pilotlab.simulation.execution.cell_free_blocks import CellFreeBlocks
from pilotlab.simulation.execution.memory_needs import (
    SMALLER_NETWORK,
    check_memory,
    realisation_bytes,
    result_bytes,
    working_bytes,
)
from pilotlab.simulation.execution.samplers import SAMPLERS, can_reduce
from pilotlab.simulation.execution.sharing import Batch, SharedSteps
from pilotlab.simulation.measures.cell_free import MEANS, add_means
from pilotlab.simulation.measures.detection import OF_ALL_DEVICES, scored_drops
from pilotlab.simulation.measures.outcome import Results
from pilotlab.simulation.prepared import PreparedCase, is_drop_by_drop
from pilotlab.simulation.records import Drop
from pilotlab.simulation.steps import draw_drops, simulate_drop

_MOST_REALISATION_BYTES = 300_000_000  # of all curves that take a drop's fading blocks together

# Some drops: the number of the first, the drops, each case's downlink powers, and what each case's
# metrics measured, over (drop, fading block, cell, …).
Piece = tuple[int, Drop, Sequence[Allocation], Iterable[Results]]


def _measure(batch: Batch, prepared: PreparedCase, sent: Allocation) -> Results:
    metrics, drop = [metric.run for metric in prepared.sampled_metrics], sent.applied_to(batch.drop)
    found = [
        simulate_drop(SharedSteps(prepared, b, drop), metrics) for b in batch.parts_for(prepared)
    ]
    if len(found) == 1:
        return found[0]
    # A station measures its own cell, or its share of all cells.
    by_name = {name: [results[name] for results in found] for name in found[0]}
    return {
        name: np.concatenate(values, axis=1) if values[0].shape[1] == 1 else np.sum(values, axis=0)
        for name, values in by_name.items()
    }


def _set_in_batches(cases: Sequence[PreparedCase], drop_set: int, wanted: range) -> Iterator[Piece]:
    """Simulate one set of drops, a batch at a time.

    The set's drops share one stream of fading, so those before the wanted ones are drawn too.
    """
    first, case = drop_set * DROPS_IN_A_SET, cases[0].case
    needed = math.ceil((wanted.stop - first) / drop_set_of(case, drop_set).batch_drops)
    batches: Iterator[Batch] = islice(draw_drop_set(cases[0], drop_set, wanted), needed)
    has_more_columns = SAMPLERS[case.sampler].columns(case.network) > case.network.pilot_length
    if (
        has_more_columns
        and not case.network[POOL]  # whose detection is too slow to spend on drops nobody wants
        and can_reduce(case.network)
        and all(prepared.in_row_space for prepared in cases)
    ):
        batches = reduced_and_joined(case, batches, any("nmse" in p.case.metrics for p in cases))
    for batch in batches:
        end = first + len(batch.drop.order)
        if end > wanted.start:
            sent = allocate(cases, batch.drop, first, wanted)
            measured = (_measure(batch, *pair) for pair in zip(cases, sent, strict=True))
            yield first, batch.drop, sent, [{k: v[:, None] for k, v in m.items()} for m in measured]
        first = end


def _add(total: Results, found: Results, span: slice, first: int, case: Case) -> None:
    """Add what some stations, from `first` on, have measured in this span of the fading blocks."""
    cells = case.network.user_cells
    add_means(total, found, span, case.realisations)
    for name, part in found.items():
        if name in MEANS:
            continue
        if name not in total:
            total[name] = np.zeros_like(part, shape=(case.realisations, cells, *part.shape[2:]))[
                None
            ]
        start = first if part.shape[1] < cells else 0
        total[name][0, span, start : start + part.shape[1]] += part


def _one_drop(
    cases: Sequence[PreparedCase], sent: Sequence[Allocation], drop: Drop, number: int
) -> Iterator[Results]:
    """Measure all fading blocks of one drop, for a few curves at a time to bound the memory."""
    case, cell_free = cases[0].case, CellFreeBlocks(cases[0], drop, number)
    size = max(_MOST_REALISATION_BYTES // max(realisation_bytes(p.case) for p in cases), 1)
    for start in range(0, len(cases), size):
        some, powers = cases[start : start + size], sent[start : start + size]
        totals: Sequence[Results] = [{} for _ in some]
        if case.network.is_cell_free:
            powers, totals = zip(*cell_free.fit(some), strict=True)
            blocks = cell_free.batches(case)
        else:
            blocks = fading_blocks(cases[0], drop, number)
        turn = zip(some, powers, totals, strict=True)
        if sampled := [curve for curve in turn if curve[0].sampled_metrics]:
            for span, batch in blocks:
                for prepared, allocation, total in sampled:
                    _add(total, _measure(batch, prepared, allocation), span, batch.first, case)
        yield from totals


def _set_drop_by_drop(
    cases: Sequence[PreparedCase], drop_set: int, wanted: range
) -> Iterator[Piece]:
    """Simulate the wanted drops of one set singly, each with its own fading blocks."""
    number = drop_set * DROPS_IN_A_SET
    for drops in draw_drops(cases[0], drop_set_of(cases[0].case, drop_set), wanted):
        for place in range(len(drops.order)):
            if number in wanted:
                alone = drops.repeated(place, 1)
                sent = allocate(cases, alone, number, wanted)
                yield number, alone, sent, _one_drop(cases, sent, alone, number)
            if (number := number + 1) >= wanted.stop:
                return


def _variables(prepared: PreparedCase, drop: Drop, sent: Allocation, measured: Results) -> Results:
    """Return a shard's variables: the metrics', and who was where with which code and power."""
    small = np.int16 if drop.order.shape[-1] < 2**15 else np.int32
    codes, links = drop.order[..., : drop.users].astype(small), drop.links
    found = {"code": codes, "point": links.points, **vars(sent), "beam_energy": None}
    if links.serving is not None:
        found["cluster_size"] = links.serving.sum(axis=1, dtype=np.int16, keepdims=True)
    if links.uplink_powers is not None:
        found["uplink_power"] = links.uplink_powers.reshape(codes.shape)
    if links.data_powers is not None:
        found["uplink_data_power"] = links.data_powers.reshape(codes.shape)
    for metric in prepared.metrics:
        found |= metric.finish(measured, prepared.case, drop)
    return {name: values for name, values in found.items() if values is not None}


@explaining_lack_of_memory(SMALLER_NETWORK)
def run(
    prepared_cases: Sequence[PreparedCase],
    start: int,
    stop: int,
    advance: Callable[[int], object] = lambda drops: None,
) -> list[Results]:
    """Simulate drops start…stop − 1 of cases that have the same `draw_key`.

    A drop's numbers depend neither on the range nor on the other cases. `advance` is called with
    the number of drops that were just finished.
    """
    case, drops = prepared_cases[0].case, stop - start
    kept = sum(result_bytes(prepared.case, drops) for prepared in prepared_cases)
    needs = ((p.case, p.takes_error_covariance, p.gain_map) for p in prepared_cases)
    check_memory(*max(needs, key=lambda need: working_bytes(*need)), drops, kept)
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(4_000_000)
    pieces = _set_drop_by_drop if is_drop_by_drop(case) else _set_in_batches
    collected: list[Results] = [{} for _ in prepared_cases]
    for drop_set in range(start // DROPS_IN_A_SET, -(-stop // DROPS_IN_A_SET)):
        for first, drop, *by_case in pieces(prepared_cases, drop_set, range(start, stop)):
            low, high = max(first, start), min(first + len(drop.order), stop)
            for prepared, results, *parts in zip(prepared_cases, collected, *by_case, strict=True):
                for name, values in _variables(prepared, drop, *parts).items():
                    end = min(stop, scored_drops(case)) if name in OF_ALL_DEVICES else stop
                    if name not in results and start < end:
                        results[name] = np.empty((end - start, *values.shape[1:]), values.dtype)
                    if low < (last := min(high, end)):
                        results[name][low - start : last - start] = values[
                            low - first : last - first
                        ]
            advance(high - low)
    return collected
