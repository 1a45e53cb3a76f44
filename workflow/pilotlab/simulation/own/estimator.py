"""A user's own estimator: a plain NumPy function of one station."""

from collections.abc import Set
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, adjoint, power
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option
from pilotlab.simulation.channels.real_basis import from_antennas, matrices_from_antennas
from pilotlab.simulation.estimation.channel_estimates import (
    NO_ERRORS,
    Estimates,
    ResidualCovariance,
)
from pilotlab.simulation.estimation.estimate import Estimate, Estimator
from pilotlab.simulation.estimation.estimators import ESTIMATORS, other_cells
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.own.covariances import checked_roots
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.own.stations import station_arguments


def _errors(function: OwnFunction, matrices: Complex, in_real_basis: bool) -> ResidualCovariance:
    diagonals = matrices.diagonal(0, -2, -1)
    if (diagonals.real < -1e-6 * np.abs(diagonals).max()).any():
        raise function.fault("returned an error covariance with a negative variance.")
    is_diagonal = np.count_nonzero(matrices != 0) == np.count_nonzero(diagonals)
    if is_diagonal and not np.ptp(diagonals.real, -1).any():  # a multiple of I needs no inverse
        return ResidualCovariance(diagonals[..., 0].real.clip(min=0))
    # Rebuilt from its root, it has no negative eigenvalue that rounding may have left.
    roots = checked_roots(function, matrices, "an error covariance")
    matrices = adjoint(roots) @ roots
    matrices = matrices_from_antennas(matrices) if in_real_basis else matrices
    return ResidualCovariance(matrices, is_white=False)


def _estimates(function: OwnFunction, estimate: Estimate) -> Estimates:
    """Users whom the function leaves out have the estimate zero."""
    seen, blind = estimate.observation, replace(estimate, found={})
    (drops, cells, _, antennas), known = seen.received.shape, seen.pilots.shape[-1]
    rows = [(count, antennas) for count in (seen.users, known)]
    forms = [*((shape,) for shape in rows), *((shape, (antennas, antennas)) for shape in rows)]
    given, *matrices = function((drops, cells), station_arguments(function, estimate), *forms)
    channels = given = from_antennas(given) if seen.in_real_basis else np.asarray(given, complex)
    if not (has_all := given.shape[2] == known):
        channels = np.zeros((drops, cells, known, antennas), complex)
        channels[:, np.arange(cells)[:, None], seen.own] = given
    errors = _errors(function, matrices[0], seen.in_real_basis) if matrices else NO_ERRORS

    def beyond_own() -> ResidualCovariance:
        if matrices and has_all:  # the others' errors are counted, so add their estimates' power
            others = (power(channels).mean(axis=-1) * ~seen.is_own).sum(axis=-1)
        else:
            others = other_cells(blind).values
        white = others if errors.is_white else others[..., None, None] * np.eye(antennas)
        return replace(errors, values=errors.values + white)

    return Estimates(channels, lambda: errors, beyond_own)


def require_directions(function: OwnFunction, estimate: Estimate) -> None:
    if not estimate.own_channels.any(axis=-1).all():
        raise function.fault(
            "returned zeros for one of a station's own users, so that no beam can be aimed at it. "
            "Return a small estimate in their place, or leave rate out of `metrics`."
        )


def _estimator(function: OwnFunction, name: str, asks: Set[str]) -> Estimator:
    options: list[Option[Any]] = [GAINS] * ("gains" in asks)
    options += [KNOWN_CODES] * bool(asks & {"gains", "pilots"})
    return Estimator(
        partial(_estimates, function),
        name,
        (*options,),
        displaces=(KNOWN_CODES.name,) * ("covariances" in asks),
        knows=ESTIMATOR_KIND.knowledge(asks),
    )


ESTIMATOR_KIND = Kind(
    "estimator",
    ESTIMATORS,
    each=("received", "pilots", "own", "own_pilots", "gains", "covariances"),
    shared=("training_noise", "antennas", "antenna_rows"),
    unit="station",
    returns="a row for each own user or for each pilot, and perhaps their summed error covariance",
    part=_estimator,
    knows={"covariances": Knowledge.ALL_COVARIANCES},
)
