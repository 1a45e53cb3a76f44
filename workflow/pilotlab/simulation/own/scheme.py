"""A user's own scheme: a plain NumPy function of one station."""

from collections.abc import Set
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pilotlab.model.array_types import adjoint
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options
from pilotlab.simulation.channels.real_basis import from_antennas
from pilotlab.simulation.estimation.estimate import CORRELATION, Estimate
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.own.stations import station_arguments
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.schemes import SCHEMES, Beams, Scheme


def checked_beams(function: OwnFunction, arguments: dict[str, Any], *shape: int) -> Beams:
    """Return the function's beams, which must have the shape (D, J, T, K)."""
    (vectors,) = function(shape[:2], arguments, (shape[2:],))
    if not (peaks := np.abs(vectors).max(axis=-2, keepdims=True)).all():
        raise function.fault("returned a beam of zeros, with no direction.")
    return Beams(vectors.astype(complex, copy=False) / peaks, norms=peaks[..., 0, :])


def _beams(function: OwnFunction, estimate: Estimate, options: Options) -> Beams:
    seen, arguments = estimate.observation, station_arguments(function, estimate)
    drops, cells, _, columns = seen.received.shape
    beams = checked_beams(function, arguments, drops, cells, columns, seen.users)
    if not seen.in_real_basis:
        return beams
    return replace(beams, vectors=adjoint(from_antennas(adjoint(beams.vectors))))


def _scheme(function: OwnFunction, name: str, asks: Set[str]) -> Scheme:
    options: list[Option[Any]] = [BETA] * ("beta" in asks)
    options += [GAINS, KNOWN_CODES, CORRELATION] * ("gains" in asks)
    options += [KNOWN_CODES] * bool(asks & {"pilots", "uplink_powers"})
    estimator = "mmse" if asks & {"estimates", "error_covariance"} else None
    knows = SCHEME_KIND.knowledge(asks)
    return Scheme(partial(_beams, function), name, (*options,), estimator, knows=knows)


SCHEME_KIND = Kind(
    "scheme",
    SCHEMES,
    each=(
        "received",
        "pilots",
        "own",
        "own_pilots",
        "gains",
        "estimates",
        "error_covariance",
        "own_powers",
        "uplink_powers",
    ),
    shared=("beta", "antennas", "uplink_noise", "downlink_noise", "training_noise", "link_noise"),
    unit="station",
    returns="a row for each column of `received`, and a column for each own user",
    part=_scheme,
    knows={"uplink_powers": Knowledge.ALL_GAINS},  # they show the gains of other cells' users
)
