"""A line of sight that stays, and that stations know."""

from pathlib import Path

import numpy as np
import pytest

import pilotlab
from cases import parts_of
from pilotlab.simulation.engine import before_fitting, simulate_blocks

RICIAN = dict(np.load(Path(__file__).parents[1] / "data/studies/rician.npz"))


def stored_drop():
    return {name: RICIAN[name] for name in ("gains", "means", "covariances")}


def stored_link(means, covariances):
    return means, covariances


def stored_rates(estimator, blocks=30_000):
    network = {"layout": stored_drop, "fading": stored_link, "line_of_sight": "fixed", "cells": 3}
    network |= {"antennas": 8, "pilot_length": 2, "pilot_energy_grows": True, "uplink_snr_db": 0}
    call = {"correlation": "known"} if estimator == "mmse" else {}
    return pilotlab.simulate(
        "dft", "mr", 2, drops=1, network=network | {"coherence_block": 200}, realisations=blocks,
        estimator=estimator, assignment="in_order", link="uplink", bound="hardening",
        beam_norm="mean_energy", **call,
    ).rate.values[0]  # fmt: skip


@pytest.mark.parametrize("estimator", ["mmse", "element_wise", "ls"])
def test_each_users_rate_meets_the_closed_form(estimator):
    np.testing.assert_allclose(stored_rates(estimator), RICIAN[estimator], rtol=0.012)


def test_an_estimator_of_ones_own_gets_the_means_and_the_covariances_about_them():
    def literal(received, pilots, means, covariances, training_noise):
        total = sum(
            np.kron(np.outer(p.conj(), p), R) for p, R in zip(pilots.T, covariances, strict=True)
        )
        surprise = (received - pilots @ means).ravel() @ np.linalg.inv(
            total + training_noise * np.eye(16)
        )
        return means + [
            surprise @ np.kron(p.conj()[:, None], R)
            for p, R in zip(pilots.T, covariances, strict=True)
        ]

    np.testing.assert_allclose(stored_rates(literal, 20), stored_rates("mmse", 20), rtol=1e-8)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"fading": "local_scattering"},
        {"phase_error_deg": 20, "amplitude_error_db": 2},
        {"user_evm": 0.3},
    ],
    ids=str,
)
def test_a_built_in_line_of_sight_stays_and_gives_the_best_affine_estimate(keys):
    network = {"cells": 3, "antennas": 3, "pilot_length": 2, "rician_factor_db": 5} | keys
    call = {"network": network | {"line_of_sight": "fixed"}, "uplink_power": "fractional"}
    parts = parts_of("gaussian", "single_cell_mmse", 2, correlation="known", **call)
    drop = parts.drop_source(1, range(1))
    links = parts.channel_model.links(drop, range(1))
    streams = drop.streams.in_blocks(range(20_000))
    outcome = simulate_blocks(parts, links, streams, before_fitting(parts, drop))
    heard = outcome.blocks.channels[:, 0] * np.sqrt(drop.powers)[..., None]
    steady = (abs(heard.mean(axis=0)) ** 2).sum(axis=1) / (abs(heard) ** 2).mean(axis=0).sum(axis=1)
    np.testing.assert_allclose(steady, 1 / (1 + 10**-0.5), rtol=0.01)

    signal = np.column_stack([outcome.blocks.signal.reshape(20_000, -1), np.ones(20_000)])
    least = np.linalg.lstsq(signal, heard.reshape(20_000, -1))[1].reshape(6, 3).sum(axis=1) / 20_000
    channels, residual = outcome.estimate.of_all
    np.testing.assert_allclose(
        (abs(channels[:, 0] - heard) ** 2).sum(-1).mean(0), least, rtol=0.003
    )
    others = np.arange(6)[None] >= 2
    stated = residual(others & False, others, [0]).matrices(3)[0, 0]
    sampled = np.einsum("bna,bnc->ac", heard[:, 2:].conj(), heard[:, 2:]) / 20_000
    np.testing.assert_allclose(stated, sampled, atol=0.01 * sampled[0, 0].real)


def test_the_key_is_refused_without_a_line_of_sight():
    with pytest.raises(pilotlab.PilotlabError, match="line_of_sight can have no effect"):
        pilotlab.simulate(network={"line_of_sight": "fixed"})
