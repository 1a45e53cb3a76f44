"""A user's own fading: a plain NumPy function that gives one link's covariance."""

from functools import partial

import numpy as np

from pilotlab.model.array_types import Real, power
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.simulation.channels.arrays import ROWS, YAW
from pilotlab.simulation.channels.fading import FADING, by_covariances
from pilotlab.simulation.channels.links import LINE_OF_SIGHT, Fading, Links
from pilotlab.simulation.channels.radio import varies_within_a_block
from pilotlab.simulation.covariances.dense import Dense
from pilotlab.simulation.own.callables import parameters_of
from pilotlab.simulation.own.covariances import checked
from pilotlab.simulation.own.function import Kind, OwnFunction

_TRACE_SLACK = 0.01


def _check_power(function: OwnFunction, traces: Real, antennas: int) -> None:
    """The link's gain is applied afterwards, so a function that applies it would count it twice."""
    if abs((worst := traces[np.abs(traces - antennas).argmax()]) / antennas - 1) > _TRACE_SLACK:
        raise function.fault(
            f"returned a covariance whose trace, with the mean's power, is {worst:.3g}. It must be "
            f"the number of antennas, {antennas}: pilotlab multiplies it by the link's gain."
        )


def _covariances(function: OwnFunction, links: Links) -> Dense:
    """Return those of one drop. Each station has an `rng` of its own."""
    network, found = links.network, []
    states = links.drop.placed.states
    if reason := function.kind.cannot_fill(function.name, function.asks, *states):
        raise PilotlabError(reason)
    wanted = states.keys() & parameters_of(function.function).keys()
    for place, station in enumerate(links.stations):
        arguments = function.arguments(
            station=np.full(links.gains.shape[-1], station),
            user=np.arange(links.gains.shape[-1]),
            bearing=np.angle(links.sight_lines[0, place]),
            distance=links.distances[0, place],
            gain=links.gains[0, place],
            antennas=network.antennas,
            antenna_rows=network[ROWS],
            rng=links.drop.streams.of("own fading").at(station).generator,
        )
        arguments |= {name: states[name][0, station] for name in wanted}
        square = network.antennas, network.antennas
        *mean, covariances = function(
            links.gains.shape[2:], arguments, (square,), (square[:1], square)
        )
        found.append((mean[0] if mean else np.zeros(covariances.shape[:2]), covariances))
    means, covariances = (np.array(part, complex) for part in zip(*found, strict=True))
    traces = covariances.trace(0, 2, 3).real + power(means).sum(axis=-1)
    covariances *= links.gains[0, ..., None, None]
    dense = checked(function, covariances, "a covariance")
    _check_power(function, traces.ravel(), network.antennas)
    dense.waves = (means * np.sqrt(links.gains[0, ..., None]))[:, :, None] if means.any() else None
    return dense


def _conflict(function: OwnFunction, case: Case) -> str | None:
    if "layout" not in case.own and (
        reason := function.kind.cannot_fill(function.name, function.asks)
    ):
        return reason
    if not varies_within_a_block(case.network):
        return None
    return (
        f"network.fading = {case.network[FADING]} is your own function, which says nothing "
        "of delay or Doppler. Leave subcarriers, pilot_spacing_hz and speed_kmh out, or use a "
        "built-in fading."
    )


def _fading(function: OwnFunction) -> Fading:
    return Fading(
        by_covariances,
        function.name,
        (ROWS, YAW, LINE_OF_SIGHT),
        covariances=partial(_covariances, function),
        needs_bearings=bool(function.asks & {"bearing", "distance"}),
        needs_distances="distance" in function.asks,
        is_uneven=True,
        conflict=partial(_conflict, function),
    )


FADING_KIND = Kind(
    "fading",
    FADING,
    each=("bearing", "distance", "gain", "station", "user"),
    shared=("antennas", "antenna_rows", "rng"),
    unit="link",
    returns="a covariance, or a mean and a covariance",
    part=_fading,
    takes_any_name=True,
)
