"""The simulation needs nothing of a covariance but the interface."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import pilotlab
from pilotlab.simulation.channels.fading import covariances_at
from pilotlab.simulation.channels.real_basis import from_antennas
from pilotlab.simulation.execution import batches

NETWORK = {"cells": 3, "pilot_length": 3, "antennas": 8, "fading": "small_angle_scattering"}


@dataclass
class Factors:
    """Rₙ = Fₙᴴ·Fₙ at the antennas, with the textbook's formulas as they stand. Only the draw is
    borrowed, so that both models see the same channels."""

    factors: np.ndarray
    borrowed: object
    pilots: np.ndarray = None
    noise: float = 0

    def draw(self, rng, blocks):
        return self.borrowed.draw(rng, blocks)

    def estimator(self, pilots, noise):
        return replace(self, pilots=pilots, noise=noise)

    def _terms(self):
        R = [F.conj().T @ F for F in self.factors]
        A = [np.kron(p.conj()[:, None], Rn) for p, Rn in zip(self.pilots.T, R, strict=True)]
        S = sum(np.kron(np.outer(p.conj(), p), Rn) for p, Rn in zip(self.pilots.T, R, strict=True))
        return np.array(R), np.array(A), np.linalg.inv(S + self.noise * np.eye(len(S)))

    def estimate(self, received):
        _, A, inverse = self._terms()
        return (received.reshape(len(received), -1) @ inverse @ A).swapaxes(0, 1)

    def summed_errors(self, own):
        R, A, inverse = self._terms()
        explained = A.conj().swapaxes(1, 2) @ inverse @ A
        return (R - explained).sum(axis=0), R.sum(axis=0) - explained[own].sum(axis=0)


def whitened(estimates, error_covariance, own):
    return np.linalg.solve(error_covariance + 1e-4 * np.eye(8), estimates[own].conj().T)


@pytest.mark.parametrize("scheme", ["multicell_mmse", "single_cell_mmse", "local_zf", whitened])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_covariances_kept_as_factors_give_the_same_rates(scheme, link, monkeypatch):
    def factors(network, links, station):
        gains, sight_lines = links.gains[0, station], links.sight_lines[0, station]
        lags = np.pi * (np.arange(8) - np.arange(8)[:, None])
        bearings = np.angle(sight_lines)[:, None, None]
        R = np.exp(
            1j * lags * np.sin(bearings) - (lags * np.radians(10) * np.cos(bearings)) ** 2 / 2
        )
        values, vectors = np.linalg.eigh(gains[:, None, None] * R)
        roots = (vectors * np.sqrt(values.clip(min=0))[:, None]).conj().swapaxes(1, 2)
        return Factors(from_antennas(roots), covariances_at(network, links, station))

    def rates():
        network = NETWORK | {"coherence_block": 200, "uplink_noise": 1e-3}
        options = {"correlation": "known", "link": link, "bound": "estimate", "realisations": 40}
        return pilotlab.simulate("mub", scheme, 2, drops=1, network=network, **options).rate

    expected = rates()
    monkeypatch.setattr(batches, "covariances_at", factors)
    np.testing.assert_allclose(rates(), expected, rtol=1e-6)
