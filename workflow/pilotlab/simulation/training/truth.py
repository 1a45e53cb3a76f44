"""The channels and the signals of training drops, at all stations."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pilotlab.model.array_types import Complex, in_parts
from pilotlab.model.grid import Grid, Places
from pilotlab.simulation.channels.grid import on_the_grid
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.detection.belief import is_active
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.workload import pace_of

Arrays = dict[str, Complex]


def batches(parts: Parts, numbers: range) -> Iterator[Drop]:
    for some in in_parts(numbers, pace_of([parts]).drops):
        yield parts.drop_source(parts.case.seed, some)


def at_all_stations(parts: Parts, drop: Drop, look: Callable[[Links], Arrays]) -> Arrays:
    """Join the arrays (B, J, …) that `look` finds at as many stations as the parts take at once."""
    stations = in_parts(range(parts.case.network.cells), pace_of([parts]).stations)
    found = [look(parts.channel_model.links(drop, some)) for some in stations]
    if len(found) == 1:
        return found[0]
    return {name: np.concatenate([each[name] for each in found], axis=1) for name in found[0]}


def heard(parts: Parts, drop: Drop, places: Places | None) -> Arrays:
    """Return Y, and the `channels` (B, J, N, M) and `gains` (D, J, N) with the pilots' powers.

    On a grid there is one drop, and B runs over the places.
    """
    streams = drop.streams.in_blocks(range(1))

    def look(links: Links) -> Arrays:
        draw = partial(on_the_grid, wanted=places) if places else parts.channel_model.draw
        blocks = parts.receiver(draw(links, streams))
        return {"received": blocks.signal, "channels": blocks.channels}

    found, powers = at_all_stations(parts, drop, look), drop.powers[:, None]
    channels = found["channels"] * np.sqrt(powers)[..., None]
    return found | {"channels": channels, "gains": drop.gains * powers}


def over_the_grid(channels: Complex, grid: Grid) -> Complex:
    """(place, J, N, M) → (1, J, N, symbol, subcarrier, M)."""
    by_place = channels.reshape(1, grid.symbols, grid.subcarriers, *channels.shape[1:])
    return np.moveaxis(by_place, (1, 2), (3, 4))


def gathered(parts: Parts, numbers: range, take: Callable[[Drop], Arrays]) -> Arrays:
    """Stack what `take` finds in each batch of the drops, without ever holding it twice."""
    whole, done = Arrays(), 0
    for drop in batches(parts, numbers):
        for name, values in take(drop).items():
            each = len(values) // len(drop)
            if name not in whole:
                whole[name] = np.empty((each * len(numbers), *values.shape[1:]), values.dtype)
            whole[name][each * done : each * (done + len(drop))] = values
        done += len(drop)
    return whole


def training_drops(parts: Parts, numbers: range) -> Arrays:
    """Return the variables of `pilotlab.training_set`."""
    grid = parts.case.network.grid

    def take(drop: Drop) -> Arrays:
        found = heard(parts, drop, grid.listed_places if grid else None) | {
            "pilots": drop.sent_codes
        }
        found["code"] = drop.order[..., : drop.users].reshape(len(drop), -1)
        if grid:
            found["channels"] = over_the_grid(found["channels"], grid)
            found["received"] = grid.spread(found["received"])
            found["pilots"] = grid.spread(np.tile(found["pilots"], (math.prod(grid.tiles), 1)))
        if parts.case.network[POOL]:
            codes = np.broadcast_to(drop.codebooks, (len(drop), *drop.codebooks.shape[1:]))
            found |= {"active": is_active(drop), "device_pilots": codes.swapaxes(1, 2)}
        return found

    return gathered(parts, numbers, take)
