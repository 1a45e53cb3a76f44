"""Estimators of the large-scale gains. Each takes an observation, and returns ĝ as (B, J, N)."""

from collections.abc import Callable

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part, choice
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import amplitudes_and_noise
from pilotlab.simulation.codes import SAME_CODE
from pilotlab.simulation.estimation.observation import KNOWN_CODES, Observation

FLOOR = 1e-3  # of the training noise
ML_STEPS = 30
MAP_STEPS = 10


def floored(observation: Observation, gains: Real) -> Real:
    """Raise an own user's gain to the floor; count another cell's gain below it as zero.

    The fit often returns an exact zero, which would leave an own user without a beam.
    """
    floor = FLOOR * observation.noise
    return np.where(gains >= floor, gains, floor * observation.is_own)


def _own_users_first(observation: Observation, gains: Real) -> Real:
    """Share the gain that was fitted on a code among the station's own users who send it.

    Only the sum over the users of one code can be known, and the solver hands it to any of them.
    """
    is_same = observation.overlaps > SAME_CODE
    if np.count_nonzero(is_same) == is_same[..., 0].size:  # each code equals only itself
        return gains
    own_senders, sums = (
        (1.0 * v[..., None, :] @ (1.0 * is_same))[..., 0, :] for v in (observation.is_own, gains)
    )
    return np.where(own_senders, observation.is_own * sums / own_senders.clip(min=1), gains)


def nnls(observation: Observation) -> Real:
    """The paper's fit: the ĝ ≥ 0 that minimises ‖Y·Yᴴ/M − σᵤ²·I − P·diag(ĝ)·Pᴴ‖_F.

    Its normal equations are |PᴴP|²·ĝ = ‖Yᴴp‖²/M − σᵤ².
    """
    excess = observation.energy_by_code / observation.network.antennas - observation.noise
    return _own_users_first(
        observation, kernels.nnls.solve(observation.overlaps, excess, observation.may_be_active)
    )


def _likelihood_terms(observation: Observation) -> Callable[[Real], tuple[Real, Real]]:
    """Return the function from gains to the two terms of the likelihood's slope in each log g."""
    (pilots, received), network = observation.in_pilots_span, observation.network
    if received.shape[-1] > received.shape[-2]:  # only Y·Yᴴ matters
        received = kernels.gram_schmidt.row_space(received)[0]

    def terms(gains: Real) -> tuple[Real, Real]:
        amplitudes = amplitudes_and_noise(gains * observation.may_be_active, observation.noise)
        expected, observed = kernels.gram_schmidt.likelihood_terms(pilots, amplitudes, received)
        return network.antennas * expected, observed

    return terms


def ml(observation: Observation) -> Real:
    """Climb the Gaussian likelihood of Y from the NNLS fit, by multiplicative steps.

    With R = P·Ĝ·Pᴴ + σᵤ²·I and S = Y·Yᴴ/M, a step is ĝ ← ĝ · pᴴR⁻¹SR⁻¹p / pᴴR⁻¹p.
    """
    terms = _likelihood_terms(observation)
    gains = np.maximum(nnls(observation), FLOOR * observation.noise)
    for _ in range(ML_STEPS):
        expected, observed = terms(gains)
        gains *= np.divide(observed, expected, out=observed, where=expected > 0)
    return gains


def posterior_mode(observation: Observation) -> Real:
    """The likelihood of `ml`, times a log-normal prior for each link from the deployment.

    Y says little of a weak user beside strong ones, and at K = Q it leaves J − 1 directions
    undetermined. The prior fills these in. The posterior's slope in log ĝ is an upward term less a
    downward one, and a step multiplies ĝ by their ratio, starting from the prior's mean.
    """
    assert observation.log_gain_statistics is not None
    (mean, variance), terms = observation.log_gain_statistics(), _likelihood_terms(observation)
    precision, log_gains = 1 / (variance + 1e-6), mean + 0 * observation.noise
    for _ in range(MAP_STEPS):
        expected, observed = terms(np.exp(log_gains))
        shortfall = mean - log_gains
        upward = observed + precision * (1 + shortfall.clip(min=0))
        downward = expected + precision * (1 - shortfall.clip(max=0))
        log_gains = log_gains + np.log(upward / downward)
    return np.exp(log_gains) * observation.may_be_active


def true_gains(observation: Observation) -> Real:
    """A reference that no real station has."""
    return observation.true("gains")


def _cost_of_fitting(sizes: Sizes) -> Cost:
    """All overlaps of the codes, in each view of them, and the solvers' tables."""
    codes, symbols = sizes.known_codes, sizes.symbols
    overlaps = 3 * codes * (codes + symbols)
    per_signal = codes * (sizes.columns + 8) + overlaps * (sizes.views > 1)
    work = codes * min(codes, symbols**2) ** 2 / 10 + 5 * codes * symbols**2
    return Cost(
        per_signal,
        overlaps,
        fixed=codes**2 + 8 * symbols * (codes + 3 * symbols + sizes.columns),
        block_ns=work,
    )


GainEstimator = Part[Callable[[Observation], Real]]
GAIN_ESTIMATORS: dict[str, GainEstimator] = {
    "nnls": Part(nnls, "NNLS gains", cost=_cost_of_fitting, allows_shortcut=True),
    "ml": Part(ml, "ML gains", cost=_cost_of_fitting, allows_shortcut=True),
    "map": Part(posterior_mode, "MAP gains", cost=_cost_of_fitting, allows_shortcut=True),
    "known": Part(true_gains, "true gains", knows=Knowledge.ALL_GAINS, allows_shortcut=True),
}
GAINS = choice("gains", GAIN_ESTIMATORS, takes=KNOWN_CODES.takes)
FROM_Y_ALONE = ("nnls", "ml")  # which have nothing to go by where the gains are not identifiable


def usual_gains(is_papers_scheme: bool, is_cell_free: bool) -> str:
    """Return the estimator of the gains for a curve that names none.

    The paper's scheme keeps the paper's fit. An access point has too few antennas to fit gains
    from one training signal, so the field takes them as known.
    """
    if is_papers_scheme:
        return "nnls"
    return "known" if is_cell_free else "map"
