"""The simulation needs nothing of a covariance but the interface."""

from dataclasses import dataclass

import numpy as np
import pytest

import pilotlab
from literal_links import kronecker_estimates
from pilotlab.simulation.channels import model
from pilotlab.simulation.covariances import dense
from pilotlab.simulation.covariances.residuals import ChannelEstimates, Full, summed

NETWORK = {"cells": 3, "pilot_length": 3, "antennas": 8, "fading": "small_angle_scattering"}


@dataclass
class Kronecker:
    """A prior at the antennas, with the textbook's formulas as they stand."""

    covariances: np.ndarray  # (J, N, M, M)

    def estimates(self, pilots, received):
        R, P = self.covariances, pilots[0, 0]
        found = [
            [kronecker_estimates(P, r, 1e-3, y) for r, y in zip(R, Y, strict=True)]
            for Y in received
        ]
        channels = np.array([[H for H, _ in by_station] for by_station in found])
        errors = np.array([C for _, C in found[0]])

        def residual(estimated, ignored, stations):
            return Full(
                summed(errors[None], estimated, stations) + summed(R[None], ignored, stations)
            )

        return ChannelEstimates(channels, residual)


def whitened(estimates, error_covariance, own):
    return np.linalg.solve(error_covariance + 1e-4 * np.eye(8), estimates[own].conj().T)


@pytest.mark.parametrize("scheme", ["multicell_mmse", "single_cell_mmse", "local_zf", whitened])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_prior_of_another_form_gives_the_same_rates(scheme, link, monkeypatch):
    def prior(links, front_end):
        lags = np.pi * (np.arange(8) - np.arange(8)[:, None])
        bearings = np.angle(links.sight_lines[0])[..., None, None]
        R = np.exp(
            1j * lags * np.sin(bearings) - (lags * np.radians(10) * np.cos(bearings)) ** 2 / 2
        )
        return Kronecker(links.gains[0, ..., None, None] * R)

    def rates():
        network = NETWORK | {"coherence_block": 200, "uplink_noise": 1e-3}
        options = {"correlation": "known", "link": link, "bound": "estimate", "realisations": 40}
        return pilotlab.simulate("mub", scheme, 2, drops=1, network=network, **options).rate

    expected = rates()
    monkeypatch.setattr(model, "_dense_prior", prior)
    np.testing.assert_allclose(rates(), expected, rtol=1e-6)


@pytest.mark.parametrize("antennas", [8, 40])
@pytest.mark.parametrize("noise", [1e-2, 1e-6, 1e-12])
def test_the_inverse_gives_the_errors_that_its_factor_does(antennas, noise, monkeypatch):
    """At these noises no user is loud, some are, and all are."""
    network = {"cells": 3, "pilot_length": 3, "antennas": antennas, "uplink_noise": noise}
    network |= {"fading": "local_scattering"}
    keys = {"correlation": "known", "network": network, "drops": 2, "link": "uplink"}
    fast = pilotlab.simulate("gaussian", "multicell_mmse", 2, **keys)
    monkeypatch.setattr(dense, "_LOUD_SNR", 0)
    plain = pilotlab.simulate("gaussian", "multicell_mmse", 2, **keys)
    np.testing.assert_allclose(fast.rate, plain.rate, rtol=1e-6)
