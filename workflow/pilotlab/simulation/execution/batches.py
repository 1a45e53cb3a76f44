"""Draw drops and their channels ahead of the later steps, in batches that fit the CPU's cache."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pilotlab.model.case import Case
from pilotlab.model.streams import BLOCK_DROPS, Block, stream
from pilotlab.simulation.channels.covariances import Covariances
from pilotlab.simulation.channels.fading import covariances_at, has_covariances, is_correlated
from pilotlab.simulation.estimation.correlated import CorrelatedStation
from pilotlab.simulation.estimation.observation import receive
from pilotlab.simulation.execution.samplers import SAMPLERS, Training, draw_left_out
from pilotlab.simulation.execution.sharing import Batch
from pilotlab.simulation.own.fading import own_covariances
from pilotlab.simulation.prepared import PreparedCase, is_drop_by_drop, with_fitting_blocks
from pilotlab.simulation.records import Drop
from pilotlab.simulation.steps import ALL_DROPS, draw_drops

_BATCH_VALUES = 120_000  # complex channel values
STATION_VALUES = 2_000_000  # the same for a correlated station, whose products want many blocks
_MOST_JOINED = 12  # batches


def _most_drops_in_batch(case: Case) -> int:
    """It depends on the sizes alone, so a drop is always drawn in the same batch."""
    network = case.network
    rows = network.cells * case.users + network.pilot_length
    return max(_BATCH_VALUES // (network.cells * rows * SAMPLERS[case.sampler].columns(network)), 1)


def _correlated_blocks(case: Case) -> int:
    """The fading blocks that a correlated station takes at once."""
    return STATION_VALUES // (case.network.cells * case.users * case.network.antennas)


def stations_at_once(case: Case) -> int:
    """The most training signals in a batch, over its drops or fading blocks."""
    if not is_drop_by_drop(case):
        return case.network.cells * _most_drops_in_batch(case)
    if is_correlated(case.network) and has_covariances(case.network):
        return max(min(_correlated_blocks(case), case.realisations), 1)
    return case.network.cells * min(_most_drops_in_batch(case), case.realisations)


def block_of(case: Case, number: int) -> Block:
    size = max(size for size in range(1, _most_drops_in_batch(case) + 1) if BLOCK_DROPS % size == 0)
    return Block(case.seed, case.users, number, size)


def train(prepared: PreparedCase, drop: Drop, rng: np.random.Generator, *place: int) -> Batch:
    """Draw a batch. Its `place` keys the stream of what the shortcut leaves out."""
    case, sampler = prepared.case, SAMPLERS[prepared.case.sampler]
    training = sampler.run(rng, case.network, drop.pilots, drop.links)
    if sampler.reduces:
        own_stream = partial(stream, case.seed, "left out", case.users, *place)
        training = replace(
            training, left_out=partial(draw_left_out, own_stream, case.network, drop)
        )
    return Batch(drop, training)


def draw_block(prepared: PreparedCase, number: int, wanted: range = ALL_DROPS) -> Iterator[Batch]:
    """Yield the batches of one block of drops, with one fading block for each drop."""
    block = block_of(prepared.case, number)
    fading = block.stream("fading")
    drops = draw_drops(prepared, block, wanted)
    return (train(prepared, drop, fading, number, n) for n, drop in enumerate(drops))


def reduced_and_joined(case: Case, batches: Iterator[Batch], for_nmse: bool) -> Iterator[Batch]:
    """A reduced batch is M/Q times smaller. Joining several spares the later steps many calls."""

    def kept(batch: Batch) -> tuple[Any, ...]:
        reduced = batch.reduced
        left_out = [reduced.left_out()] if for_nmse and reduced.left_out else []
        return batch.drop, reduced.received, reduced.channels, *left_out

    count = min(case.network.antennas // case.network.pilot_length, _MOST_JOINED)
    while parts := [*map(kept, islice(batches, count))]:
        drops, *arrays = zip(*parts, strict=True)
        received, channels, *left_out = map(np.concatenate, arrays)
        training = Training(received, channels, left_out[0].view if left_out else None)
        yield Batch(Drop.joined(drops), training)


def _spans(total: int, most: int) -> list[slice]:
    """Cut 0…total into as few slices as possible, of about one size and at most `most`."""
    size = -(-total // -(-total // max(most, 1)))
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def _covariances(prepared: PreparedCase, drop: Drop, number: int, station: int) -> Covariances:
    case = prepared.case
    if not (function := prepared.functions.get("fading")):
        return covariances_at(case.network, drop.links, station)
    rng = stream(case.seed, "own fading", case.users, number, station)
    return own_covariances(function, case.network, drop.links, station, rng)


def fading_blocks(
    prepared: PreparedCase, drop: Drop, number: int, is_fitting: bool = False
) -> Iterator[tuple[slice, Batch]]:
    """Yield the fading blocks of one drop in batches, each with its slice of the blocks.

    The drop's `number` keys their random stream. With `is_fitting`, they are the other blocks, on
    which downlink powers are fitted.
    """
    case = with_fitting_blocks(prepared.case) if is_fitting else prepared.case
    network, users, noise = case.network, case.users, case.network.training_noise
    rng = stream(case.seed, "fitting powers" if is_fitting else "realisations", users, number)
    if not (is_correlated(network) and has_covariances(network)):
        for span in _spans(case.realisations, _most_drops_in_batch(case)):
            yield (
                span,
                train(prepared, drop.repeated(0, span.stop - span.start), rng, number, span.start),
            )
        return
    spans = _spans(case.realisations, _correlated_blocks(case))
    for j in range(network.cells):
        own = slice(j * users, (j + 1) * users)
        covariances = _covariances(prepared, drop, number, j)
        station = CorrelatedStation(covariances, drop.pilots[0], noise, own)
        for span in spans:
            channels = covariances.draw(rng, span.stop - span.start)[:, None]
            training = Training(receive(rng, drop.pilots, channels, noise), channels)
            yield span, Batch(drop.repeated(0, len(channels)), training, j, station)
