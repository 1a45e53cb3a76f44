"""Run one case over a range of drops, a batch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.arrays import Complex, Integer
from pilotlab.config.network import Network
from pilotlab.engine.downlink import effective_rate, received_power
from pilotlab.engine.fading import SAMPLERS
from pilotlab.engine.layout import draw_links, draw_offsets
from pilotlab.engine.schemes import SCHEMES, Options, Scheme
from pilotlab.engine.stations import Stations
from pilotlab.engine.streams import BLOCK_DROPS, stream

Results = dict[str, NDArray[Any]]

_BATCH_VALUES = 120_000  # complex channel values a batch: few enough to stay in the CPU's cache


@dataclass(frozen=True)
class Case:
    """Everything that decides the numbers of a drop."""

    codebook: Complex  # (J, Q, codes), unit-norm columns
    users: int
    seed: int
    network: Network = field(default_factory=Network)
    scheme: Scheme = SCHEMES["nulling_zf"]
    options: Options = field(default_factory=Options)
    sampler: str = "shortcut"


def _batch_drops(case: Case) -> int:
    """A divisor of the block. It depends on the sizes alone, so batches never move."""
    network = case.network
    columns = network.pilot_length if case.sampler == "shortcut" else network.antennas
    rows = network.cells * case.users + network.pilot_length
    fitting = _BATCH_VALUES // (network.cells * rows * columns)
    return max(size for size in range(1, max(fitting, 1) + 1) if BLOCK_DROPS % size == 0)


def _pilots(codebook: Complex, assignment: Integer) -> Complex:
    """P (D, Q, N), from each cell's code numbers (D, J, n)."""
    cells, symbols, codes = codebook.shape
    columns = (assignment + codes * np.arange(cells)[:, None]).reshape(len(assignment), -1)
    flat = codebook.swapaxes(0, 1).reshape(symbols, -1)
    return np.ascontiguousarray(flat.take(columns, axis=1).swapaxes(0, 1))


def draw_block(case: Case, block: int) -> Iterator[tuple[Stations, Complex]]:
    """Each batch of a block: what the stations know, and the true channels."""
    network, users = case.network, case.users
    cells, _, codes = case.codebook.shape
    placing, assigning, shadowing, fading = (
        stream(case.seed, purpose, users, block)
        for purpose in ("positions", "codes", "shadowing", "fading")
    )
    offsets = draw_offsets(placing, network, BLOCK_DROPS, users)
    size = _batch_drops(case)
    for start in range(0, BLOCK_DROPS, size):
        links = draw_links(shadowing, network, offsets[start : start + size])
        shuffled = assigning.random((size, cells, codes)).argsort(axis=-1)
        pilots = _pilots(case.codebook, shuffled[..., :users])
        training = SAMPLERS[case.sampler](fading, network, pilots, links)
        if case.sampler != "shortcut" and case.scheme.in_row_space:
            training = training.reduced()
        gains = links.gains
        if case.options.known_codes == "all":
            pilots = _pilots(case.codebook, shuffled)
            idle = ((0, 0), (0, 0), (0, 0), (0, codes - users))
            gains = np.pad(gains.reshape(size, cells, cells, users), idle).reshape(size, cells, -1)
        yield Stations(network, users, pilots, training.received, gains), training.channels


def evaluate(stations: Stations, channels: Complex, scheme: Scheme, options: Options) -> Results:
    """Precode and transmit. Every result has the drop as its first axis."""
    beams = scheme.beams(stations, options)
    noise = stations.network.downlink_noise_for(stations.users)
    received = received_power(channels, beams.vectors, noise)
    sinr = received.sinr
    if not np.isfinite(sinr).all():
        raise ArithmeticError(f"{scheme.title} gave a SINR that is not finite")
    deficient = False if beams.rank_deficient is None else beams.rank_deficient
    return {
        "sinr": sinr,
        "rate": effective_rate(sinr, stations.network.pilot_length),
        "power_share": received.shares(),
        "power_level": received.levels_db(),
        "rank_deficient": np.broadcast_to(deficient, sinr.shape[:2]).astype(np.int8),
    }


def run(
    case: Case, start: int, stop: int, advance: Callable[[int], object] = lambda drops: None
) -> Results:
    """Drops start…stop − 1. Each has the same value in whatever range it is asked for."""
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(3_000_000)
    results: Results = {}
    for block in range(start // BLOCK_DROPS, -(-stop // BLOCK_DROPS)):
        end = block * BLOCK_DROPS
        for stations, channels in draw_block(case, block):
            first, end = end, end + len(channels)
            low, high = max(first, start), min(end, stop)
            if low < high:
                for name, values in evaluate(stations, channels, case.scheme, case.options).items():
                    if name not in results:
                        results[name] = np.empty((stop - start, *values.shape[1:]), values.dtype)
                    results[name][low - start : high - start] = values[low - first : high - first]
                advance(high - low)
            if end >= stop:
                break
    return results
