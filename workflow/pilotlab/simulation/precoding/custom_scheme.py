"""A user's own scheme: a plain NumPy function of one station."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint
from pilotlab.model.errors import PilotlabError
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options
from pilotlab.simulation.custom_code import (
    BATCHED,
    NamingTheFunction,
    filled,
    is_batched,
    parameters_of,
    read_only,
    required_and_optional,
)
from pilotlab.simulation.estimation.beliefs import estimated_gains, estimates
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.stations import CORRELATION, KNOWN_CODES, Stations
from pilotlab.simulation.measures.links import link_noise
from pilotlab.simulation.precoding.schemes import BETA, Beams, Scheme

_FIRST_ARGUMENTS = (
    "received", "pilots", "own", "own_pilots", "gains", "beta", "antennas", "uplink_noise",
    "downlink_noise",
)  # fmt: skip
# A function written before these existed may use their names for defaults of its own.
_LATER_ARGUMENTS = (
    "estimates",
    "error_covariance",
    "training_noise",
    "link_noise",
    "own_powers",
    "uplink_powers",
)
ARGUMENTS = (*_FIRST_ARGUMENTS, *_LATER_ARGUMENTS)

# No config sets this. A case stores it if its function asks for `uplink_powers`, which show the
# gains of other cells' users.
TOLD_POWERS = Option("told_powers", False, bool, knows=Knowledge.ALL_GAINS)

Function = TypeVar("Function", bound=Callable[..., Any])


def batched(function: Function) -> Function:
    """Mark your own scheme as one that takes many stations at once, which is several times faster.

    Parameters
    ----------
    function
        A scheme whose arrays, and whose result, each have a first axis over the stations.

    Returns
    -------
    The same function.

    Examples
    --------
    >>> import pilotlab
    >>> @pilotlab.batched
    ... def matched(received, own_pilots):
    ...     return received.conj().swapaxes(-1, -2) @ own_pilots
    >>> pilotlab.simulate("mub", matched, users=2, drops=50).rate.shape
    (50, 7, 2)
    """
    if inspect.ismethod(function):  # which takes no attribute
        function = cast(Function, update_wrapper(partial(function), function))
    setattr(function, BATCHED, True)
    return function


def _filled(name: str, required: Iterable[str], optional: Iterable[str]) -> set[str]:
    return filled(f"scheme {name}", required, {*optional} & {*_FIRST_ARGUMENTS}, ARGUMENTS)


def options_read(
    name: str, required: Iterable[str], optional: Iterable[str]
) -> tuple[Option[Any], ...]:
    """The options that reach a function with these parameters."""
    wanted = _filled(name, required, optional)
    read: tuple[Option[Any], ...] = (BETA,) if "beta" in wanted else ()
    if wanted & {"gains", "estimates", "error_covariance"}:
        return (*read, GAINS, KNOWN_CODES, CORRELATION)
    return (*read, KNOWN_CODES) if wanted & {"pilots", "uplink_powers"} else read


def _uplink_powers(stations: Stations) -> Real:
    """Of each code that the stations know of, (D, J, N). An idle code has none."""
    drops, cells = len(stations.pilots), stations.network.cells
    powers = np.zeros((drops, cells, stations.codes_per_cell))
    sent = stations.uplink_powers
    powers[..., : stations.users] = 1 if sent is None else sent.reshape(drops, cells, -1)
    return np.broadcast_to(powers.reshape(drops, 1, -1), (drops, len(stations.own), powers[0].size))


def _by_station(stations: Stations, options: Options, wanted: set[str]) -> dict[str, Any]:
    """Arrays over (D, J, …). A user's function sees antennas, whatever the basis of Y."""
    batch, columns = stations.received.shape[:2], stations.received.shape[-1]
    turn = stations.correlated.covariances.to_antennas if stations.correlated else np.asarray
    arrays = {
        "received": turn(stations.received),
        "pilots": np.broadcast_to(stations.pilots[:, None], (*batch, *stations.pilots.shape[1:])),
        "own": np.broadcast_to(stations.own, (*batch, stations.users)),
        "own_pilots": stations.own_pilots,
    }
    if "gains" in wanted:
        arrays["gains"] = estimated_gains(stations, options)
    if wanted & {"uplink_powers", "own_powers"}:
        arrays["uplink_powers"] = _uplink_powers(stations)
        arrays["own_powers"] = stations.own_rows(arrays["uplink_powers"])
    if "estimates" in wanted:
        arrays["estimates"] = turn(estimates(stations, options).channels)
    if "error_covariance" in wanted:
        matrices = estimates(stations, options).errors.matrices(columns)
        if stations.correlated:
            matrices = turn(adjoint(turn(matrices)))
        arrays["error_covariance"] = np.broadcast_to(matrices, (*batch, columns, columns))
    return {key: read_only(values) for key, values in arrays.items() if key in wanted}


