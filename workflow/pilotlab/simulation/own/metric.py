"""A user's own metric: a plain NumPy function of one station, or of a whole cell-free network."""

from functools import partial

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case
from pilotlab.model.costs import Cost
from pilotlab.model.options import choice
from pilotlab.simulation.measures.metrics import METRICS
from pilotlab.simulation.measures.outcome import Measure, Outcome, Results
from pilotlab.simulation.own.function import Kind, OwnFunction


def _estimates(outcome: Outcome) -> Complex:
    """Return those of the users who send, without their pilots' powers."""
    seen, drop = outcome.estimate.observation, outcome.control.drop
    rows = outcome.estimate.of_all.channels.copy()
    rows[:, np.arange(len(seen.own))[:, None], seen.own] = outcome.estimate.own_channels
    in_use = rows.reshape(*rows.shape[:2], drop.cells, -1, rows.shape[-1])[:, :, :, : drop.users]
    return in_use.reshape(outcome.blocks.channels.shape) / np.sqrt(outcome.belief.powers)[..., None]


def _values(function: OwnFunction, outcome: Outcome) -> Results:
    blocks, service, drop = outcome.blocks, outcome.belief.service, outcome.control.drop
    links, channels = blocks.links, service.joined(blocks.channels)
    batch, seen = channels.shape[:2], outcome.estimate.observation
    assert seen.streams is not None
    stations = links.stations[: batch[1]]
    arrays = function.arguments(
        channels=channels,
        estimates=lambda: service.joined(_estimates(outcome)),
        beams=lambda: service.whole(outcome.beams.vectors),
        received=lambda: service.joined(seen.received),
        gains=lambda: service.joined(links.gains[..., None]).mean(axis=-1),
        pilots=drop.sent_codes[:, None],
        uplink_powers=(drop.powers * drop.is_sending)[:, None],
        own=links.own[None, : batch[1]],
        station=stations[None],
        rng=seen.streams.of(function.name).at(stations).generators,
    )
    arguments = {k: np.broadcast_to(v, (*batch, *v.shape[2:])) for k, v in arrays.items()}
    arguments |= function.arguments(
        antennas=channels.shape[-1],
        training_noise=links.network.training_noise,
        link_noise=outcome.control.noise,
    )
    (values,) = function(batch, arguments, ((drop.users,),))
    if np.iscomplexobj(values):
        raise function.fault("returned complex values, which have no order. Return real ones.")
    return {function.name: values.astype(float)}


def _metric(function: OwnFunction) -> Measure:
    def lacks_beams(case: Case) -> str | None:
        if "beams" not in function.asks or "rate" in case.metrics:
            return None
        return f"The metric {function.name} asks for `beams`, so it needs rate among the `metrics`."

    return Measure(
        partial(_values, function),
        function.name,
        finish=lambda found, _: {function.name: found[function.name].mean(axis=1)},
        conflict=lacks_beams,
        cost=lambda sizes: Cost(
            5 * sizes.users * sizes.antennas, fixed=sizes.blocks * sizes.users, block_ns=3e4
        ),
    )


METRIC_KIND = Kind(
    "metric",
    choice("metrics", METRICS),
    each=(
        *("channels", "estimates", "beams", "received", "gains", "pilots", "uplink_powers"),
        *("own", "station", "rng"),
    ),
    shared=("antennas", "training_noise", "link_noise"),
    unit="station",
    returns="a value for each own user",
    part=_metric,
)
