"""What the simulation asks of a model of correlated fading.

It never looks at a covariance itself. So a model may keep them in whatever form suits it: as whole
matrices, as in `toeplitz`, or as a few `factors`.
"""

from collections.abc import Sequence
from typing import Protocol

from numpy.random import Generator

from pilotlab.model.array_types import Complex
from pilotlab.simulation.channels.low_rank import LowRankCovariance


class ChannelEstimator(Protocol):
    """The MMSE estimator of one station's channels, for one set of pilots."""

    def estimate(self, received: Complex) -> Complex:
        """Ĥ (blocks, N, M), from Y (blocks, Q, M)."""

    def summed_errors(self, own: slice) -> Sequence[Complex | LowRankCovariance]:
        """Two M×M sums. The first is of the error covariances Cₙ of all users. The second is of Cₙ
        for the users in `own`, and of the whole covariance Rₙ for the others."""


class Covariances(Protocol):
    """Rₙ = E[hₙᴴ·hₙ] for the N users at one station, gains included.

    Channels and sums are in the basis of `real_basis`.
    """

    def draw(self, rng: Generator, blocks: int) -> Complex:
        """The channels of so many independent fading blocks; (blocks, N, M)."""

    def matrices(self) -> Complex:
        """Return each Rₙ; (N, M, M)."""

    def estimator(self, pilots: Complex, noise: float) -> ChannelEstimator:
        """For the pilots P (Q, N), and this noise power in the training signal."""
