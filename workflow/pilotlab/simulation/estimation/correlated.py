"""One station's MMSE estimates from its users' true covariances, over many fading blocks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.simulation.channels.covariances import ChannelEstimator, Covariances
from pilotlab.simulation.channels.real_basis import matrices_to_antennas
from pilotlab.simulation.estimation.access_points import AccessPoints
from pilotlab.simulation.estimation.channel_estimates import (
    Estimates,
    ResidualCovariance,
    TrueResidual,
)


class CorrelatedStation:
    """`pilots` is P (Q, N), and `own` picks the station's users from the N."""

    in_real_basis = True

    def __init__(
        self, covariances: Callable[[], Covariances], pilots: Complex, noise: float, own: slice
    ) -> None:
        self._covariances, self._pilots, self._noise, self._own = covariances, pilots, noise, own

    @cached_property
    def covariances(self) -> Covariances:
        return self._covariances()

    def matrices_at_antennas(self) -> Complex:
        return matrices_to_antennas(self.covariances.matrices())

    @cached_property
    def _estimator(self) -> ChannelEstimator:
        return self.covariances.estimator(self._pilots, self._noise)

    @cached_property
    def _residuals(self) -> list[TrueResidual]:
        sums = self._estimator.summed_errors(self._own)
        return [
            ResidualCovariance(s, is_white=False) if isinstance(s, np.ndarray) else s for s in sums
        ]

    def estimate(self, received: Complex) -> Estimates:
        channels = self._estimator.estimate(received[:, 0])[:, None]
        return Estimates(channels, lambda: self._residuals[0], lambda: self._residuals[1])


TrueCovariances = CorrelatedStation | AccessPoints
