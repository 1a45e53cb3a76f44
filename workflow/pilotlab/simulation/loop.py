"""The loop that takes cases through the steps of a drop."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.model.streams import BLOCK_DROPS
from pilotlab.numerics.memory import explaining_lack_of_memory
from pilotlab.simulation.allocation import Allocation, allocate
from pilotlab.simulation.batches import (
    Batch,
    Placement,
    block_of,
    draw_block,
    fading_blocks,
    needs_row_space_only,
    place,
    reduced_and_joined,
)
from pilotlab.simulation.measures.bounds import BOUND, ReceivedPowers, needs_true_estimates
from pilotlab.simulation.memory_needs import (
    SMALLER_NETWORK,
    check_memory,
    realisation_bytes,
    result_bytes,
    working_bytes,
)
from pilotlab.simulation.prepared import PreparedCase, is_drop_by_drop

_MOST_REALISATION_BYTES = 300_000_000  # of all curves that take a drop's fading blocks together

Results = dict[str, NDArray[Any]]  # each has the drop as its first axis
# Some drops: the number of the first, their users, and each case's powers as sent and as received.
Piece = tuple[int, Placement, Sequence[Allocation], Iterable[ReceivedPowers]]


def rates_from(received: ReceivedPowers, network: Network, options: Options) -> Results:
    """The variables of a shard, from the received powers."""
    sinr = BOUND.chosen(options).run(received, network, options)
    if not np.isfinite(sinr).all():
        raise ArithmeticError("a scheme gave a SINR that is not finite")
    deficient = received.deficient
    return {
        "sinr": sinr,
        "rate": network.rate_factor(sinr.shape[-1]) / np.log(2) * np.log1p(sinr),
        "power_share": received.shares(),
        "power_level": received.levels_db(),
        "rank_deficient": deficient.mean(axis=1)
        if deficient.shape[1] > 1
        else np.int8(deficient[:, 0]),
    }


def _observe(batch: Batch, prepared: PreparedCase, sent: Allocation) -> ReceivedPowers:
    seen = batch.seen_by(prepared)
    return seen.observe(prepared.scheme, prepared.case.options, sent.downlink_power)


def _block_in_batches(
    prepared_cases: Sequence[PreparedCase], block: int, wanted: range
) -> Iterator[Piece]:
    """Simulate one block of drops, a batch at a time.

    The block's drops share one stream of fading, so those before the wanted ones are drawn too.
    """
    first, drawn = block * BLOCK_DROPS, prepared_cases[0]
    needed = math.ceil((wanted.stop - first) / block_of(drawn.case, block).batch_drops)
    batches: Iterator[Batch] = islice(draw_block(drawn, block, wanted), needed)
    if all(map(needs_row_space_only, prepared_cases)):
        batches = reduced_and_joined(drawn, batches)
    for batch in batches:
        end = first + len(batch.placement.order)
        if end > wanted.start:
            sent = allocate(prepared_cases, batch.placement, first, wanted)
            received = [_observe(batch, *pair) for pair in zip(prepared_cases, sent, strict=True)]
            yield first, batch.placement, sent, received
        first = end


def _zero_powers(case: Case) -> ReceivedPowers:
    shape = 1, case.realisations, case.network.cells, case.users
    return ReceivedPowers(
        np.zeros((3, *shape)),
        np.empty(shape[:3], dtype=bool),
        np.empty((*shape, case.users), complex)
        if BOUND.chosen(case.options).needs_moments
        else None,
        np.empty(shape) if needs_true_estimates(case.options) else None,
    )


def _one_drop(
    prepared_cases: Sequence[PreparedCase],
    sent: Sequence[Allocation],
    placement: Placement,
    number: int,
) -> list[ReceivedPowers]:
    """The powers that each case receives in all fading blocks of one drop."""
    totals = [_zero_powers(prepared.case) for prepared in prepared_cases]
    for span, batch in fading_blocks(prepared_cases[0], placement, number):
        for prepared, allocation, total in zip(prepared_cases, sent, totals, strict=True):
            part = _observe(batch, prepared, allocation)
            total.powers[:, 0, span] += part.powers[:, :, 0]
            for name in ("deficient", "amplitudes", "estimated_sinr"):
                if (values := getattr(part, name)) is not None:
                    getattr(total, name)[0, span, batch.stations] = values[:, 0]
    return totals


def _one_drop_in_turns(
    prepared_cases: Sequence[PreparedCase],
    sent: Sequence[Allocation],
    placement: Placement,
    number: int,
) -> Iterator[ReceivedPowers]:
    """As many curves at a time as keep the memory bounded. Each turn draws the same channels."""
    size = max(_MOST_REALISATION_BYTES // realisation_bytes(prepared_cases[0].case), 1)
    for first in range(0, len(prepared_cases), size):
        turn = slice(first, first + size)
        yield from _one_drop(prepared_cases[turn], sent[turn], placement, number)


def _block_drop_by_drop(
    prepared_cases: Sequence[PreparedCase], block: int, wanted: range
) -> Iterator[Piece]:
    """Simulate the wanted drops of one block singly, each with its own fading blocks."""
    number = block * BLOCK_DROPS
    for placement in place(prepared_cases[0], block_of(prepared_cases[0].case, block), wanted):
        for drop in range(len(placement.links.gains)):
            if number in wanted:
                alone = placement.repeated(drop, 1)
                sent = allocate(prepared_cases, alone, number, wanted)
                yield number, alone, sent, _one_drop_in_turns(prepared_cases, sent, alone, number)
            if (number := number + 1) >= wanted.stop:
                return


def _choices(case: Case, placement: Placement, sent: Allocation) -> Results:
    """The variables of a shard that say who was where, with which code and power."""
    codes, links = placement.order[..., : case.users].astype(np.int16), placement.links
    found = {"code": codes, "point": links.points, **vars(sent)}
    if links.uplink_powers is not None:
        found["uplink_power"] = links.uplink_powers.reshape(codes.shape)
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
    needs = ((p.case, p.scheme.takes_error_covariance, p.gain_map) for p in prepared_cases)
    check_memory(*max(needs, key=lambda need: working_bytes(*need)), drops, kept)
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(4_000_000)
    pieces = _block_drop_by_drop if is_drop_by_drop(case) else _block_in_batches
    collected: list[Results] = [{} for _ in prepared_cases]
    for block in range(start // BLOCK_DROPS, -(-stop // BLOCK_DROPS)):
        for first, placement, *powers in pieces(prepared_cases, block, range(start, stop)):
            low, high = max(first, start), min(first + len(placement.order), stop)
            for prepared, results, sent, received in zip(
                prepared_cases, collected, *powers, strict=True
            ):
                found = rates_from(received, prepared.case.network, prepared.case.options)
                for name, values in (found | _choices(prepared.case, placement, sent)).items():
                    if name not in results:
                        results[name] = np.empty((drops, *values.shape[1:]), values.dtype)
                    results[name][low - start : high - start] = values[low - first : high - first]
            advance(high - low)
    return collected
