"""Toeplitz covariances as sums of the same 2M − 1 plane waves: Rₙ = Aᵀ·diag(λₙ)·A.

Then Σ Rₙ·X·Rₙ = Aᵀ·((Σ λₙ·λₙᵀ) ∘ (A·X·Aᵀ))·A, whose cost hardly grows with the number of users.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.simulation.channels.real_basis import real_responses


class WaveGrid:
    """From each R's entries at the lags 1 − M … M − 1. Some of the powers λ may be negative."""

    def __init__(self, lags: Complex) -> None:
        waves = lags.shape[1]
        places = np.arange((waves + 1) // 2) - (waves - 1) / 4
        self._responses = real_responses(
            np.exp(2j * np.pi * np.outer(np.arange(waves) / waves, places))
        )
        self._powers = np.fft.fft(np.fft.ifftshift(lags, axes=1)).real / waves

    def explained(self, groups: list[tuple[Integer, Real]]) -> Real:
        """Σ Rₙ·WᵀW·Rₙ over groups of users, each with its own W."""
        total = np.zeros((len(self._responses),) * 2)
        for users, whitening in groups:
            whitened, powers = self._responses @ whitening.T, self._powers[users]
            total += (powers.T @ powers) * (whitened @ whitened.T)
        return np.asarray(self._responses.T @ total @ self._responses)
