"""The table of channel estimators."""

from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Choice
from pilotlab.model.values import is_blank, one_of
from pilotlab.numerics.linalg import pinv_columns
from pilotlab.simulation.channels.matrices import AtImperfectArray, MatrixCovariances
from pilotlab.simulation.channels.real_basis import (
    from_antennas,
    matrices_from_antennas,
    to_antennas,
)
from pilotlab.simulation.estimation.access_points import AccessPoints
from pilotlab.simulation.estimation.channel_estimates import (
    NO_ERRORS,
    Estimates,
    ResidualCovariance,
    white_posterior,
)
from pilotlab.simulation.estimation.estimate import (
    MMSE,
    Estimate,
    Estimator,
    as_if_white,
    true_gains,
)
from pilotlab.simulation.estimation.timing import TIMING


def other_cells(estimate: Estimate) -> ResidualCovariance:
    """Return Σ ĝₙ·I over the users whom a station does not serve."""
    return ResidualCovariance(np.where(estimate.observation.is_own, 0, estimate.gains).sum(axis=-1))


def own_least_squares(estimate: Estimate) -> Complex:
    """Return P_own⁺·Y, or P_ownᴴ·Y where the own users' codes depend on each other."""
    seen, rows = estimate.observation, adjoint(estimate.observation.own_pilots)
    if seen.users > seen.network.pilot_length:
        return np.asarray(rows @ seen.received)
    inverse, is_dependent = pinv_columns(rows, seen.users, rows)
    # `mr` and `local_zf` have always taken the pseudo-inverse there, and keep it by default.
    is_despread = is_dependent[..., None, None] & (ESTIMATOR.name in estimate.options.stored)
    return np.asarray(np.where(is_despread, rows, adjoint(inverse)) @ seen.received)


def least_squares(estimate: Estimate) -> Estimates:
    """ĥₙ = pₙᴴ·Y for other cells' users. The errors are taken as zero."""
    seen = estimate.observation
    channels = adjoint(seen.pilots)[:, None] @ seen.received
    channels[:, np.arange(len(seen.own))[:, None], seen.own] = own_least_squares(estimate)
    blind = replace(estimate, found={})  # a reference to the shared results would be a cycle
    return Estimates(channels, lambda: NO_ERRORS, lambda: other_cells(blind))


def element_wise(estimate: Estimate) -> Estimates:
    """MMSE at each antenna alone, from the diagonals of the true covariances."""
    seen = estimate.observation
    station = seen.told.get("covariances")
    if isinstance(station, AccessPoints):
        return station.of_diagonals.estimate(seen.received)
    if not (station and isinstance(station.covariances, MatrixCovariances | AtImperfectArray)):
        return as_if_white(estimate)  # the other models have the gain at every antenna
    # The antennas take the place of the stations.
    gains, received = station.covariances.antenna_powers.T, to_antennas(seen.received)
    channels, errors = white_posterior(
        seen.pilots,
        received.transpose(0, 3, 2, 1),
        np.broadcast_to(gains, (len(received), *gains.shape)),
        seen.network.training_noise,
    )
    parts = errors[0], np.where(seen.is_own, errors[0], gains)
    of_all, beyond_own = (
        ResidualCovariance(matrices_from_antennas(np.diag(part.sum(axis=1))), is_white=False)
        for part in parts
    )
    channels = from_antennas(channels.transpose(0, 3, 2, 1))
    return Estimates(channels, lambda: of_all, lambda: beyond_own)


def perfect(estimate: Estimate) -> Estimates:
    """ĥₙ = hₙ: the ceiling for every design."""
    others = other_cells(estimate)
    return Estimates(estimate.observation.true("channels"), lambda: NO_ERRORS, lambda: others)


_MOOT_WITH_THE_TRUTH = tuple(option.name for option in MMSE.options)

ESTIMATORS = {
    "ls": Estimator(
        least_squares,
        "least-squares estimates",
        of_own_users=own_least_squares,
        knows=Knowledge.NOTHING,
        allows_shortcut=True,
    ),
    "mmse": MMSE,
    "element_wise": Estimator(
        element_wise,
        "element-wise estimates",
        gains=true_gains,
        displaces=_MOOT_WITH_THE_TRUTH,
        knows=Knowledge.ALL_COVARIANCES,
        allows_shortcut=True,
    ),
    "perfect": Estimator(
        perfect,
        "perfect knowledge",
        gains=true_gains,
        displaces=(*_MOOT_WITH_THE_TRUTH, TIMING.name),
        knows=Knowledge.CHANNELS,
    ),
}
_USUAL = "usual"  # the scheme's own. A case stores its estimator only if that is another.


def _estimator_named(value: object) -> str:
    return _USUAL if is_blank(value) else one_of([_USUAL, *ESTIMATORS])(value)


ESTIMATOR = Choice("estimator", _USUAL, _estimator_named, table=ESTIMATORS)
