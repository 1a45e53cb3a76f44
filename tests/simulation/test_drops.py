import numpy as np
import pytest

import literal
import pilotlab
from cases import CELLULAR_SCHEMES, drops_of, setup_of
from pilotlab.model.network import Network
from pilotlab.simulation.engine import simulate


@pytest.mark.parametrize("sampler", ["shortcut", "antennas"])
def test_a_drop_is_the_same_in_any_range(sampler):
    network = Network(antennas=8, shadowing_db=4, min_distance_m=3)
    case = setup_of(pilotlab.codebook("mub"), 2, 9, network, sampler=sampler)
    whole = simulate([case], range(0, 1100))[0]["sinr"]
    for start, stop in [(0, 1), (333, 517), (999, 1003)]:
        assert np.array_equal(simulate([case], range(start, stop))[0]["sinr"], whole[start:stop])
    assert len(np.unique(whole[:, 0, 0])) == 1100


@pytest.mark.parametrize("sampler", ["shortcut", "antennas"])
def test_a_drop_is_the_same_in_any_company(sampler):
    choices = [{"beta": 1}, {"scheme": "mr"}, {"scheme": "multicell_mmse", "known_codes": "all"}]
    book, network = pilotlab.codebook("mub"), Network(antennas=8)
    setups = [setup_of(book, 2, 9, network, sampler=sampler, **choice) for choice in choices]
    assert len({setup.draws for setup in setups}) == 1
    for setup, together in zip(setups, simulate(setups, range(0, 20)), strict=True):
        assert np.array_equal(together["sinr"], simulate([setup], range(0, 20))[0]["sinr"])


def test_all_curves_see_the_same_users_and_another_seed_does_not():
    def gains(name, scheme, seed):
        case = setup_of(pilotlab.codebook(name), 3, seed, scheme=scheme)
        return drops_of(case, 20).gains

    assert np.array_equal(gains("mub", "nulling_zf", 1), gains("orthogonal", "mr", 1))
    assert not np.isin(gains("mub", "nulling_zf", 1), gains("mub", "nulling_zf", 2)).any()


def test_cells_hand_out_distinct_codes_uniformly():
    book = np.tile(np.eye(7), (7, 1, 1)) + 0j
    pilots = drops_of(setup_of(book, 3, 1), 500).pilots.real
    assert pilots.reshape(500, 7, 7, 3).sum(axis=-1).max() == 1
    np.testing.assert_allclose(pilots.mean(axis=(0, 2)), 1 / 7, atol=0.012)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("codebook", "scheme", "users", "beta", "settings"),
    [
        ("mub", "nulling_zf", 2, 0.5, {"antennas": 16}),
        ("orthogonal", "local_zf", 4, 0, {"antennas": 8}),
        (
            "random_unitary", "nulling_zf", 2, 0,
            {"antennas": 12, "radius_m": 500, "pathloss_exponent": 3.8,
             "uplink_noise": 1e-12, "downlink_noise": 1e-12},
        ),
    ],
)  # fmt: skip
def test_the_whole_chain_agrees_with_a_separate_simulation(codebook, scheme, users, beta, settings):
    book = pilotlab.codebook(codebook)
    theirs = literal.rates(book, scheme, users, beta, 700, 1, **settings)
    ours = pilotlab.simulate(book, scheme, users, beta, 6000, network=settings).rate.values
    for measure in (lambda rates: rates, lambda rates: rates < np.percentile(ours, 10)):
        by_drop = measure(theirs).mean(axis=(1, 2))
        assert abs(by_drop.mean() - measure(ours).mean()) < 3.5 * by_drop.std() / np.sqrt(700)


def test_beta_has_no_effect_when_group_b_is_empty():
    a, b = (pilotlab.simulate(users=1, beta=beta, drops=100).sinr for beta in (0, 1))
    np.testing.assert_allclose(a, b, rtol=1e-10)


@pytest.mark.parametrize("gains", ["nnls", "ml", "map"])
@pytest.mark.parametrize("scheme", ["nulling_zf", "multicell_mmse"])
@pytest.mark.usefixtures("inherited_keys")
def test_no_tolerance_is_absolute(scheme, gains):
    faint = {"pathloss_intercept_db": 150, "uplink_noise": 1e-18, "downlink_noise": 1e-19}
    a, b = (
        pilotlab.simulate(scheme=scheme, gains=gains, beta=1, drops=60, network=network).sinr
        for network in ({}, faint)
    )
    np.testing.assert_allclose(a, b, rtol=1e-6)


def test_growing_noise_is_k_times_the_noise():
    a, b = (
        pilotlab.simulate(scheme="multicell_mmse", users=4, drops=20, network=network).sinr
        for network in (
            {"downlink_noise": 0.25, "downlink_noise_grows": True},
            {"downlink_noise": 1},
        )
    )
    assert np.array_equal(a, b)


def test_the_parts_of_the_power_give_back_the_sinr():
    data = pilotlab.simulate(users=2, drops=50)
    np.testing.assert_allclose(data.power_share.sum("part"), 1)
    signal = (data.sinr / (1 + data.sinr)).mean(("cell", "user"))
    np.testing.assert_allclose(data.power_share.sel(part="signal"), signal)
    alone = pilotlab.simulate(users=1, drops=5, network={"cells": 1})
    assert not alone.power_level.sel(part=["own_cell", "other_cell", "noise"]).any()
    np.testing.assert_allclose(
        alone.power_level.sel(part="signal"), 10 * np.log10(1 + alone.sinr[:, 0, 0])
    )


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.usefixtures("inherited_keys")
def test_any_network_gives_finite_rates(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    length = pick(1, 2, 3, 5, 8)
    network = {
        "cells": pick(1, 3, 4, 7, 12),
        "pilot_length": length,
        "antennas": length + pick(0, 1, 30),
        "radius_m": pick(0.05, 10, 3000),
        "pathloss_exponent": pick(0, 2, 4, 6),
        "shadowing_db": pick(0, 12),
        "fading": pick("rayleigh", "rayleigh", "local_scattering", "small_angle_scattering"),
        "association": pick("strongest", "redraw"),
        "uplink_noise": pick(1e-18, 1e-12, 1e-3, 100),
        "downlink_noise": pick(1e-18, 1e-4, 100),
    }
    data = pilotlab.simulate(
        pick("orthogonal", "gaussian", "random_unitary"), pick(*CELLULAR_SCHEMES),
        rng.integers(length) + 1,
        pick(0, 0.3, 1), 40, seed, network, gains=pick("nnls", "ml", "map", "known"),
        group_a=pick("strongest", "independent"), known_codes=pick("in_use", "all"),
    )  # fmt: skip
    assert np.isfinite(data.rate).all()
    assert (data.rate > 0).all()
