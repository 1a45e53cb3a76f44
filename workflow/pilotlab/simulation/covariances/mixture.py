"""The Gaussian mixture that serves as a trained prior, and the choice of its form.

docs/reference/training.md has the method.
"""

from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint, power
from pilotlab.numerics.expectation_maximisation import (
    FLOOR,
    expect,
    expect_diagonal,
    first_shares,
    fitted_shares,
    maximise,
    maximise_diagonal,
    weights_of,
)
from pilotlab.simulation.covariances.angular_bins import AngularBins

MOST_FULL = 128  # antennas. With more, the components are diagonal in angle.
_HELD_OUT = 0.1
_SHRINKAGES = 0, 0.01, 0.03, 0.1, 0.3, 0.6, 1  # of the covariances, toward their diagonals


class Mixture(NamedTuple):
    """A channel h is a row. With the probability of c, E (h·basis)ᴴ(h·basis) is covariances[c]."""

    weights: Real  # (C,)
    basis: Complex  # (M, M), unitary: the angular bins, or the sample covariance's eigenvectors
    variances: Real  # (C, M): the diagonals of the covariances
    covariances: Complex  # (C, M, M); or (0, M, M), if they are diagonal
    is_nearly_diagonal: Any  # whether the variances alone tell which components are likely


def _sample(channels: Complex) -> Mixture:
    """One component is the sample covariance, which is diagonal in its eigenvectors."""
    variances, basis = np.linalg.eigh(adjoint(channels) @ channels / len(channels))
    return Mixture(np.ones(1), basis, variances.clip(min=FLOOR)[None], basis[None][:0], False)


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
        expect_diagonal(power(held @ single.basis), single.weights, single.variances)[1].mean(),
        expect_diagonal(power(held), single.weights, power(fitted).mean(axis=0)[None])[1].mean(),
    )
    weights, variances = weights_of(shares), maximise_diagonal(power(fitted), shares)
    has_angles = expect_diagonal(power(held), weights, variances)[1].mean() > rival
    if has_angles and antennas > MOST_FULL:
        return Mixture(weights, to_bins, variances, to_bins[None][:0], True)
    if not has_angles and (antennas > MOST_FULL or _is_gaussian(fitted, single)):
        return _sample(channels)

    shares = fitted_shares(fitted, count, rng)
    weights, covariances = weights_of(shares), maximise(fitted, shares)
    turn = _best_turn(weights, covariances)
    covariances = adjoint(turn) @ covariances @ turn
    trials = {s: expect(held @ turn, weights, _shrunk(covariances, s)) for s in _SHRINKAGES}
    shrinkage = max(trials, key=lambda s: trials[s][1].mean())
    if trials[shrinkage][1].mean() <= rival:
        return _sample(channels)
    shares = np.concatenate([shares, trials[shrinkage][0]])
    covariances = _shrunk(maximise(np.concatenate([fitted, held]) @ turn, shares), shrinkage)
    return Mixture(
        weights_of(shares),
        to_bins @ turn,
        covariances.diagonal(0, 1, 2).real.copy(),
        covariances[: count * (shrinkage < 1)],
        _share_on_diagonals(weights, covariances) > 0.5,
    )
