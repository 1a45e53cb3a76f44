"""Maximum ratio, ZF and regularised ZF all combine the same K estimates of a station's own users.

So one product with the N×M channels serves all three, where each would take its own.
"""

from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.numerics import kernels
from pilotlab.simulation.estimation.stations import Stations
from pilotlab.simulation.measures.links import amplitudes_of


class OwnSpan:
    """An orthonormal basis of the own users' estimates from the true covariances."""

    def __init__(self, stations: Stations, channels: Complex) -> None:
        self._estimates, self._channels = stations.true_estimates.channels, channels
        self._basis = kernels.rows.orthonormalise(stations.own_rows(self._estimates))[1].mT
        self._conjugate = self._basis.conj()
        gram = self._basis.mT @ self._conjugate
        # Users in one direction can have estimates that are linearly dependent.
        self.is_sound = bool(np.abs(gram - np.eye(stations.users)).max() < 1e-12)

    @cached_property
    def _at_users(self) -> Complex:
        return amplitudes_of(self._channels, self._basis)

    @cached_property
    def _at_estimates(self) -> Complex:
        return amplitudes_of(self._estimates, self._basis)

    def amplitudes(self, beams: Complex, of_estimates: bool) -> Complex:
        """As `amplitudes_of`, for beams within the span."""
        coordinates = beams.mT @ self._conjugate
        return np.asarray(coordinates @ (self._at_estimates if of_estimates else self._at_users))
