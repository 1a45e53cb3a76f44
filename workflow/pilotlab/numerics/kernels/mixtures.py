"""How well each component of a Gaussian mixture explains a user's despread signal y.

That signal is the channel plus a disturbance, which has a variance of its own in each bin. All
log-densities are relative to the disturbance's own at zero.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels import hermitian
from pilotlab.numerics.kernels.lanes import LANES, conj, get, power, put, real, spread, zeros

_FACTORS_AT_ONCE = 16  # whose product cannot overflow, and takes one logarithm


@kernel
def diagonal_scores(powers: Real, noises: Real, gains: Real, variances: Real) -> Real:
    """Return the log-densities (user, component) of |y|², for variances over (bin, component)."""
    (users, bins), count = powers.shape, variances.shape[1]
    scores, products = np.zeros((users, count)), np.empty(count)
    for n in range(users):
        for start in range(0, bins, _FACTORS_AT_ONCE):
            for c in range(count):
                products[c] = 1.0
            for b in range(start, min(start + _FACTORS_AT_ONCE, bins)):
                gain, noise, heard = gains[n], noises[n, b], powers[n, b]
                for c in range(count):
                    precision = 1 / (gain * variances[b, c] + noise)
                    scores[n, c] -= heard * precision
                    products[c] *= precision * noise
            for c in range(count):
                scores[n, c] += np.log(products[c] + 1e-300)
    return scores


@kernel
def full_posteriors(
    signals: Complex, noises: Real, gains: Real, covariances: Complex, users: Integer,
    components: Integer,
) -> tuple[Real, Complex, Real]:  # fmt: skip
    """Return the log-density of y, y·S⁻¹ and diag S⁻¹, for each pair of a user and a component.

    S is the user's gain times the component's covariance, plus its noises on the diagonal.
    """
    pairs, size = len(users), signals.shape[1]
    scores, precisions = np.zeros(pairs), np.empty((pairs, size))
    solved = np.empty((pairs, size), np.complex128)
    system, rows = zeros(size, size), zeros(3, size)
    for first in range(0, pairs, LANES):
        for i in range(size):
            for lane in range(LANES):
                pair = min(first + lane, pairs - 1)
                n, row = users[pair], covariances[components[pair], i]
                for k in range(i):
                    put(system, i, k, lane, gains[n] * row[k])
                put(system, i, i, lane, gains[n] * row[i].real + noises[n, i])
                put(rows, 0, i, lane, signals[n, i])
        hermitian.solve(system, size, rows[:1])
        for k in range(size):  # the conjugate of column k of the factor's inverse, in row 1
            rows[1, k] = system[k, k]
            rows[2, k] = power(system[k, k])
            for i in range(k + 1, size):
                value = spread(0)
                for t in range(k, i):
                    value -= rows[1, t] * conj(system[i, t])
                rows[1, i] = value * real(system[i, i])
                rows[2, k] += power(rows[1, i])
        for lane in range(min(LANES, pairs - first)):
            pair = first + lane
            for k in range(size):
                solved[pair, k], precisions[pair, k] = (
                    get(rows, 0, k, lane),
                    get(rows, 2, k, lane).real,
                )
                scores[pair] -= (solved[pair, k] * signals[users[pair], k].conjugate()).real
                scores[pair] += np.log(get(system, k, k, lane).real ** 2 * noises[users[pair], k])
    return scores, solved, precisions
