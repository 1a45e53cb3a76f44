"""Estimators of the large-scale gains: stations → ĝ, (D, J, N)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Real, adjoint
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options, Part, choice
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.estimation.observation import SAME_CODE, Observation

FLOOR = 1e-3  # of the training noise
ML_STEPS = 30
MAP_STEPS = 10


def floored(observation: Observation, gains: Real) -> Real:
    """Raise an own user's gain to the floor; count another cell's gain below it as zero.

    The fit often returns an exact zero, which would leave an own user without a beam.
    """
    floor = FLOOR * observation.network.training_noise
    return np.where(gains >= floor, gains, floor * observation.is_own)


def _own_users_first(observation: Observation, overlaps: Real, gains: Real) -> Real:
    """Give all the gain that was fitted on a code to the station's own users who send it.

    Only the sum over the users of one code can be known, and the solver hands it to any of them.
    `overlaps` is |PᴴP|², (D, N, N).
    """
    is_same = overlaps > SAME_CODE
    if np.count_nonzero(is_same) == is_same[:, 0].size:  # each code equals only itself
        return gains
    if observation.network.is_cell_free:  # all users are own
        return np.asarray(gains @ (is_same / is_same.sum(axis=1, keepdims=True)))
    same_as_own = is_same[:, observation.own]  # (D, J, K, N)
    own_senders = same_as_own.sum(axis=2)
    shares = same_as_own @ (gains / own_senders.clip(min=1))[..., None]
    settled = np.where(own_senders, 0, gains)
    np.put_along_axis(settled, observation.own[None], shares[..., 0], axis=-1)
    return settled


def nnls(observation: Observation, options: Options) -> Real:
    """The paper's fit: the ĝ ≥ 0 that minimises ‖Y·Yᴴ/M − σᵤ²·I − P·diag(ĝ)·Pᴴ‖_F.

    Its normal equations are |PᴴP|²·ĝ = ‖Yᴴp‖²/M − σᵤ².
    """
    pilots, network = observation.pilots, observation.network
    overlaps = column_power((adjoint(pilots) @ pilots)[:, :, None])
    excess = observation.energy_by_code / network.antennas - network.training_noise
    fit = kernels.nnls.solve(overlaps, excess, observation.may_be_active)
    return _own_users_first(observation, overlaps, fit)


def ml(observation: Observation, options: Options) -> Real:
    """Climb the Gaussian likelihood of Y from the NNLS fit, by multiplicative steps.

    With R = P·Ĝ·Pᴴ + σᵤ²·I and S = Y·Yᴴ/M, a step is ĝ ← ĝ · pᴴR⁻¹SR⁻¹p / pᴴR⁻¹p.
    """
    network, active = observation.network, observation.may_be_active
    gains: Real = np.maximum(nnls(observation, options), FLOOR * network.training_noise) * active
    pilots, received = observation.in_pilots_span
    for _ in range(ML_STEPS):
        expected, observed = kernels.cholesky.likelihood_terms(
            pilots, gains, network.training_noise, received
        )
        gains *= np.divide(observed, network.antennas * expected, out=observed, where=expected > 0)
    return gains


def posterior_mode(observation: Observation, options: Options) -> Real:
    """The likelihood of `ml`, times a log-normal prior for each link from the deployment.

    Y says little of a weak user beside strong ones, and at K = Q it leaves J − 1 directions
    undetermined. The prior fills these in. The posterior's slope in log ĝ is an upward term less a
    downward one, and a step multiplies ĝ by their ratio, starting from the prior's mean.
    """
    network, active = observation.network, observation.may_be_active
    assert observation.log_gain_statistics is not None
    mean, variance = observation.log_gain_statistics()
    precision = 1 / (variance + 1e-6)
    log_gains = np.broadcast_to(mean, (len(observation.pilots), *mean.shape))
    pilots, received = observation.in_pilots_span
    for _ in range(MAP_STEPS):
        expected, observed = kernels.cholesky.likelihood_terms(
            pilots, np.exp(log_gains) * active, network.training_noise, received
        )
        shortfall = mean - log_gains
        upward = observed + precision * (1 + shortfall.clip(min=0))
        downward = network.antennas * expected + precision * (1 - shortfall.clip(max=0))
        log_gains = log_gains + np.log(upward / downward)
    gains: Real = np.exp(log_gains) * active
    return gains


def known(observation: Observation, options: Options) -> Real:
    """The true gains: a reference that no real station has."""
    gains: Real = observation.true("gains")
    return gains


@dataclass(frozen=True)
class GainEstimator(Part[Callable[[Observation, Options], Real]]):
    uses_only_y: bool = False  # so it has nothing to go by where gains are not identifiable


def _blind(run: Callable[[Observation, Options], Real], title: str, only_y: bool) -> GainEstimator:
    return GainEstimator(run, title, (), only_y, knows=Knowledge.NOTHING, allows_shortcut=True)


GAIN_ESTIMATORS = {
    "nnls": _blind(nnls, "NNLS gains", only_y=True),
    "ml": _blind(ml, "ML gains", only_y=True),
    "map": _blind(posterior_mode, "MAP gains", only_y=False),
    "known": GainEstimator(known, "true gains", knows=Knowledge.ALL_GAINS, allows_shortcut=True),
}
GAINS = choice("gains", GAIN_ESTIMATORS, stored_at_default=True)


def usual_gains(is_papers_scheme: bool, is_cell_free: bool) -> str:
    """Return the estimator of the gains for a curve that names none.

    The paper's scheme keeps the paper's fit. An access point has too few antennas to fit gains
    from one training signal, so the field takes them as known.
    """
    if is_papers_scheme:
        return "nnls"
    return "known" if is_cell_free else "map"
