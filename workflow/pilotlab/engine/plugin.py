"""A user's own scheme: a plain NumPy function of one station."""

import inspect
import traceback
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pilotlab.engine.gains import GAINS, estimated_gains
from pilotlab.engine.schemes import BETA, Beams, Scheme
from pilotlab.engine.stations import KNOWN_CODES, Stations
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.options import Option, Options

ARGUMENTS = (
    "received",
    "pilots",
    "own",
    "own_pilots",
    "gains",
    "beta",
    "antennas",
    "uplink_noise",
    "downlink_noise",
)


def options_read(
    name: str, required: Iterable[str], optional: Iterable[str]
) -> tuple[Option[Any], ...]:
    """The options that reach a function with these parameters."""
    parameters = [*required]
    if unknown := [parameter for parameter in parameters if parameter not in ARGUMENTS]:
        raise PilotlabError(
            f"The scheme {name} has a parameter {unknown[0]}, which pilotlab cannot fill. "
            + suggest(unknown[0], ARGUMENTS)
        )
    parameters += optional
    read = tuple(option for option in (BETA, GAINS) if option.name in parameters)
    return (*read, KNOWN_CODES) if {"pilots", "gains"} & set(parameters) else read


def _read_only(values: Any) -> Any:
    """A function that changed its input in place would change the other stations' too."""
    view = values.view()
    view.flags.writeable = False
    return view


def _checked(name: str, returned: Any, shape: tuple[int, int]) -> Any:
    beams = np.asarray(returned)
    if beams.shape != shape or beams.dtype.kind not in "iufc":
        what = f"the shape {beams.shape}" if beams.dtype.kind in "iufc" else type(returned).__name__
        raise PilotlabError(
            f"The scheme {name} returned {what}. It must return an array of shape {shape}: "
            "a row for each column of `received`, and a column for each own user."
        )
    return beams


def user_scheme(name: str, function: Callable[..., Any]) -> Scheme:
    """Wrap a function, which is given whichever of ARGUMENTS it names."""
    parameters = inspect.signature(function).parameters
    required = [
        key
        for key, parameter in parameters.items()
        if parameter.default is parameter.empty
        and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    ]
    read = options_read(name, required, parameters)

    def beams(stations: Stations, options: Options) -> Beams:
        network = stations.network
        drops, cells, _, columns = stations.received.shape
        by_station = {
            "received": stations.received,
            "pilots": np.broadcast_to(
                stations.pilots[:, None], (drops, cells, *stations.pilots.shape[1:])
            ),
            "own": np.broadcast_to(stations.own, (drops, *stations.own.shape)),
            "own_pilots": stations.own_pilots,
        }
        if "gains" in parameters:
            by_station["gains"] = estimated_gains(stations, options)
        shared = {
            "beta": options[BETA],
            "antennas": network.antennas,
            "uplink_noise": network.uplink_noise,
            "downlink_noise": network.downlink_noise_for(stations.users),
        }
        by_station = {key: _read_only(by_station[key]) for key in parameters if key in by_station}
        shared = {key: shared[key] for key in parameters if key in shared}
        vectors = np.empty((drops, cells, columns, stations.users), dtype=complex)
        for station in np.ndindex(drops, cells):
            try:
                returned = function(**shared, **{k: v[station] for k, v in by_station.items()})
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                place = frames[min(1, len(frames) - 1)]
                raise PilotlabError(
                    f"The scheme {name} raised {type(error).__name__} at {place.filename}, "
                    f"line {place.lineno}: {error}"
                ) from error
            vectors[station] = _checked(name, returned, (columns, stations.users))
        peaks = np.abs(vectors).max(axis=-2, keepdims=True)
        if not np.isfinite(peaks).all():
            raise PilotlabError(f"The scheme {name} returned NaN or infinity.")
        if not peaks.all():
            raise PilotlabError(f"The scheme {name} returned a beam of zeros, with no direction.")
        return Beams(vectors / peaks)

    return Scheme(beams, name, read, in_row_space=False)