def _checked(name: str, returned: Any, shape: tuple[int, ...]) -> Any:
    beams = np.asarray(returned)
    if beams.shape != shape or beams.dtype.kind not in "iufc":
        what = f"the shape {beams.shape}" if beams.dtype.kind in "iufc" else type(returned).__name__
        raise PilotlabError(
            f"The scheme {name} returned {what}. It must return an array of shape {shape}: "
            f"{'for each station of the batch, ' * (len(shape) > 2)}"
            "a row for each column of `received`, and a column for each own user."
        )
    return beams


class OwnScheme:
    """A user's function, which is given whichever of ARGUMENTS it names."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.name, self._function = name, function
        self._wanted = _filled(name, *required_and_optional(function))

    def arguments(self, stations: Stations, options: Options) -> dict[str, Any]:
        """Return the function's arguments. Each array starts with the axes (D, J)."""
        network = stations.network
        shared = {
            "beta": options[BETA],
            "antennas": network.antennas,
            "uplink_noise": network.uplink_noise,
            "downlink_noise": network.downlink_noise_for(stations.users),
            "training_noise": network.training_noise,
            "link_noise": link_noise(network, stations.users, options),
        }
        shared = {key: shared[key] for key in self._wanted if key in shared}
        return shared | _by_station(stations, options, self._wanted)

    def call(self, arguments: dict[str, Any], shape: tuple[int, ...]) -> Complex:
        """Return the function's beams, checked to have the shape (D, J, T, K)."""
        name, blame = self.name, NamingTheFunction(f"scheme {self.name}")
        by_station = {k: v for k, v in arguments.items() if isinstance(v, np.ndarray)}
        flat_shape = (shape[0] * shape[1], *shape[2:])
        if is_batched(self._function):
            flat = {k: read_only(v.reshape(-1, *v.shape[2:])) for k, v in by_station.items()}
            with blame:
                returned = self._function(**arguments | flat)
            vectors = _checked(name, returned, flat_shape).astype(complex, copy=False)
        else:
            vectors = np.empty(flat_shape, dtype=complex)
            for n, station in enumerate(np.ndindex(shape[:2])):
                given = arguments | {k: v[station] for k, v in by_station.items()}
                with blame:
                    returned = self._function(**given)
                vectors[n] = _checked(name, returned, shape[2:])
        peaks = np.abs(vectors).max(axis=-2, keepdims=True)
        if not np.isfinite(peaks).all():
            raise PilotlabError(f"The scheme {name} returned NaN or infinity.")
        if not peaks.all():
            raise PilotlabError(f"The scheme {name} returned a beam of zeros, with no direction.")
        return np.reshape(vectors / peaks, shape)

    def __call__(self, stations: Stations, options: Options) -> Beams:
        drops, cells, _, columns = stations.received.shape
        shape = drops, cells, columns, stations.users
        vectors = self.call(self.arguments(stations, options), shape)
        if stations.correlated:
            vectors = adjoint(stations.correlated.covariances.from_antennas(adjoint(vectors)))
        return Beams(vectors)

    def notices(self, options: Options) -> list[str]:
        """Say so if the function's own default for β gives way to pilotlab's."""
        own = parameters_of(self._function).get("beta")
        if not isinstance(own, int | float) or not own != options[BETA] == BETA.default:
            return []
        return [
            f"The scheme was given β = 0, and not its own default of {own:g}. Set beta, or bind "
            "the value with functools.partial."
        ]


def custom_scheme(name: str, function: Callable[..., Any]) -> Scheme:
    required, optional = required_and_optional(function)
    return Scheme(
        OwnScheme(name, function),
        name,
        options_read(name, required, optional),
        in_row_space=False,
        takes_error_covariance="error_covariance" in required,
        knows=Knowledge.NOTHING,
    )
