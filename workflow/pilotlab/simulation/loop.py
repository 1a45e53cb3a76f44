"""Take cases through the five steps."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.model.streams import BLOCK_DROPS
from pilotlab.numerics.memory import explaining_lack_of_memory
from pilotlab.simulation.batches import Placement, block_of, draw_block, place, realise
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
Piece = tuple[
    int, Placement, Iterable[ReceivedPowers]
]  # its first drop, and each set-up's observations


def conclude(observed: ReceivedPowers, network: Network, options: Options) -> Results:
    sinr = BOUND.chosen(options).run(observed, network, options)
    if not np.isfinite(sinr).all():
        raise ArithmeticError("a scheme gave a SINR that is not finite")
    deficient = observed.deficient
    return {
        "sinr": sinr,
        "rate": network.rate_factor(sinr.shape[-1]) / np.log(2) * np.log1p(sinr),
        "power_share": observed.shares(),
        "power_level": observed.levels_db(),
        "rank_deficient": deficient.mean(axis=1)
        if deficient.shape[1] > 1
        else np.int8(deficient[:, 0]),
    }


def _in_batches(setups: Sequence[PreparedCase], block: int, wanted: range) -> Iterator[Piece]:
    """Drops share a stream of fading, so those before the wanted ones are drawn too."""
    first = block * BLOCK_DROPS
    for batch in draw_block(setups[0], block):
        end = first + len(batch.placement.order)
        if end > wanted.start:
            observed = [batch.seen_by(s).observe(s.scheme, s.case.options) for s in setups]
            yield first, batch.placement, observed
        if (first := end) >= wanted.stop:
            return


def _blank(case: Case) -> ReceivedPowers:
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
    setups: Sequence[PreparedCase], placement: Placement, number: int
) -> list[ReceivedPowers]:
    totals = [_blank(setup.case) for setup in setups]
    for span, batch in realise(setups[0], placement, number):
        for setup, total in zip(setups, totals, strict=True):
            part = batch.seen_by(setup).observe(setup.scheme, setup.case.options)
            total.powers[:, 0, span] += part.powers[:, :, 0]
            for name in ("deficient", "amplitudes", "estimated_sinr"):
                if (values := getattr(part, name)) is not None:
                    getattr(total, name)[0, span, batch.stations] = values[:, 0]
    return totals


def _one_drop_in_turns(
    setups: Sequence[PreparedCase], placement: Placement, number: int
) -> Iterator[ReceivedPowers]:
    """As many curves at a time as keep the memory bounded. Each turn draws the same channels."""
    size = max(_MOST_REALISATION_BYTES // realisation_bytes(setups[0].case), 1)
    for first in range(0, len(setups), size):
        yield from _one_drop(setups[first : first + size], placement, number)


def _drop_by_drop(setups: Sequence[PreparedCase], block: int, wanted: range) -> Iterator[Piece]:
    number = block * BLOCK_DROPS
    for placement in place(setups[0], block_of(setups[0].case, block)):
        for drop in range(len(placement.links.gains)):
            if number in wanted:
                alone = placement.repeated(drop, 1)
                yield number, alone, _one_drop_in_turns(setups, alone, number)
            if (number := number + 1) >= wanted.stop:
                return


@explaining_lack_of_memory(SMALLER_NETWORK)
def run(
    setups: Sequence[PreparedCase],
    start: int,
    stop: int,
    advance: Callable[[int], object] = lambda drops: None,
) -> list[Results]:
    """Drops start…stop − 1 of cases with one `draw_key`.

    A drop has the same value in whatever range and whatever company it is asked for.
    """
    case, drops = setups[0].case, stop - start
    largest = max(setups, key=lambda setup: setup.scheme.takes_error_covariance)
    kept = len(setups) * result_bytes(case, drops)
    check_memory(largest.case, largest.scheme.takes_error_covariance, drops, kept)
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(4_000_000)
    pieces = _drop_by_drop if is_drop_by_drop(case) else _in_batches
    collected: list[Results] = [{} for _ in setups]
    for block in range(start // BLOCK_DROPS, -(-stop // BLOCK_DROPS)):
        for first, placement, observations in pieces(setups, block, range(start, stop)):
            low, high = max(first, start), min(first + len(placement.order), stop)
            for setup, results, observed in zip(setups, collected, observations, strict=True):
                found = conclude(observed, setup.case.network, setup.case.options)
                found["code"] = placement.order[..., : setup.case.users].astype(np.int16)
                if placement.links.points is not None:
                    found["point"] = placement.links.points
                for name, values in found.items():
                    if name not in results:
                        results[name] = np.empty((drops, *values.shape[1:]), values.dtype)
                    results[name][low - start : high - start] = values[low - first : high - first]
            advance(high - low)
    return collected
