"""The covariances of a uniform linear array, which are Hermitian Toeplitz matrices.

They are kept in the basis h·U, with U = (I + i·X)/√2 and X the matrix that reverses the antennas.
There R becomes the real matrix Re R − (Im R)·X, which quarters most of the work.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.dense_estimator import DenseEstimator, empty_channels

# R is numerically singular. With this much of I for each antenna it has a Cholesky factor, which
# unlike an eigenbasis or a pivoted factor is the same on every CPU.
_LOADING = 1e-12


class ToeplitzCovariances:
    """`Covariances` from the users' gains (N,), and the first row of each R at unit gain (N, M)."""

    def __init__(self, gains: Real, first_rows: Complex) -> None:
        antennas = first_rows.shape[1]
        first_rows = first_rows + _LOADING * antennas * np.eye(1, antennas)
        lags = np.hstack([first_rows[:, :0:-1].conj(), first_rows])
        windows = sliding_window_view(lags, antennas, axis=1)[:, ::-1]
        self._matrices = windows.real - windows.imag[..., ::-1]
        self._roots = np.linalg.cholesky(self._matrices)
        self._amplitudes = np.sqrt(gains / 2)
        self._matrices *= gains[:, None, None]

    def draw(self, rng: np.random.Generator, blocks: int) -> Complex:
        users, antennas, _ = self._matrices.shape
        channels, white = empty_channels(blocks, users, antennas), np.empty((antennas, 2 * blocks))
        for n, (root, amplitude) in enumerate(zip(self._roots, self._amplitudes, strict=True)):
            kernels.normals.fill(rng, white)
            channels[:, n] = ((amplitude * root) @ white).view(complex).T
        return channels

    def estimator(self, pilots: Complex, noise: float) -> DenseEstimator:
        return DenseEstimator(self._matrices, pilots, noise)

    def to_antennas(self, rows: Complex) -> Complex:
        return np.asarray((rows - 1j * rows[..., ::-1]) / np.sqrt(2))

    def from_antennas(self, rows: Complex) -> Complex:
        return np.asarray((rows + 1j * rows[..., ::-1]) / np.sqrt(2))
