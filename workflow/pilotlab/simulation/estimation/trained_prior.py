"""`correlation: sample` and `mixture`: channel estimates under a prior that has been trained.

All is done in the mixture's basis, and in units of the training noise. There the users are told
apart bin by bin, and each passes its posterior variances on to the others. A station's own users
then get the components' full covariances. A user's *twins* are the others on its code.
docs/reference/training.md has the method.
"""

from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint, join_parts, power
from pilotlab.model.costs import Cost, Sizes
from pilotlab.numerics import kernels
from pilotlab.numerics.expectation_maximisation import responsibilities
from pilotlab.simulation.codes import ORTHOGONAL, SAME_CODE, squared_overlaps
from pilotlab.simulation.covariances.angular_bins import TrainedBins
from pilotlab.simulation.covariances.mixture import MOST_FULL, Mixture
from pilotlab.simulation.covariances.residuals import ChannelEstimates, diagonal_residual
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.estimation.sparse_bayes import BinSolver

_STEPS = 6
_DAMPING = 0.5  # of the users who move at once, or they would overshoot
_TRUST = 0.5  # in the scores that are passed on, which take neighbouring bins for independent
_TURNS = 3  # Twins take turns, or all of them would claim their code's strongest cluster.
_LARGE_ARRAY = 64  # Beyond it, full covariances gain a user with twins too little for their time.


class Posterior(NamedTuple):
    """Over (user, bin), perhaps with a first axis for the stations."""

    means: Complex
    errors: Real


class Despread(NamedTuple):
    """Likewise, each user's channel plus what the others and the noise leave in it."""

    signals: Complex
    noises: Real

    def of(self, users: Any) -> "Despread":
        return Despread(self.signals[users], self.noises[users])

    def posterior(self, variances: Real) -> Posterior:
        shares = variances / (variances + self.noises)
        return Posterior(shares * self.signals, shares * self.noises)


def _mixed(odds: Real, each: Posterior) -> Posterior:
    """Join hypotheses (user, hypothesis, bin). The error includes the spread among them."""
    mean = odds[:, None] @ each.means
    return Posterior(mean[:, 0], (odds[:, None] @ (each.errors + power(each.means - mean)))[:, 0])


class Separator:
    """Tells a station's users apart in each bin, given the variances of their channels."""

    def __init__(self, pilots: Complex, received: Complex) -> None:
        self.solver, overlaps = BinSolver(pilots, received), squared_overlaps(pilots)
        self.is_same = overlaps > SAME_CODE
        self._twins = self.is_same * (1 - np.eye(pilots.shape[-1]))
        is_shared = (self.is_same | (overlaps < ORTHOGONAL**2)).all()  # which needs no solve
        self._signals = adjoint(pilots) @ received if is_shared else None

    def despread(self, variances: Real) -> Despread:
        if self._signals is not None:
            return Despread(self._signals, 1 + self._twins @ variances)
        zeros = np.zeros((len(variances), 2, *variances.shape[1:]))
        matched, precisions, least = self.solver.solve(zeros, variances)
        totals = 1 / precisions
        signals = join_parts(matched[:, 0] * totals, matched[:, 1] * totals)
        return Despread(signals, np.maximum(totals - variances, least[:, None]))


