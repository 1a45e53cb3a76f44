"""Take one case through the five steps, a batch of drops at a time."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.deployment.gain_map import GainMap
from pilotlab.deployment.interface import Deployment, Links
from pilotlab.deployment.layouts import deploy
from pilotlab.engine.assignment import ASSIGNMENT, pilots_sent
from pilotlab.engine.links import LINK
from pilotlab.engine.schemes import SCHEMES, Scheme
from pilotlab.engine.stations import KNOWN_CODES, Stations
from pilotlab.engine.training import SAMPLERS, Training
from pilotlab.model.arrays import Complex, Integer
from pilotlab.model.case import Case
from pilotlab.model.options import Options, in_play, to_store
from pilotlab.model.streams import BLOCK_DROPS, Block

Results = dict[str, NDArray[Any]]

_BATCH_VALUES = 120_000  # complex channel values a batch: few enough to stay in the CPU's cache


@dataclass(frozen=True)
class Setup:
    """A case, with the things that it only names."""

    case: Case
    codebook: Complex  # (J, Q, codes), unit-norm columns
    own_scheme: Scheme | None = None
    gain_map: GainMap | None = None

    @property
    def scheme(self) -> Scheme:
        return self.own_scheme or SCHEMES[self.case.scheme]

    @property
    def deployment(self) -> Deployment:
        return deploy(self.case.network, self.gain_map)


def _batch_drops(case: Case) -> int:
    """A divisor of the block. It depends on the sizes alone, so batches never move."""
    network = case.network
    rows = network.cells * case.users + network.pilot_length
    fitting = _BATCH_VALUES // (network.cells * rows * SAMPLERS[case.sampler].columns(network))
    return max(size for size in range(1, max(fitting, 1) + 1) if BLOCK_DROPS % size == 0)


def draw_key(case: Case) -> Hashable:
    """Equal for cases whose steps 1 to 3 are the same, so that they can be run together."""
    assigning = to_store(in_play([ASSIGNMENT], case.options), case.options)
    return case.codebook, case.users, case.seed, case.network, case.sampler, Options(**assigning)


@dataclass(frozen=True)
class Batch:
    """What steps 1 to 3 have drawn."""

    setup: Setup
    links: Links
    order: Integer  # of each cell's codes, (D, J, codes)
    training: Training

    @cached_property
    def _reduced(self) -> Training:
        is_reduced = SAMPLERS[self.setup.case.sampler].reduces
        return self.training if is_reduced else self.training.reduced()

    def seen_by(self, setup: Setup) -> tuple[Stations, Complex]:
        """What the stations know under this set-up's options, and the true channels."""
        case, gains = setup.case, self.links.gains
        training = self._reduced if setup.scheme.in_row_space else self.training
        known = KNOWN_CODES.chosen(case.options).run(case.users, case.codebook.codes)
        if known > case.users:
            by_cell = gains.reshape(*gains.shape[:2], -1, case.users)
            idle = ((0, 0), (0, 0), (0, 0), (0, known - case.users))
            gains = np.pad(by_cell, idle).reshape(*gains.shape[:2], -1)
        pilots = pilots_sent(setup.codebook, self.order[..., :known])
        statistics = setup.deployment.log_gain_statistics
        stations = Stations(case.network, case.users, pilots, training.received, gains, statistics)
        return stations, training.channels


def draw_block(setup: Setup, number: int) -> Iterator[Batch]:
    case, codebook = setup.case, setup.codebook
    block = Block(case.seed, case.users, number, _batch_drops(case))
    assigning, fading = block.stream("codes"), block.stream("fading")
    for links in setup.deployment.draw(block):
        order = ASSIGNMENT.chosen(case.options).run(assigning, codebook, links, case.options)
        pilots = pilots_sent(codebook, order[..., : case.users])
        yield Batch(
            setup, links, order, SAMPLERS[case.sampler].run(fading, case.network, pilots, links)
        )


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
    setups: Sequence[Setup],
    start: int,
    stop: int,
    advance: Callable[[int], object] = lambda drops: None,
) -> list[Results]:
    """Drops start…stop − 1 of cases with one `draw_key`.

    A drop has the same value in whatever range and whatever company it is asked for.
    """
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(3_000_000)
    collected: list[Results] = [{} for _ in setups]
    for block in range(start // BLOCK_DROPS, -(-stop // BLOCK_DROPS)):
        end = block * BLOCK_DROPS
        for batch in draw_block(setups[0], block):
            first, end = end, end + len(batch.order)
            if (low := max(first, start)) >= (high := min(end, stop)):
                continue
            for setup, results in zip(setups, collected, strict=True):
                found = evaluate(*batch.seen_by(setup), setup.scheme, setup.case.options)
                if batch.links.points is not None:
                    found["point"] = batch.links.points
                for name, values in found.items():
                    if name not in results:
                        results[name] = np.empty((stop - start, *values.shape[1:]), values.dtype)
                    results[name][low - start : high - start] = values[low - first : high - first]
            advance(high - low)
            if end >= stop:
                break
    return collected
