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
)
from pilotlab.simulation.prepared import PreparedCase, is_drop_by_drop

_MOST_REALISATION_BYTES = 300_000_000  # of all curves that take a drop's fading blocks together

Results = dict[str, NDArray[Any]]  # each has the drop as its first axis
Piece = tuple[int, Placement, Iterable[ReceivedPowers]]  # its first drop, and each case's powers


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


def _block_in_batches(
    prepared_cases: Sequence[PreparedCase], block: int, wanted: range
) -> Iterator[Piece]:
    """Simulate one block of drops, a batch at a time.

    The block's drops share one stream of fading, so those before the wanted ones are drawn too.
    """
    first, drawn = block * BLOCK_DROPS, prepared_cases[0]
    needed = math.ceil((wanted.stop - first) / block_of(drawn.case, block).batch_drops)
    batches: Iterator[Batch] = islice(draw_block(drawn, block), needed)
    if all(map(needs_row_space_only, prepared_cases)):
        batches = reduced_and_joined(drawn, batches)
    for batch in batches:
        end = first + len(batch.placement.order)
        if end > wanted.start:
            received = [batch.seen_by(s).observe(s.scheme, s.case.options) for s in prepared_cases]
            yield first, batch.placement, received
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
    prepared_cases: Sequence[PreparedCase], placement: Placement, number: int
) -> list[ReceivedPowers]:
    """The powers that each case receives in all fading blocks of one drop."""
    totals = [_zero_powers(prepared.case) for prepared in prepared_cases]
    for span, batch in fading_blocks(prepared_cases[0], placement, number):
        for prepared, total in zip(prepared_cases, totals, strict=True):
            part = batch.seen_by(prepared).observe(prepared.scheme, prepared.case.options)
            total.powers[:, 0, span] += part.powers[:, :, 0]
            for name in ("deficient", "amplitudes", "estimated_sinr"):
                if (values := getattr(part, name)) is not None:
                    getattr(total, name)[0, span, batch.stations] = values[:, 0]
    return totals


def _one_drop_in_turns(
    prepared_cases: Sequence[PreparedCase], placement: Placement, number: int
) -> Iterator[ReceivedPowers]:
    """As many curves at a time as keep the memory bounded. Each turn draws the same channels."""
    size = max(_MOST_REALISATION_BYTES // realisation_bytes(prepared_cases[0].case), 1)
    for first in range(0, len(prepared_cases), size):
        yield from _one_drop(prepared_cases[first : first + size], placement, number)


def _block_drop_by_drop(
    prepared_cases: Sequence[PreparedCase], block: int, wanted: range
) -> Iterator[Piece]:
    """Simulate the wanted drops of one block singly, each with its own fading blocks."""
    number = block * BLOCK_DROPS
    for placement in place(prepared_cases[0], block_of(prepared_cases[0].case, block)):
        for drop in range(len(placement.links.gains)):
            if number in wanted:
                alone = placement.repeated(drop, 1)
                yield number, alone, _one_drop_in_turns(prepared_cases, alone, number)
            if (number := number + 1) >= wanted.stop:
                return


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
    largest = max(prepared_cases, key=lambda prepared: prepared.scheme.takes_error_covariance)
    kept = len(prepared_cases) * result_bytes(case, drops)
    check_memory(largest.case, largest.scheme.takes_error_covariance, drops, kept)
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(4_000_000)
    pieces = _block_drop_by_drop if is_drop_by_drop(case) else _block_in_batches
    collected: list[Results] = [{} for _ in prepared_cases]
    for block in range(start // BLOCK_DROPS, -(-stop // BLOCK_DROPS)):
        for first, placement, received_by_case in pieces(prepared_cases, block, range(start, stop)):
            low, high = max(first, start), min(first + len(placement.order), stop)
            for prepared, results, received in zip(
                prepared_cases, collected, received_by_case, strict=True
            ):
                found = rates_from(received, prepared.case.network, prepared.case.options)
                found["code"] = placement.order[..., : prepared.case.users].astype(np.int16)
                if placement.links.points is not None:
                    found["point"] = placement.links.points
                for name, values in found.items():
                    if name not in results:
                        results[name] = np.empty((drops, *values.shape[1:]), values.dtype)
                    results[name][low - start : high - start] = values[low - first : high - first]
            advance(high - low)
    return collected
