"""Draw drops and their channels ahead of the later steps, in batches that fit the CPU's cache."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.model.streams import DROPS_IN_A_SET, DropSet, stream
from pilotlab.simulation.channels.covariances import Covariances
from pilotlab.simulation.channels.fading import (
    covariances_at,
    has_covariances,
    is_correlated,
    is_given,
)
from pilotlab.simulation.channels.matrices import AtImperfectArray
from pilotlab.simulation.channels.radio import turns
from pilotlab.simulation.channels.real_basis import from_antennas
from pilotlab.simulation.deployment.pools import codes_needed
from pilotlab.simulation.estimation.correlated import CorrelatedStation
from pilotlab.simulation.estimation.observation import receive
from pilotlab.simulation.execution.samplers import SAMPLERS, Training, draw_left_out
from pilotlab.simulation.execution.sharing import Batch
from pilotlab.simulation.own.fading import own_covariances
from pilotlab.simulation.prepared import PreparedCase, is_drop_by_drop, with_fitting_blocks
from pilotlab.simulation.records import Channels, Drop
from pilotlab.simulation.steps import ALL_DROPS, draw_drops

_BATCH_VALUES = 120_000  # complex channel values
STATION_VALUES = 2_000_000  # the same for a correlated station, whose products want many blocks
_MOST_JOINED = 12  # batches
_LEAST_BLOCKS = 25  # of a cell-free batch, which sets up a system for each user, memory allowing


def _most_drops_in_batch(case: Case) -> int:
    """It depends on the sizes alone, so a drop is always drawn in the same batch."""
    network = case.network
    rows = network.user_cells * codes_needed(network, case.users) + network.pilot_length
    return max(_BATCH_VALUES // (network.cells * rows * SAMPLERS[case.sampler].columns(network)), 1)


def _correlated_blocks(case: Case) -> int:
    """The fading blocks that a correlated station takes at once."""
    return STATION_VALUES // (case.network.cells * case.users * case.network.antennas)


def stations_at_once(case: Case) -> int:
    """The most training signals in a batch, over its drops or fading blocks."""
    if case.network.is_cell_free:
        network = case.network
        values = network.cells * (case.users + network.pilot_length) * network.antennas
        blocks = max(_BATCH_VALUES // values, min(_LEAST_BLOCKS, 4 * STATION_VALUES // values), 1)
        return network.cells * min(blocks, case.realisations)
    if not is_drop_by_drop(case):
        return case.network.cells * _most_drops_in_batch(case)
    if is_correlated(case.network) and has_covariances(case.network):
        return max(min(_correlated_blocks(case), case.realisations), 1)
    return case.network.cells * min(_most_drops_in_batch(case), case.realisations)


def drop_set_of(case: Case, number: int) -> DropSet:
    size = max(
        size for size in range(1, _most_drops_in_batch(case) + 1) if DROPS_IN_A_SET % size == 0
    )
    return DropSet(case.seed, case.users, number, size)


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


def draw_drop_set(
    prepared: PreparedCase, number: int, wanted: range = ALL_DROPS
) -> Iterator[Batch]:
    """Yield the batches of one set of drops, with one fading block for each drop."""
    drop_set = drop_set_of(prepared.case, number)
    fading = drop_set.stream("fading")
    drops = draw_drops(prepared, drop_set, wanted)
    return (train(prepared, drop, fading, number, n) for n, drop in enumerate(drops))


def reduced_and_joined(case: Case, batches: Iterator[Batch], for_nmse: bool) -> Iterator[Batch]:
    """A reduced batch is M/Q times smaller. Joining several spares the later steps many calls."""

    def kept(batch: Batch) -> tuple[Any, ...]:
        if not for_nmse and (aged := batch.training.aged) is not None:  # the only ones to measure
            batch = Batch(batch.drop, Training(batch.training.received, aged))
        reduced = batch.reduced
        left_out = reduced.left_out() if for_nmse and reduced.left_out else None
        return batch.drop, reduced.received, reduced.channels, left_out, reduced.aged

    def joined(parts: tuple[Any, ...]) -> Any:
        return None if parts[0] is None else np.concatenate(parts)

    count = min(case.network.antennas // case.network.pilot_length, _MOST_JOINED)
    while parts := [*map(kept, islice(batches, count))]:
        drops, *arrays = zip(*parts, strict=True)
        received, channels, left_out, aged = map(joined, arrays)
        training = Training(received, channels, None if left_out is None else left_out.view, aged)
        yield Batch(Drop.joined(drops), training)


def spans(total: int, most: int) -> list[slice]:
    """Cut 0…total into as few slices as possible, of about one size and at most `most`."""
    size = -(-total // -(-total // max(most, 1)))
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def covariances_of(prepared: PreparedCase, drop: Drop, number: int, station: int) -> Covariances:
    case, errors = prepared.case, drop.links.array_errors
    if function := prepared.functions.get("fading"):
        rng = stream(case.seed, "own fading", case.users, number, station)
        ideal: Covariances = own_covariances(function, case.network, drop.links, station, rng)
    else:
        ideal = covariances_at(case.network, drop.links, station)
    return ideal if errors is None else AtImperfectArray(ideal, errors[0, station])


def _station(prepared: PreparedCase, drop: Drop, number: int, station: int) -> CorrelatedStation:
    own = slice(station * drop.users, (station + 1) * drop.users)
    covariances = partial(covariances_of, prepared, drop, number, station)
    return CorrelatedStation(covariances, drop.pilots[0], prepared.case.network.training_noise, own)


def draws_stations_together(network: Network) -> bool:
    """Whether a fading block has more in it than each station's covariances tell."""
    return turns(network) or is_given(network)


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
    stations = map(partial(_station, prepared, drop, number), range(network.cells))
    is_by_station = is_correlated(network) and has_covariances(network)
    if not is_by_station or draws_stations_together(network):
        kept = list(stations) if is_by_station else []
        most = _correlated_blocks(case) // network.cells if kept else _most_drops_in_batch(case)
        for span in spans(case.realisations, most):
            batch = train(
                prepared, drop.repeated(0, span.stop - span.start), rng, number, span.start
            )
            parts = (
                Batch(batch.drop, batch.training.at(j, from_antennas), j, station)
                for j, station in enumerate(kept)
            )
            yield from ((span, part) for part in (parts if kept else [batch]))
        return
    for j, station in enumerate(stations):
        for span in spans(case.realisations, _correlated_blocks(case)):
            channels = station.covariances.draw(rng, span.stop - span.start)[:, None]
            received = receive(rng, drop.pilots, Channels(channels, channels), noise)
            yield (
                span,
                Batch(drop.repeated(0, len(channels)), Training(received, channels), j, station),
            )