def _most_in_full(antennas: int) -> int:
    """Return how many of an own user's components the time allows a Cholesky factor for."""
    return max(min(256 // antennas, 16384 // antennas**2), 1)


def _diagonal_scores(mixture: Mixture, heard: Despread, gains: Real) -> Real:
    """Return log(weight·density) of each user and component, taken as diagonal."""
    arrays = power(heard.signals), heard.noises, gains, mixture.variances.T
    return kernels.mixtures.diagonal_scores(*arrays) + np.log(mixture.weights)


def _refitted(heard: Despread, gains: Real, shapes: Real, first: Real) -> Real:
    """Take a step of `gains: map` with these variances, and with the first gains for a prior."""
    totals = gains[:, None] * shapes + heard.noises
    shares, shortfall = gains[:, None] * shapes / totals, np.log(first / gains)
    upward = (shares * power(heard.signals) / totals).sum(axis=1) + 1 + shortfall.clip(min=0)
    return gains * upward / (shares.sum(axis=1) + 1 - shortfall.clip(max=0))


def _passed_around(
    mixture: Mixture, separator: Separator, gains: Real, is_twin: Boolean, are_known: bool
) -> tuple[Despread, Real, Real]:
    """Return the signals, the gains, and each user's expected variances at unit gain.

    Estimated gains were fitted as if the fading were white. Those above the noise are refitted.
    """
    first, gains, at = gains, gains.copy(), (gains > 1) & ~is_twin.any(axis=-1)
    places = np.argsort(-gains, kind="stable").argsort()
    turns = (1 + is_twin.sum(axis=-1)).clip(max=_TURNS)
    its_turn = (is_twin & (places[:, None] < places[..., None])).sum(axis=-1).clip(max=turns - 1)
    steps = np.where(turns > 1, 1, _DAMPING)[..., None]
    shapes = np.tile(mixture.weights @ mixture.variances, (*gains.shape, 1))
    heard = separator.despread(gains[..., None] * shapes)
    for step in range(_STEPS * (len(mixture.weights) > 1)):
        moves = step % turns == its_turn
        odds, _ = responsibilities(
            _TRUST * _diagonal_scores(mixture, heard.of(moves), gains[moves])
        )
        shapes[moves] += steps[moves] * (odds @ mixture.variances - shapes[moves])
        if not are_known:
            gains[at] = _refitted(heard.of(at), gains[at], shapes[at], first[at])
        heard = separator.despread(gains[..., None] * shapes)
    return heard, gains, shapes


def _over_components(
    mixture: Mixture, heard: Despread, gains: Real, has_twins: Boolean
) -> Posterior:
    """Of components that are nearly diagonal, only a user's likeliest are taken in full."""
    scores, each = _diagonal_scores(mixture, heard, gains), heard.of(np.s_[:, None])
    found, most = each.posterior(gains[:, None, None] * mixture.variances), len(mixture.covariances)
    users, antennas = np.arange(len(gains)), len(mixture.basis)
    if mixture.is_nearly_diagonal:
        most = min(most, _most_in_full(antennas))
        users = users[~has_twins] if antennas > _LARGE_ARRAY else users
    if most and len(users):
        users, chosen = users.repeat(most), np.argsort(-scores[users])[:, :most].ravel()
        densities, solved, precisions = kernels.mixtures.full_posteriors(
            heard.signals, heard.noises, gains, mixture.covariances, users, chosen
        )
        signals, noises = heard.of(users)
        scores[users, chosen] = densities + np.log(mixture.weights[chosen])
        found.means[users, chosen] = signals - noises * solved
        found.errors[users, chosen] = (noises * (1 - noises * precisions)).clip(min=0)
    return _mixed(responsibilities(scores)[0], found)


def _over_swaps(
    found: Posterior, heard: Despread, gains: Real, shapes: Real, is_twin: Boolean
) -> Posterior:
    """Allow that a user has the component of another on its code, and that one has the user's.

    Only their gains tell that. The second axis of the arrays has the user, and then those others.
    """
    signals, noises = heard.signals[:, None], heard.noises[:, None]
    gain, shape, variances = gains[:, :1, None], shapes[:, :1], gains[..., None] * shapes
    totals = (noises + gain * shape + (gain - gains[..., None]) * (shapes - shape)).clip(min=1)
    scores = -(power(signals) / totals + np.log(totals)).sum(axis=-1)
    shares = (gain * shapes / totals).clip(max=1)
    # What the full covariances have added to the user's estimate, they have taken from the others'.
    added = found.means[:, None] - shares[:, :1] * signals
    means = shares * signals - added * (variances / noises).clip(max=1)
    errors = gain * shapes * (1 - shares)
    means[:, 0], errors[:, 0] = found
    return _mixed(responsibilities(np.where(is_twin, scores, -np.inf))[0], Posterior(means, errors))


def _estimates(
    mixture: Mixture, separator: Separator, gains: Real, is_own: Boolean, are_known: bool
) -> tuple[Complex, Real, Real]:
    """Return the means, their errors, and the variances that the channels are taken to have."""
    is_self = np.eye(gains.shape[1], dtype=bool)
    is_twin = separator.is_same & ~is_self & (gains[:, None] > 0)
    heard, gains, shapes = _passed_around(mixture, separator, gains, is_twin, are_known)
    variances = gains[..., None] * shapes
    means, errors = heard.posterior(variances)
    if len(mixture.weights) == 1:
        return means, errors, variances

    own = heard.of(is_own)
    found = _over_components(mixture, own, gains[is_own], is_twin[is_own].sum(axis=1) > 0)
    if most := is_twin[is_own].sum(axis=1).max():
        kinds = (2 * is_self + is_twin)[is_own]
        order = np.argsort(-kinds, kind="stable")[:, : 1 + most]
        at = np.nonzero(is_own)[0][:, None], order
        found = _over_swaps(
            found, own, gains[at], shapes[at], np.take_along_axis(kinds, order, 1) > 0
        )

    # The others take what the own users leave of the signal.
    means[:] = 0
    means[is_own], errors[is_own] = found
    of_others = variances * ~is_own[..., None]
    matched, *_ = separator.solver.solve(np.stack([means.real, means.imag], axis=1), of_others)
    return means + of_others * join_parts(matched[:, 0], matched[:, 1]), errors, variances


def mixture_estimates(
    mixture: Mixture, seen: Observation, gains: Real, are_known: bool
) -> ChannelEstimates:
    (blocks, stations, symbols, antennas), users = seen.received.shape, gains.shape[-1]
    bins, noise = TrainedBins(antennas, 1, basis=mixture.basis), seen.noise[..., None]

    def listed(values: Complex, *shape: int) -> Complex:
        return np.broadcast_to(values, (blocks, stations, *shape)).reshape(-1, *shape)

    separator = Separator(
        listed(seen.pilots, symbols, users),
        listed(bins.to_bins(seen.received) / np.sqrt(noise), symbols, antennas),
    )
    means, errors, variances = (
        values.reshape(blocks, stations, users, antennas)
        for values in _estimates(
            mixture,
            separator,
            listed(gains / seen.noise, users),
            listed(seen.is_own, users),
            are_known,
        )
    )
    residual = diagonal_residual(noise * errors, lambda: noise * variances, bins)
    return ChannelEstimates(bins.from_bins(np.sqrt(noise) * means), residual)


def cost_of_mixing(sizes: Sizes) -> Cost:
    """The beliefs in every bin, and the full covariances of the usual number of components."""
    in_bins, pairs = sizes.known_codes * sizes.antennas, sizes.known_codes * sizes.symbols**2
    full = min(sizes.antennas, MOST_FULL)
    return Cost(
        16 * in_bins
        + 3 * pairs
        + 200 * sizes.own_users * sizes.antennas
        + 2 * sizes.known_codes**2,
        fixed=50 * full**2 + 2 * sizes.antennas**2,
        block_ns=sizes.antennas * (150 * sizes.known_codes + 2 * pairs)
        + sizes.own_users * _most_in_full(full) * full**3,
    )
