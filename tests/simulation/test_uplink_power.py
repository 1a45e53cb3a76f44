"""Uplink power control: against the textbook, a separate simulation, and maps scaled by hand."""

from dataclasses import replace

import numpy as np
import pytest

import literal
import pilotlab
import traces
from cases import blocks_of, drops_of, setup_of
from pilotlab.model.network import Network
from pilotlab.simulation.drop import log_gain_statistics
from pilotlab.simulation.engine import simulate
from textbook_data import POWERS, fixed_setup

pytestmark = pytest.mark.filterwarnings("ignore:The gain map", "ignore:.*not identifiable")

SMALL = {"cells": 3, "pilot_length": 3, "antennas": 16}
GAP = {"uplink_power": "gap", "power_gap_db": 2}


@pytest.mark.parametrize("gap", [0, 10, 20])
@pytest.mark.parametrize("scheme", ["mr", "rzf", "multicell_mmse"])
def test_each_user_has_the_textbooks_power_and_rate(scheme, gap):
    ours = pilotlab.simulate(
        scheme=scheme, **fixed_setup("four_cells")[1], realisations=5000, link="uplink",
        bound="estimate", uplink_power="gap", power_gap_db=gap,
    )  # fmt: skip
    stored = POWERS["uplink"][f"delta_{gap}_db"]
    power, rate = (np.take(v, ours.point) for v in (stored["power"], stored[scheme]["rate"]))
    np.testing.assert_allclose(ours.uplink_power, power, rtol=1e-5)
    assert ours.rate.mean() == pytest.approx(rate.mean(), rel=0.007)
    assert np.sqrt(((ours.rate - rate) ** 2).mean()) < 0.02


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ({"uplink_power": "gap", "power_gap_db": 0}, [(1.92, 0.66), (1.71, 0.78), (2.00, 1.24)]),
        (
            {"uplink_power": "fractional", "full_power_gain_db": -23.44},
            [(2.05, 0.70), (1.85, 0.82), (2.12, 1.25)],
        ),
    ],
)
def test_a_separate_simulation_of_hexagons_agrees(policy, expected):
    """It has 1,500 drops, so its means have a standard error near 0.008."""
    designs = ("orthogonal", "local_zf"), ("mub", "nulling_zf"), ("mub", "multicell_mmse")
    for design, figures in zip(designs, expected, strict=True):
        fit = {"gains": "nnls"} if "multicell_mmse" in design else {}
        rates = pilotlab.simulate(*design, drops=3000, **policy, **fit).rate.values
        assert (rates.mean(), np.percentile(rates, 5)) == pytest.approx(figures, abs=0.025)


def test_by_default_the_weakest_twentieth_sends_at_full_power():
    for network in ({}, {"shadowing_db": 8}, traces.MUNICH | {"fading": "rayleigh"}):
        call = {"drops": 1000, "network": network, "uplink_power": "fractional"}
        half, whole = (
            pilotlab.simulate("dft", "mr", **call, compensation=c).uplink_power for c in (0.5, 1)
        )
        assert (half == 1).mean() == pytest.approx(0.05, abs=0.007)
        np.testing.assert_allclose(half**2, whole)


@pytest.mark.parametrize(
    "idle",
    [
        {"uplink_power": "gap", "power_gap_db": 300},
        {"uplink_power": "fractional", "compensation": 0},
        {"uplink_power": "fractional", "full_power_gain_db": 200},
    ],
)
def test_a_policy_that_never_bites_changes_nothing(idle):
    call = {"users": 2, "drops": 20, "network": SMALL, "gains": "map", "assignment": "smart"}
    assert np.array_equal(pilotlab.simulate(**call, **idle).rate, pilotlab.simulate(**call).rate)


