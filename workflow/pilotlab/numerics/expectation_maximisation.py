"""Expectation maximisation for a mixture of complex Gaussians with zero means.

Channels are rows (n, M), and `shares` (n, C) are the components' responsibilities for them.
"""

from collections.abc import Callable

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint, power
from pilotlab.numerics.linalg import inverse_roots

FLOOR = 1e-6  # on each covariance's diagonal, which keeps it positive definite
_NEGLIGIBLE = 1e-3  # a responsibility below this adds nothing to a covariance
_TOLERANCE, _FEWEST_STEPS, _MOST_STEPS = 1e-4, 8, 100  # the first in nats for each antenna
_STARTING_STEPS = 20
_SPARE = 16
_ROWS_AT_ONCE = 2000


def responsibilities(scores: Real) -> tuple[Real, Real]:
    """From log(weight·density) along the last axis, to the posterior and the log-likelihood."""
    highest = scores.max(axis=-1, keepdims=True)
    shares = np.exp((scores - highest).clip(min=-600))
    totals = shares.sum(axis=-1, keepdims=True)
    return shares / totals, (highest + np.log(totals))[..., 0]


def weights_of(shares: Real) -> Real:
    counts = shares.sum(axis=0) + 1e-9
    return counts / counts.sum()


def maximise(channels: Complex, shares: Real) -> Complex:
    """Return each component's covariance, from the few channels that it has a share in.

    One that has hardly any becomes white.
    """
    identity, covariances = np.eye(channels.shape[1]), []
    for its in np.ascontiguousarray(shares.T):
        rows = channels[(used := its > _NEGLIGIBLE)] * np.sqrt(its[used, None])
        total = adjoint(rows) @ rows + _NEGLIGIBLE * FLOOR * identity
        covariances.append(total / (its[used].sum() + _NEGLIGIBLE * FLOOR) + FLOOR * identity)
    return np.array(covariances)


def expect(channels: Complex, weights: Real, covariances: Complex) -> tuple[Real, Real]:
    """Return the `responsibilities`. One product in single precision whitens for all components."""
    roots, (count, antennas, _) = inverse_roots(covariances), covariances.shape
    offsets = np.log(weights) + 2 * np.log(roots.diagonal(0, 1, 2).real / np.sqrt(np.pi)).sum(
        axis=1
    )
    side_by_side, scores = np.hstack([*roots]).astype(np.complex64), []
    for start in range(0, len(channels), _ROWS_AT_ONCE):
        white = channels[start : start + _ROWS_AT_ONCE].astype(np.complex64) @ side_by_side
        parts = white.view(np.float32).reshape(-1, count, 2 * antennas)
        scores.append(offsets - np.einsum("ncm,ncm->nc", parts, parts))
    return responsibilities(np.concatenate(scores))


Step = Callable[[Real], tuple[Real, Real]]  # from responsibilities to the next, and the likelihoods


def full_step(channels: Complex) -> Step:
    return lambda shares: expect(channels, weights_of(shares), maximise(channels, shares))


def maximise_diagonal(powers: Real, shares: Real) -> Real:
    return (shares.T @ powers + FLOOR) / (shares.sum(axis=0)[:, None] + FLOOR) + FLOOR


def expect_diagonal(powers: Real, weights: Real, variances: Real) -> tuple[Real, Real]:
    offsets = np.log(weights) - np.log(np.pi * variances).sum(axis=1)
    return responsibilities(offsets - powers @ (1 / variances).T)


def _diagonal_step(powers: Real) -> Step:
    return lambda shares: expect_diagonal(
        powers, weights_of(shares), maximise_diagonal(powers, shares)
    )


def converged(
    step: Step, shares: Real, antennas: int, most: int = _MOST_STEPS
) -> tuple[Real, float]:
    """Return the responsibilities, and the mean log-likelihood."""
    last = -np.inf
    for number in range(most):
        shares, likelihoods = step(shares)
        gain, last = likelihoods.mean() - last, likelihoods.mean()
        if gain < _TOLERANCE * antennas and number >= _FEWEST_STEPS:
            break
    return shares, last


def _spread_out(channels: Complex, count: int, rng: np.random.Generator) -> Real:
    """Give each channel to the nearest of some that point in different directions, as k-means++."""
    units = channels / np.linalg.norm(channels, axis=1, keepdims=True)
    nearness, nearest = [], np.zeros(len(units))
    for _ in range(count):
        odds = (1 - nearest).clip(min=1e-3) ** 8
        nearness.append(power(units @ units[rng.choice(len(units), p=odds / odds.sum())].conj()))
        nearest = np.maximum(nearest, nearness[-1])
    return np.eye(count)[np.argmax(nearness, axis=0)]


def first_shares(in_bins: Complex, count: int, rng: np.random.Generator) -> Real:
    """Return those of a mixture that is diagonal in angle.

    Full covariances would explain whatever they start with, and so hardly move.
    """
    step, start = _diagonal_step(power(in_bins)), _spread_out(in_bins, count, rng)
    return converged(step, start, in_bins.shape[1], _STARTING_STEPS)[0]


def _merged(channels: Complex, shares: Real, count: int) -> Real:
    """Join the two components that lose the least likelihood by it, until so many are left."""
    sizes = weights_of(shares)
    sums, groups = sizes[:, None, None] * maximise(channels, shares), np.eye(len(sizes))

    def cost(size: Real, total: Complex) -> Real:
        return size * np.linalg.slogdet(total / size[..., None, None])[1]

    alone = cost(sizes, sums)
    joined = np.full(groups.shape, np.inf)
    for c in range(1, len(sizes)):
        joined[c, :c] = cost(sizes[c] + sizes[:c], sums[c] + sums[:c])
    is_left = np.ones(len(sizes), bool)
    while is_left.sum() > count:
        gone, kept = np.unravel_index((joined - alone - alone[:, None]).argmin(), joined.shape)
        for values in (sizes, sums, groups):
            values[kept] += values[gone]
        alone[kept], is_left[gone] = joined[gone, kept], False
        joined[gone] = joined[:, gone] = np.inf
        others = np.flatnonzero(is_left & (np.arange(len(sizes)) != kept))
        pairs = np.maximum(others, kept), np.minimum(others, kept)
        joined[pairs] = cost(sizes[kept] + sizes[others], sums[kept] + sums[others])
    return shares @ groups[is_left].T


def fitted_shares(in_bins: Complex, count: int, rng: np.random.Generator) -> Real:
    """Start with spare components, or two clusters that one has taken would never come apart."""
    shares, step = first_shares(in_bins, count + _SPARE, rng), full_step(in_bins)
    shares, _ = converged(step, shares, in_bins.shape[1], _FEWEST_STEPS)
    return converged(step, _merged(in_bins, shares, count), in_bins.shape[1])[0]
