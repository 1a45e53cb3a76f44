"""A user's own scheme: a plain NumPy function of one station."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from pilotlab.model.array_types import Real, adjoint
from pilotlab.model.errors import PilotlabError
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options
from pilotlab.simulation.custom_code import NamingTheFunction, filled, parameters_of, read_only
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

_BATCHED = "pilotlab_batched"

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
    setattr(function, _BATCHED, True)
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


def custom_scheme(name: str, function: Callable[..., Any]) -> Scheme:
    """Wrap a function, which is given whichever of ARGUMENTS it names."""
    parameters = parameters_of(function)
    wanted, blame = _filled(name, *parameters), NamingTheFunction(f"scheme {name}")

    def beams(stations: Stations, options: Options) -> Beams:
        network = stations.network
        drops, cells, _, columns = stations.received.shape
        by_station = _by_station(stations, options, wanted)
        shared = {
            "beta": options[BETA],
            "antennas": network.antennas,
            "uplink_noise": network.uplink_noise,
            "downlink_noise": network.downlink_noise_for(stations.users),
            "training_noise": network.training_noise,
            "link_noise": link_noise(network, stations.users, options),
        }
        shared = {key: shared[key] for key in wanted if key in shared}
        shape = (drops * cells, columns, stations.users)
        if getattr(function, _BATCHED, False):
            flat = {k: read_only(v.reshape(-1, *v.shape[2:])) for k, v in by_station.items()}
            with blame:
                returned = function(**shared, **flat)
            vectors = _checked(name, returned, shape).astype(complex, copy=False)
        else:
            vectors = np.empty(shape, dtype=complex)
            for n, station in enumerate(np.ndindex(drops, cells)):
                with blame:
                    returned = function(**shared, **{k: v[station] for k, v in by_station.items()})
                vectors[n] = _checked(name, returned, shape[1:])
        vectors = vectors.reshape(drops, cells, *shape[1:])
        peaks = np.abs(vectors).max(axis=-2, keepdims=True)
        if not np.isfinite(peaks).all():
            raise PilotlabError(f"The scheme {name} returned NaN or infinity.")
        if not peaks.all():
            raise PilotlabError(f"The scheme {name} returned a beam of zeros, with no direction.")
        if stations.correlated:
            vectors = adjoint(stations.correlated.covariances.from_antennas(adjoint(vectors)))
        return Beams(vectors / peaks)

    return Scheme(
        beams,
        name,
        options_read(name, *parameters),
        in_row_space=False,
        takes_error_covariance="error_covariance" in wanted,
        knows=Knowledge.NOTHING,
    )