@pytest.mark.parametrize("fading", ["paths", "local_scattering", "rayleigh"])
@pytest.mark.parametrize(
    "options",
    [
        {"gains": "map"},
        {"gains": "known", "assignment": "local"},
        {"known_codes": "all", "assignment": "coordinated"},
        {"correlation": "learned", "assignment": "smart"},
        {"correlation": "known", "assignment": "spectral", "bound": "estimate"},
    ],
)
def test_the_uplink_is_that_of_a_map_whose_gains_include_the_powers(fading, options, rng):
    trace = traces.made_up(rng)
    trace["a"][:3] *= np.array([3, 0.4, 2])[:, None, None]
    call = {"scheme": "multicell_mmse", "users": 2, "drops": 3, "link": "uplink", **options}
    network = {"fading": fading, "pilot_length": 3, "antennas": 16}
    controlled = pilotlab.simulate(**call, network=network | {"gain_map": trace}, **GAP)
    powers = np.empty(6)
    powers[controlled.point[0]] = controlled.uplink_power[0]
    assert (powers < 1).sum() == 3
    scaled = trace | {"a": trace["a"] * np.sqrt(powers)[:, None, None]}
    by_hand = pilotlab.simulate(**call, network=network | {"gain_map": scaled})
    assert np.array_equal(controlled.code, by_hand.code)
    np.testing.assert_allclose(controlled.rate, by_hand.rate, rtol=2e-3)


def test_the_downlink_has_unscaled_channels():
    network, book = Network(**SMALL), pilotlab.codebook("mub", 3, 3)
    plain, controlled = (
        setup_of(book, 2, 1, network, "local_zf", "antennas", **options)
        for options in ({}, GAP | {"power_exponent": -0.5})
    )
    before, after = (blocks_of(setup) for setup in (plain, controlled))
    (found,) = simulate([controlled], range(0, 1))
    H, P = before.channels[0], before.links.drop.pilots[0]
    g = before.links.gains[0, [0, 0, 1, 1, 2, 2], range(6)].reshape(3, 2)
    p = np.minimum(1, 10**0.2 * g.min(axis=1, keepdims=True) / g).ravel()
    Y = before.signal[0] + (P * (np.sqrt(p) - 1)) @ H
    np.testing.assert_allclose(after.signal[0], Y)
    rho = g**-0.5 / (g**-0.5).mean(axis=1, keepdims=True)
    V = [literal.pinv(literal.pinv(P[:, 2 * j : 2 * j + 2]) @ Y[j]) for j in range(3)]
    a = np.hstack([H[j] @ V[j] * np.sqrt(rho[j]) / np.linalg.norm(V[j], axis=0) for j in range(3)])
    heard = np.abs(a) ** 2
    sinr = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + network.downlink_noise)
    np.testing.assert_allclose(found["sinr"].ravel(), sinr)
    np.testing.assert_allclose(found["uplink_power"].ravel(), p)
    np.testing.assert_allclose(found["downlink_power"][0], rho)


@pytest.mark.parametrize("policy", [GAP, {"uplink_power": "fractional", "compensation": 1.0}])
def test_the_prior_describes_what_stations_hear(policy):
    network = Network(shadowing_db=6.0)
    setup = setup_of(pilotlab.codebook("mub"), 3, 1, network, "mr", **policy)
    drops = drops_of(setup, 2000)
    levels = np.log(drops.gains * drops.powers[:, None]).reshape(-1, 7, 7, 3)
    mean, variance = log_gain_statistics(setup.observer.crowd)
    np.testing.assert_allclose(mean, levels.mean(axis=(0, 3)), atol=0.2)
    np.testing.assert_allclose(variance, levels.var(axis=(0, 3)), rtol=0.3, atol=0.01)
    assert mean.mean() == pytest.approx(levels.mean(), abs=0.04)
    assert variance.mean() == pytest.approx(levels.var(axis=(0, 3)).mean(), rel=0.04)
    assert (log_gain_statistics(replace(setup.drop_source, steps=()))[0] - mean).min() > 0.8


@pytest.mark.parametrize("known_codes", ["in_use", "all"])
@pytest.mark.parametrize("policy", [{}, GAP])
def test_a_users_scheme_is_given_the_powers(known_codes, policy):
    seen = []

    def spy(received, pilots, own, own_pilots, uplink_powers, own_powers):
        assert len(uplink_powers) == pilots.shape[1]
        assert np.array_equal(own_powers, uplink_powers[own])
        seen.append(uplink_powers.reshape(3, -1))
        return received.conj().T @ own_pilots

    data = pilotlab.simulate(
        "mub", spy, 2, drops=2, network=SMALL, known_codes=known_codes, **policy
    )
    sent = data.uplink_power.values if policy else np.ones((2, 3, 2))
    assert np.array_equal(np.array(seen[:6])[..., :2], sent.repeat(3, axis=0))
    assert not np.array(seen)[..., 2:].any()
