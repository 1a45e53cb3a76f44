"""The covariances of scattering at a uniform linear array, which are Hermitian Toeplitz matrices.

In the real basis, R becomes Re R − (Im R)·X, with X the matrix that reverses the antennas.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.dense_estimator import DenseEstimator, empty_channels
from pilotlab.simulation.channels.real_basis import InRealBasis, with_random_phases

# R is numerically singular. With this much of I for each antenna it has a Cholesky factor, which
# unlike an eigenbasis or a pivoted factor is the same on every CPU.
_LOADING = 1e-12


class ToeplitzCovariances(InRealBasis):
    """`Covariances` from the users' scattered powers (N,), the first row of each R at unit power
    (N, M), and any plane waves (N, waves, M) that come on top, in the real basis."""

    def __init__(self, gains: Real, first_rows: Complex, waves: Real | None = None) -> None:
        antennas = first_rows.shape[1]
        first_rows = first_rows + _LOADING * antennas * np.eye(1, antennas)
        lags = np.hstack([first_rows[:, :0:-1].conj(), first_rows])
        windows = sliding_window_view(lags, antennas, axis=1)[:, ::-1]
        self._matrices = windows.real - windows.imag[..., ::-1]
        self._roots = np.linalg.cholesky(self._matrices)
        self._amplitudes, self._waves = np.sqrt(gains / 2), waves
        self._matrices *= gains[:, None, None]
        if waves is not None:
            self._matrices += waves.swapaxes(1, 2) @ waves

    def draw(self, rng: np.random.Generator, blocks: int) -> Complex:
        users, antennas, _ = self._matrices.shape
        channels, white = empty_channels(blocks, users, antennas), np.empty((antennas, 2 * blocks))
        for n, (root, amplitude) in enumerate(zip(self._roots, self._amplitudes, strict=True)):
            kernels.normals.fill(rng, white)
            channels[:, n] = ((amplitude * root) @ white).view(complex).T
        if self._waves is not None:
            channels += with_random_phases(rng, self._waves, blocks)
        return channels

    def estimator(self, pilots: Complex, noise: float) -> DenseEstimator:
        return DenseEstimator(self._matrices, pilots, noise)
