"""A user's own scheme: a plain NumPy function of one station."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import numpy as np

from pilotlab.model.array_types import Complex, Integer
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options
from pilotlab.simulation.estimation.estimate import CORRELATION, Estimate
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.observation import KNOWN_CODES, Observation
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.own.stations import options_for, station_arguments
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.regularised import LOADING
from pilotlab.simulation.precoding.schemes import BEAM_NORM, SCHEME, Scheme
from pilotlab.simulation.service import Clusters


def _arguments(function: OwnFunction, estimate: Estimate, options: Options) -> dict[str, Any]:
    # A case stores no β if the function has a default for it, and the entry sets none.
    beta = {BETA.name: options[BETA]} if BETA.name in options.stored else {}
    return station_arguments(function, estimate) | function.arguments(
        **beta, link_noise=options[LOADING]
    )


def _block_diagonal(matrices: Complex) -> Complex:
    """(B, J, M, M) → (B, J·M, J·M)."""
    blocks, stations, antennas, _ = matrices.shape
    spread = np.eye(stations)[:, None, :, None] * matrices[:, :, :, None]
    return spread.reshape(blocks, stations * antennas, -1)


def _as_one_array(
    everywhere: Mapping[str, Any], seen: Observation, stations: Integer, users: Integer
) -> dict[str, Any]:
    """Return the arguments with which some access points together serve some users."""
    ways: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(("received", "estimates"), lambda v: seen.service.joined(v)[:, 0]),
        **dict.fromkeys(("own", "own_pilots", "own_powers"), lambda v: v[:, 0][..., users]),
        "error_covariance": _block_diagonal,
        "gains": lambda v: v.mean(axis=1),
        "served": lambda v: v.any(axis=1),
    }
    found = {}
    for name, values in everywhere.items():
        if name in SCHEME_KIND.each:
            at = stations if name in ways and not name.startswith("own") else stations[:1]
            found[name] = ways.get(name, lambda v: v[:, 0])(values[:, at])
        else:
            found[name] = values * len(stations) if name == "antennas" else values
    return found


def _by_access_points(
    function: OwnFunction, is_joint: bool, estimate: Estimate, options: Options
) -> Complex:
    """Call it for each access point, or else for each cluster as one array."""
    seen, everywhere = estimate.observation, _arguments(function, estimate, options)
    clusters, (blocks, _, _, antennas) = cast(Clusters, seen.service), seen.received.shape
    alone = ((np.array([j]), np.flatnonzero(row)) for j, row in enumerate(clusters.serving))
    beams = np.zeros((blocks, *clusters.users.shape, antennas), complex)
    for stations, users in clusters.shared if is_joint else alone:
        if len(users):
            arguments = _as_one_array(everywhere, seen, stations, users)
            (vectors,) = function((blocks,), arguments, ((len(stations) * antennas, len(users)),))
            by_station = vectors.mT.reshape(blocks, len(users), -1, antennas)
            beams[:, stations, clusters.slots[stations, users[:, None]]] = by_station
    return beams.mT


def _beams(function: OwnFunction, estimate: Estimate, options: Options) -> Complex:
    seen = estimate.observation
    if isinstance(seen.service, Clusters):
        return _by_access_points(function, False, estimate, options)
    arguments = _arguments(function, estimate, options)
    (vectors,) = function(
        seen.received.shape[:2], arguments, ((seen.received.shape[-1], seen.users),)
    )
    if not (peaks := np.abs(vectors).max(axis=-2, keepdims=True)).all():
        raise function.fault("returned a beam of zeros, with no direction.")
    # A norm can overflow where the largest entry does not.
    return vectors.astype(complex, copy=False) / (peaks if options[BEAM_NORM] == "unit" else 1)


def _scheme(function: OwnFunction) -> Scheme:
    def cost(sizes: Sizes) -> Cost:
        """Beside the matrix that it is given, a function is likely to make three of its own."""
        matrix = sizes.columns**2 * ("error_covariance" in function.asks)
        return Cost(
            4 * matrix + 4 * sizes.known_codes * sizes.columns,
            per_block=4 * matrix * sizes.cluster**2,
            block_ns=3e4 + sizes.columns * matrix,
        )

    options = options_for(
        function,
        estimates=[ESTIMATOR],
        error_covariance=[ESTIMATOR],
        beta=[BETA],
        gains=[CORRELATION],
        pilots=[KNOWN_CODES],
        uplink_powers=[KNOWN_CODES],
    )
    return Scheme(
        partial(_beams, function),
        function.name,
        options,
        estimator="mmse",
        knows=function.knows_if(
            "uplink_powers", Knowledge.ALL_GAINS
        ),  # they show other cells' gains
        jointly=partial(_by_access_points, function, True),
        cost=cost,
        allows_shortcut=True,
        is_on_trial=True,
    )


SCHEME_KIND = Kind(
    "scheme",
    SCHEME,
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
        "served",
        "station",
        "rng",
    ),
    shared=("beta", "antennas", "uplink_noise", "downlink_noise", "training_noise", "link_noise"),
    unit="station",
    returns="a row for each column of `received`, and a column for each own user",
    part=_scheme,
)
