"""Take one case through the five steps, a batch of drops at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.deployment.interface import Deployment
from pilotlab.deployment.layouts import deploy
from pilotlab.engine.assignment import ASSIGNMENT, pilots_sent
from pilotlab.engine.links import LINK
from pilotlab.engine.schemes import SCHEMES, Scheme
from pilotlab.engine.stations import KNOWN_CODES, Stations
from pilotlab.engine.training import SAMPLERS
from pilotlab.model.arrays import Complex
from pilotlab.model.case import Case
from pilotlab.model.options import Options
from pilotlab.model.streams import BLOCK_DROPS, Block

Results = dict[str, NDArray[Any]]

_BATCH_VALUES = 120_000  # complex channel values a batch: few enough to stay in the CPU's cache


@dataclass(frozen=True)
class Setup:
    """A case, with the things that it only names."""

    case: Case
    codebook: Complex  # (J, Q, codes), unit-norm columns
    own_scheme: Scheme | None = None

    @property
    def scheme(self) -> Scheme:
        return self.own_scheme or SCHEMES[self.case.scheme]

    @property
    def deployment(self) -> Deployment:
        return deploy(self.case.network)


def _batch_drops(case: Case) -> int:
    """A divisor of the block. It depends on the sizes alone, so batches never move."""
    network = case.network
    rows = network.cells * case.users + network.pilot_length
    fitting = _BATCH_VALUES // (network.cells * rows * SAMPLERS[case.sampler].columns(network))
    return max(size for size in range(1, max(fitting, 1) + 1) if BLOCK_DROPS % size == 0)


def draw_block(setup: Setup, number: int) -> Iterator[tuple[Stations, Complex]]:
    """Steps 1 to 3 for each batch of a block: what the stations know, and the true channels."""
    case, codebook, deployment = setup.case, setup.codebook, setup.deployment
    network, users, options = case.network, case.users, case.options
    block = Block(case.seed, users, number, _batch_drops(case))
    assigning, fading = block.stream("codes"), block.stream("fading")
    sampler = SAMPLERS[case.sampler]
    known = KNOWN_CODES.chosen(options).run(users, case.codebook.codes)
    for links in deployment.draw(block):
        order = ASSIGNMENT.chosen(options).run(assigning, codebook, links, options)
        pilots = pilots_sent(codebook, order[..., :users])
        training = sampler.run(fading, network, pilots, links)
        if setup.scheme.in_row_space and not sampler.reduces:
            training = training.reduced()
        gains = links.gains
        if known > users:
            pilots = pilots_sent(codebook, order[..., :known])
            by_cell = gains.reshape(*gains.shape[:2], network.cells, users)
            idle = ((0, 0), (0, 0), (0, 0), (0, known - users))
            gains = np.pad(by_cell, idle).reshape(*gains.shape[:2], -1)
        statistics = deployment.log_gain_statistics
        stations = Stations(network, users, pilots, training.received, gains, statistics)
        yield stations, training.channels


def evaluate(stations: Stations, channels: Complex, scheme: Scheme, options: Options) -> Results:
    """Steps 4 and 5. Every result has the drop as its first axis."""
    beams = scheme.run(stations, options)
    measured = LINK.chosen(options).run(channels, beams.vectors, stations.network, options)
    if not np.isfinite(measured.sinr).all():
        raise ArithmeticError(f"{scheme.title} gave a SINR that is not finite")
    deficient = False if beams.rank_deficient is None else beams.rank_deficient
    return {
        "sinr": measured.sinr,
        "rate": measured.rate,
        "power_share": measured.power.shares(),
        "power_level": measured.power.levels_db(),
        "rank_deficient": np.broadcast_to(deficient, measured.sinr.shape[:2]).astype(np.int8),
    }


def run(
    setup: Setup, start: int, stop: int, advance: Callable[[int], object] = lambda drops: None
) -> Results:
    """Drops start…stop − 1. Each has the same value in whatever range it is asked for."""
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(3_000_000)
    results: Results = {}
    options = setup.case.options
    for block in range(start // BLOCK_DROPS, -(-stop // BLOCK_DROPS)):
        end = block * BLOCK_DROPS
        for stations, channels in draw_block(setup, block):
            first, end = end, end + len(channels)
            low, high = max(first, start), min(end, stop)
            if low < high:
                for name, values in evaluate(stations, channels, setup.scheme, options).items():
                    if name not in results:
                        results[name] = np.empty((stop - start, *values.shape[1:]), values.dtype)
                    results[name][low - start : high - start] = values[low - first : high - first]
                advance(high - low)
            if end >= stop:
                break
    return results
