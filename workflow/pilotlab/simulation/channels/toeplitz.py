"""The covariances of scattering at a uniform linear array, which are Hermitian Toeplitz matrices.

In the real basis, R becomes Re R − (Im R)·X, with X the matrix that reverses the antennas.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.dense_estimator import DenseEstimator, empty_channels
from pilotlab.simulation.channels.real_basis import with_random_phases
from pilotlab.simulation.channels.wave_grid import WaveGrid

# R is numerically singular. With this much of I for each antenna it has a Cholesky factor, which
# unlike an eigenbasis or a pivoted factor is the same on every CPU.
_LOADING = 1e-12


class ToeplitzCovariances:
    """`Covariances` from the users' scattered powers (N,), the first row of each R at unit power
    (N, M), and any plane waves (N, waves, M) that come on top, in the real basis."""

    def __init__(self, gains: Real, first_rows: Complex, waves: Real | None = None) -> None:
        from scipy.linalg import lapack

        antennas = first_rows.shape[1]
        first_rows = first_rows + _LOADING * antennas * np.eye(1, antennas)
        lags = np.hstack([first_rows[:, :0:-1].conj(), first_rows])
        self._lags, self._gains, self._waves = lags, gains, waves
        self._roots = kernels.real_covariances.from_lags(lags.real, lags.imag)
        for root in self._roots:  # in place, in the lower triangle
            if lapack.dpotrf(root.T, lower=False, clean=False, overwrite_a=True)[1]:
                raise ArithmeticError("a user's covariance is not positive definite")

    def draw(self, rng: np.random.Generator, blocks: int) -> Complex:
        users, antennas, _ = self._roots.shape
        channels, white = empty_channels(blocks, users, antennas), np.empty((antennas, 2 * blocks))
        for n, (root, gain) in enumerate(zip(self._roots, self._gains, strict=True)):
            kernels.normals.fill(rng, white, float(np.sqrt(gain / 2)))
            kernels.real_covariances.colour(root, white, channels[:, n])
        if self._waves is not None:
            channels += with_random_phases(rng, self._waves, blocks)
        return channels

    def matrices(self) -> Real:
        lags = self._lags * self._gains[:, None]
        matrices = kernels.real_covariances.from_lags(lags.real, lags.imag)
        if self._waves is not None:
            matrices += self._waves.swapaxes(1, 2) @ self._waves
        return matrices

    def estimator(self, pilots: Complex, noise: float) -> DenseEstimator:
        grid = WaveGrid(self._lags * self._gains[:, None]) if self._waves is None else None
        return DenseEstimator(self.matrices(), pilots, noise, grid)
