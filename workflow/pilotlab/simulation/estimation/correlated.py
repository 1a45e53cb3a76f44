"""Train one station over many fading blocks, from its users' true covariances."""

from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.covariances import ChannelEstimator, Covariances
from pilotlab.simulation.estimation.channel_estimates import (
    Estimates,
    ResidualCovariance,
    TrueResidual,
)
from pilotlab.simulation.estimation.training import Training


class CorrelatedStation:
    """`pilots` is P (Q, N), and `own` picks the station's users from the N."""

    def __init__(self, covariances: Covariances, pilots: Complex, noise: float, own: slice) -> None:
        self.covariances, self._pilots, self._noise, self._own = covariances, pilots, noise, own

    def train(self, rng: np.random.Generator, blocks: int) -> Training:
        """With the fading block in the drop's place: Y (blocks, 1, Q, M), H (blocks, 1, N, M)."""
        channels = self.covariances.draw(rng, blocks)
        shape = blocks, len(self._pilots), channels.shape[-1]
        noise = np.sqrt(self._noise) * kernels.normals.complex_normal(rng, *shape)
        return Training((self._pilots @ channels + noise)[:, None], channels[:, None])

    @cached_property
    def _estimator(self) -> ChannelEstimator:
        return self.covariances.estimator(self._pilots, self._noise)

    @cached_property
    def _residuals(self) -> list[TrueResidual]:
        sums = self._estimator.summed_errors(self._own)
        return [
            ResidualCovariance(s, is_white=False) if isinstance(s, np.ndarray) else s for s in sums
        ]

    def estimate(self, received: Complex) -> Estimates[TrueResidual]:
        return Estimates(self._estimator.estimate(received[:, 0])[:, None], *self._residuals)
