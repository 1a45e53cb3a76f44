"""What stations take their users' covariances to be, and the estimates that this gives."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint, power
from pilotlab.numerics.linalg import linear_estimates
from pilotlab.simulation.covariances.residuals import (
    ChannelEstimates,
    Full,
    Residual,
    diagonal_residual,
)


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

    def _in_white_noise(
        self, pilots: Complex, gains: Real, received: Complex
    ) -> tuple[Complex, Real | float, Complex]:
        """Return P, σ² and Y of a model Y = P·H + W that has the same estimates."""
        return pilots, self.noise, received

    def estimates(self, pilots: Complex, received: Complex) -> ChannelEstimates:
        """Ĥ = G·Pᴴ·R⁻¹·Y and Cₙ = gₙ − gₙ²·pₙᴴR⁻¹pₙ, at each antenna that has gains of its own."""
        (blocks, stations, symbols, _), (users, groups) = received.shape, self.variances.shape[2:]
        # Such antennas take the place of stations.
        gains = self.variances.mT.reshape(-1, stations * groups, users)
        signals = received.reshape(blocks, stations, symbols, groups, -1).swapaxes(2, 3)
        pilots, noise, signals = self._in_white_noise(
            pilots.repeat(groups, axis=1) if pilots.shape[1] > 1 else pilots,
            gains,
            signals.reshape(blocks, stations * groups, symbols, -1),
        )
        channels, shares = linear_estimates(pilots, gains, noise, signals, np.arange(users))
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


@dataclass(frozen=True)
class AboutMeans:
    """A prior whose covariances are about known means (D, J, N, M): ĥₙ = mₙ + (y − E y)·S⁻¹·Aₙ."""

    prior: Prior
    means: Complex

    def matrices(self, columns: int) -> Complex:
        return self.prior.matrices(columns)

    def estimates(self, pilots: Complex, received: Complex) -> ChannelEstimates:
        channels, about_means = self.prior.estimates(pilots, received - pilots @ self.means)
        channels += self.means

        def residual(estimated: Boolean, ignored: Boolean, stations: Any) -> Residual:
            """A user whom a beam ignores disturbs it with its mean too."""
            found = about_means(estimated, ignored, stations)
            if not ignored.any():
                return found
            rows = self.means[:, stations] * ignored[..., None]
            return Full(found.matrices(rows.shape[-1]) + adjoint(rows) @ rows)

        return ChannelEstimates(channels, residual)


def about(means: Complex | None, prior: Prior) -> Prior:
    return prior if means is None else AboutMeans(prior, means)
