"""What stations take their users' covariances to be, and the estimates that this gives."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power
from pilotlab.numerics.linalg import linear_estimates
from pilotlab.simulation.covariances.residuals import ChannelEstimates, diagonal_residual


class Moments(NamedTuple):
    """Over the fading, of what the beam in each slot delivers to each user."""

    amplitude: Complex  # E h·v, (1, J, S, N)
    power: Real  # E|h·v|²
    energy: Real  # E‖v‖², (1, J, S)


class Prior(Protocol):
    """The covariances Rₙ of the channels as stations hear them: times the pilots' powers."""

    def estimates(self, pilots: Complex, received: Complex) -> ChannelEstimates:
        """Return linear MMSE estimates, from codes (B, J or 1, Q, N) and signals (B, J, Q, T)."""

    def matrices(self, columns: int) -> Complex:
        """Return each Rₙ, as (B or 1, J, N, T, T)."""


@dataclass(frozen=True)
class Independent:
    """The antennas fade independently, with variances (B, J, N, 1) or (B, J, N, M)."""

    variances: Real
    noise: float

    def estimates(self, pilots: Complex, received: Complex) -> ChannelEstimates:
        """Ĥ = G·Pᴴ·R⁻¹·Y and Cₙ = gₙ − gₙ²·pₙᴴR⁻¹pₙ, at each antenna that has gains of its own."""
        (blocks, stations, symbols, _), (users, groups) = received.shape, self.variances.shape[2:]
        # Such antennas take the place of stations.
        gains = self.variances.mT.reshape(-1, stations * groups, users)
        signals = received.reshape(blocks, stations, symbols, groups, -1).swapaxes(2, 3)
        channels, shares = linear_estimates(
            pilots.repeat(groups, axis=1) if pilots.shape[1] > 1 else pilots,
            gains,
            self.noise,
            signals.reshape(blocks, stations * groups, symbols, -1),
            np.arange(users),
        )
        errors = (gains * (1 - shares).clip(min=0)).reshape(blocks, stations, groups, users).mT
        channels = channels.reshape(blocks, stations, groups, users, -1).swapaxes(2, 3)
        return ChannelEstimates(
            channels.reshape(blocks, stations, users, -1),
            diagonal_residual(errors, self.variances.view),
        )

    def matrices(self, columns: int) -> Complex:
        return self.variances[..., None] * np.eye(columns)

    def matched_moments(self, pilots: Complex, served: Integer, antennas: int) -> Moments:
        """Return those of maximum ratio in one drop, for codes (Q, N) and served users (J, S)."""
        gains, codes = self.variances[..., 0], pilots[None, None]
        means = (
            antennas
            * linear_estimates(codes, gains, self.noise, codes * gains[:, :, None], served)[
                0
            ].conj()
        )
        energies = np.take_along_axis(means, served[None, :, :, None], axis=-1)[..., 0].real
        return Moments(means, power(means) + energies[..., None] * gains[:, :, None], energies)
