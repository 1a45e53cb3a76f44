"""A Gaussian mixture of zero means, fitted to channels by expectation maximisation.

docs/reference/training.md has the method.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint, power
from pilotlab.numerics.linalg import inverse_roots
from pilotlab.simulation.covariances.angular_bins import AngularBins

MOST_FULL = 128  # antennas. With more, the components are diagonal in angle.
_FLOOR = 1e-6  # on each covariance's diagonal, which keeps it positive definite
_NEGLIGIBLE = 1e-3  # a responsibility below this adds nothing to a covariance
_TOLERANCE, _FEWEST_STEPS, _MOST_STEPS = 1e-4, 8, 100  # the first in nats for each antenna
_STARTING_STEPS = 20
_SPARE = 16
_HELD_OUT = 0.1
_SHRINKAGES = 0, 0.01, 0.03, 0.1, 0.3, 0.6, 1  # of the covariances, toward their diagonals
_ROWS_AT_ONCE = 2000


class Mixture(NamedTuple):
    """A channel h is a row. With the probability of c, E (h·basis)ᴴ(h·basis) is covariances[c]."""

    weights: Real  # (C,)
    basis: Complex  # (M, M), unitary: the angular bins, or the sample covariance's eigenvectors
    variances: Real  # (C, M): the diagonals of the covariances
    covariances: Complex  # (C, M, M); or (0, M, M), if they are diagonal
    is_nearly_diagonal: Any  # whether the variances alone tell which components are likely


def responsibilities(scores: Real) -> tuple[Real, Real]:
    """From log(weight·density) along the last axis, to the posterior and the log-likelihood."""
    highest = scores.max(axis=-1, keepdims=True)
    shares = np.exp((scores - highest).clip(min=-600))
    totals = shares.sum(axis=-1, keepdims=True)
    return shares / totals, (highest + np.log(totals))[..., 0]


def _weights(shares: Real) -> Real:
    counts = shares.sum(axis=0) + 1e-9
    return counts / counts.sum()


def maximise(channels: Complex, shares: Real) -> Complex:
    """Return each component's covariance, from the few channels that it has a share in.

    One that has hardly any becomes white.
    """
    identity, covariances = np.eye(channels.shape[1]), []
    for its in np.ascontiguousarray(shares.T):
        rows = channels[(used := its > _NEGLIGIBLE)] * np.sqrt(its[used, None])
        total = adjoint(rows) @ rows + _NEGLIGIBLE * _FLOOR * identity
        covariances.append(total / (its[used].sum() + _NEGLIGIBLE * _FLOOR) + _FLOOR * identity)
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
    return lambda shares: expect(channels, _weights(shares), maximise(channels, shares))


def _diagonals(powers: Real, shares: Real) -> Real:
    return (shares.T @ powers + _FLOOR) / (shares.sum(axis=0)[:, None] + _FLOOR) + _FLOOR


def _expect_diagonal(powers: Real, weights: Real, variances: Real) -> tuple[Real, Real]:
    offsets = np.log(weights) - np.log(np.pi * variances).sum(axis=1)
    return responsibilities(offsets - powers @ (1 / variances).T)


def _diagonal_step(powers: Real) -> Step:
    return lambda shares: _expect_diagonal(powers, _weights(shares), _diagonals(powers, shares))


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
    sizes = _weights(shares)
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


def _sample(channels: Complex) -> Mixture:
    """One component is the sample covariance, which is diagonal in its eigenvectors."""
    variances, basis = np.linalg.eigh(adjoint(channels) @ channels / len(channels))
    return Mixture(np.ones(1), basis, variances.clip(min=_FLOOR)[None], basis[None][:0], False)


def _best_turn(weights: Real, covariances: Complex) -> Complex:
    """Keep the angular bins, unless the mean's eigenvectors make the components more diagonal."""
    _, vectors = np.linalg.eigh(np.tensordot(weights, covariances, 1))

    def entropy(turn: Complex) -> float:
        variances = (adjoint(turn) @ covariances @ turn).diagonal(0, 1, 2).real
        return float(weights @ np.log(variances).sum(axis=1))

    return min((np.eye(len(vectors)), vectors), key=entropy)


def _share_on_diagonals(weights: Real, covariances: Complex) -> float:
    """Return how much of their gain over white fading the diagonals have, at an SNR of 10 dB."""
    noisy = (covariances + 0.1 * np.eye(covariances.shape[-1])) / 1.1
    of_diagonals = np.log(noisy.diagonal(0, 1, 2).real).sum(axis=1)
    return float(weights @ of_diagonals / (weights @ np.linalg.slogdet(noisy)[1]))


def _is_gaussian(channels: Complex, single: Mixture) -> bool:
    """Mardia's test. Any mixture of unequal covariances has more kurtosis than one Gaussian."""
    squares = (power(channels @ single.basis) / single.variances).sum(axis=1) ** 2
    expected = channels.shape[1] * (channels.shape[1] + 1)
    return bool(squares.mean() < expected + 5 * np.sqrt(2 * expected / len(channels)))


def _shrunk(covariances: Complex, shrinkage: float) -> Complex:
    return covariances * (1 - shrinkage * (1 - np.eye(covariances.shape[-1])))


def fit_mixture(
    channels: Complex, places: Integer, count: int, bins: AngularBins, rng: np.random.Generator
) -> Mixture:
    """Fit so many components to channels (n, M) of unit gain.

    Full covariances overfit. So the channels of some `places` are held out, to say how far those
    must shrink toward their diagonals, and whether the mixture beats a single component at all.
    """
    is_held = (rng.random(places.max() + 1) < _HELD_OUT)[places]
    if count == 1 or is_held.all() or not is_held.any():
        return _sample(channels)
    antennas, to_bins = channels.shape[1], bins.to_bins(np.eye(channels.shape[1], dtype=complex))
    fitted, held = bins.to_bins(channels[~is_held]), bins.to_bins(channels[is_held])
    single, shares = _sample(fitted), first_shares(fitted, count, rng)
    rival = max(
        _expect_diagonal(power(held @ single.basis), single.weights, single.variances)[1].mean(),
        _expect_diagonal(power(held), single.weights, power(fitted).mean(axis=0)[None])[1].mean(),
    )
    weights, variances = _weights(shares), _diagonals(power(fitted), shares)
    has_angles = _expect_diagonal(power(held), weights, variances)[1].mean() > rival
    if has_angles and antennas > MOST_FULL:
        return Mixture(weights, to_bins, variances, to_bins[None][:0], True)
    if not has_angles and (antennas > MOST_FULL or _is_gaussian(fitted, single)):
        return _sample(channels)

    shares = fitted_shares(fitted, count, rng)
    weights, covariances = _weights(shares), maximise(fitted, shares)
    turn = _best_turn(weights, covariances)
    covariances = adjoint(turn) @ covariances @ turn
    trials = {s: expect(held @ turn, weights, _shrunk(covariances, s)) for s in _SHRINKAGES}
    shrinkage = max(trials, key=lambda s: trials[s][1].mean())
    if trials[shrinkage][1].mean() <= rival:
        return _sample(channels)
    shares = np.concatenate([shares, trials[shrinkage][0]])
    covariances = _shrunk(maximise(np.concatenate([fitted, held]) @ turn, shares), shrinkage)
    return Mixture(
        _weights(shares),
        to_bins @ turn,
        covariances.diagonal(0, 1, 2).real.copy(),
        covariances[: count * (shrinkage < 1)],
        _share_on_diagonals(weights, covariances) > 0.5,
    )
