"""The table of channel estimators."""

from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Choice
from pilotlab.model.values import is_blank, one_of
from pilotlab.numerics.linalg import pinv_columns
from pilotlab.simulation.covariances.residuals import ChannelEstimates, diagonal_residual
from pilotlab.simulation.estimation.estimate import CORRELATION, MMSE, Estimate, Estimator
from pilotlab.simulation.estimation.gains import GAINS, true_gains
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.hardware.front_end import HARDWARE


def without_errors(estimate: Estimate, channels: Complex) -> ChannelEstimates:
    """Take these estimates for exact. A user whom a beam ignores counts with ĝ·I."""
    fresh = replace(estimate)  # a reference to the estimate that keeps these would be a cycle
    return ChannelEstimates(
        channels,
        diagonal_residual(np.zeros((*channels.shape[:3], 1)), lambda: fresh.gains[..., None]),
    )


def own_least_squares(estimate: Estimate) -> Complex:
    """Return P_own⁺·Y, or P_ownᴴ·Y where the own users' codes depend on each other."""
    seen, rows = estimate.observation, adjoint(estimate.observation.own_pilots)
    if seen.users <= seen.network.pilot_length:
        inverse, is_dependent = pinv_columns(rows, seen.users, rows)
        rows = np.where(is_dependent[..., None, None], rows, adjoint(inverse))
    return rows @ seen.received


def least_squares(estimate: Estimate) -> ChannelEstimates:
    """ĥₙ = pₙᴴ·Y for other cells' users."""
    seen = estimate.observation
    channels = adjoint(seen.pilots) @ seen.received
    channels[:, np.arange(len(seen.own))[:, None], seen.own] = estimate.own_channels
    return without_errors(estimate, channels)


def element_wise(estimate: Estimate) -> ChannelEstimates:
    """MMSE at each antenna alone, from the diagonals of the true covariances."""
    seen = estimate.observation
    return seen.true("diagonals").estimates(*seen.in_pilots_span)


def perfect(estimate: Estimate) -> ChannelEstimates:
    """ĥₙ = hₙ: the ceiling for every design."""
    return without_errors(estimate, estimate.observation.true("channels"))


_MOOT_WITH_THE_TRUTH = (CORRELATION.name, GAINS.name, KNOWN_CODES.name)
ESTIMATORS = {
    "ls": Estimator(
        least_squares,
        "least-squares estimates",
        of_own_users=own_least_squares,
        allows_shortcut=True,
    ),
    "mmse": MMSE,
    "element_wise": Estimator(
        element_wise,
        "element-wise estimates",
        (HARDWARE,),
        gains=true_gains,
        displaces=_MOOT_WITH_THE_TRUTH,
        knows=Knowledge.ALL_COVARIANCES,
        requires=(Need.ANTENNA_POWERS,),
        allows_shortcut=True,
    ),
    "perfect": Estimator(
        perfect,
        "perfect knowledge",
        gains=true_gains,
        on_grid=perfect,
        displaces=(*_MOOT_WITH_THE_TRUTH, TIMING.name, "interpolation", "causal"),
        knows=Knowledge.CHANNELS,
        requires=(Need.CHANNELS,),
    ),
}
_USUAL = "usual"  # the scheme's own. A case stores the name of that one.


def _estimator_named(value: object) -> str:
    return _USUAL if is_blank(value) else one_of([_USUAL, *ESTIMATORS])(value)


ESTIMATOR = Choice(
    "estimator",
    _USUAL,
    _estimator_named,
    table=ESTIMATORS,
    takes="a scheme that works from estimates, such as multicell_mmse or your own with `estimates`",
)
