"""A user's function that copies a built-in part gives that part's numbers."""

import numpy as np
import pytest

import literal_estimates as literal
import pilotlab
from pilotlab import PilotlabError

NETWORK = {"cells": 3, "pilot_length": 3, "antennas": 6}
CORRELATED = NETWORK | {"fading": "exponential"}
METRICS = ["rate", "nmse"]


def run(scheme="multicell_mmse", codebook="gaussian", network=NETWORK, drops=4, **keys):
    given = {"metrics": METRICS, "sampler": "antennas"} | keys
    return pilotlab.simulate(codebook, scheme, 2, drops=drops, network=network, **given)


def assert_same(first, second):
    for name in METRICS:
        np.testing.assert_allclose(first[name], second[name], rtol=1e-6)


def least_squares(received, pilots, own, own_pilots):
    rows = pilots.conj().T @ received
    rows[own] = np.linalg.pinv(own_pilots) @ received
    return rows


@pilotlab.batched
def own_least_squares(received, own_pilots):
    return np.linalg.pinv(own_pilots) @ received


def white_mmse(received, pilots, gains, training_noise, antennas):
    return literal.white_mmse(received, pilots, gains, training_noise, antennas)


def uneven(bearing, antennas):
    scales = np.exp(np.linspace(0, 1, antennas) * np.cos(bearing))
    return np.outer(scales, scales) / np.mean(scales**2) * literal.exponential(bearing, antennas)


@pytest.mark.parametrize("scheme", ["mr", "local_zf", "rzf", "multicell_mmse"])
@pytest.mark.parametrize(
    ("function", "keys"),
    [
        (least_squares, {"estimator": "ls"}),
        (white_mmse, {"estimator": "mmse", "gains": "ml", "known_codes": "all"}),
        (white_mmse, {"estimator": "mmse", "network": CORRELATED, "realisations": 3}),
        (literal.mmse, {"estimator": "mmse", "correlation": "known", "uplink_power": "gap"}),
        (literal.mmse, {"estimator": "mmse", "correlation": "known", "network": CORRELATED}),
        (
            literal.mmse,
            {"estimator": "mmse", "correlation": "known", "network": NETWORK | {"fading": uneven}},
        ),
        (
            literal.element_wise,
            {"estimator": "element_wise", "network": NETWORK | {"fading": uneven}},
        ),
    ],
)
def test_an_estimator(function, keys, scheme):
    assert_same(run(scheme, **keys | {"estimator": function}), run(scheme, **keys))


@pytest.mark.parametrize("scheme", ["mr", "rzf", "single_cell_mmse"])
def test_an_estimator_of_the_own_users_alone(scheme):
    assert_same(run(scheme, estimator=own_least_squares), run(scheme, estimator="ls"))


def test_single_cell_mmse_takes_the_errors_of_the_own_users_alone():
    def of_own_users(received, pilots, own, gains, training_noise, antennas):
        errors = gains * literal.white_nmse(pilots, gains, training_noise)
        rows, _ = white_mmse(received, pilots, gains, training_noise, antennas)
        return rows[own], errors[own].sum() * np.eye(antennas)

    built_in = run("single_cell_mmse")
    assert_same(run("single_cell_mmse", estimator=of_own_users), built_in)
    assert_same(
        run("single_cell_mmse", estimator=least_squares), run("single_cell_mmse", estimator="ls")
    )
    # From a sum over all users it can only approximate them.
    approximated = run("single_cell_mmse", estimator=white_mmse)
    np.testing.assert_allclose(approximated.rate, built_in.rate, rtol=0.05, atol=0.02)


def test_an_estimator_feeds_a_users_scheme():
    def matched(estimates, own):
        return estimates[own].conj().T

    assert_same(run(matched, estimator=own_least_squares), run("mr"))
    assert_same(run(matched, estimator="perfect"), run("mr", estimator="perfect"))


def gap(gains):
    own = np.einsum("jjk->jk", gains)
    return np.minimum(10 * own.min(axis=1, keepdims=True) / own, 1)


@pytest.mark.parametrize(
    "keys",
    [{}, {"gains": "map", "link": "uplink"}, {"assignment": "smart"}, {"bound": "hardening"}],
)
def test_uplink_powers(keys):
    built_in = run(uplink_power="gap", **keys)
    for function in (gap, lambda gains: (gap(gains), gap(gains))):
        own = run(uplink_power=function, **keys)
        assert_same(own, built_in)
        np.testing.assert_allclose(own.uplink_power, built_in.uplink_power)


def test_data_powers_act_on_the_uplinks_data_alone():
    """Maximum ratio does not read the noise, so weaker data is the same as more noise in it."""
    ones = np.ones((3, 2))
    quiet = run("mr", link="uplink", uplink_power=lambda: (ones, ones / 4))
    noisy = run(
        "mr",
        link="uplink",
        uplink_power=lambda: (4 * ones, ones),
        network=NETWORK | {"uplink_noise": 4e-3},
    )
    assert_same(quiet, noisy)
    assert (quiet.rate < run("mr", link="uplink").rate).all()
    assert_same(run("mr", uplink_power=lambda: (ones, ones / 4)), run("mr"))


def test_powers_may_follow_the_codes():
    data = run(uplink_power=lambda codes: 1 / (1 + codes), assignment="smart")
    np.testing.assert_array_equal(data.uplink_power, 1 / (1 + data.code))


def test_a_codebook_is_swept_over_its_sizes():
    def chirps(cells, pilot_length, users):
        return 5 * pilotlab.codebook("zadoff_chu", cells, pilot_length, max(users, pilot_length))

    result = pilotlab.compare(
        {"codebooks": [chirps, "zadoff_chu"]}, metrics="nmse", users=[2, 6], drops=5,
        sweep={"pilot_length": [5, 7]}, network={"cells": 3, "pilot_energy_grows": False}, cores=1,
    )  # fmt: skip
    ours, theirs = (result.nmse_db[result.codebook == name] for name in ("chirps", "zadoff_chu"))
    np.testing.assert_allclose(ours, theirs, rtol=1e-7)
    assert len(set(ours.values)) == 4


def test_a_random_codebook_is_drawn_for_each_drop_and_follows_the_seed_alone():
    def drawn(cells, pilot_length, users, rng):
        made[-1].append(rng.standard_normal((cells, pilot_length, users)))
        return made[-1][-1]

    made = []
    for keys in ({}, {"scheme": "mr"}, {"seed": 2}):
        made.append([])
        run(codebook=drawn, **keys)
    assert (np.array_equal(made[0], made[1]), np.array_equal(made[0], made[2])) == (True, False)
    assert len(np.unique(made[0], axis=0)) == len(made[0]) > 4


def line_of_sight(bearing, antennas):
    return np.sqrt(0.8) * np.exp(1j * np.pi * np.sin(bearing) * np.arange(antennas)), 0.2 * np.eye(
        antennas
    )


@pytest.mark.parametrize(
    ("function", "network"),
    [
        (lambda antennas: np.eye(antennas), {}),
        (literal.exponential, {"fading": "exponential", "array_yaw_deg": 40}),
        (line_of_sight, {"rician_factor_db": 10 * np.log10(4)}),
    ],
)
def test_a_fading_model(function, network):
    """Its fading is drawn in another way, so each user's mean agrees within its error."""
    keys = {"drops": 2, "realisations": 3000, "correlation": "known", "codebook": "mub"}
    turned = {key: value for key, value in network.items() if key == "array_yaw_deg"}
    own = run(network=NETWORK | turned | {"fading": function}, **keys)
    built_in = run(network=NETWORK | network, **keys)
    np.testing.assert_allclose(own.nmse, built_in.nmse, rtol=0.06)
    np.testing.assert_allclose(own.rate, built_in.rate, rtol=0.04, atol=0.02)


@pytest.mark.parametrize("height", [0, 10])
def test_a_fading_model_is_told_metres_and_the_gain_without_the_power(height):
    @pilotlab.batched
    def checked(distance, gain, antennas):
        np.testing.assert_allclose(gain, distance**-2.5)
        return np.tile(np.eye(antennas), (len(gain), 1, 1))

    network = NETWORK | {"fading": checked, "radius_m": 30, "height_m": height}
    data = run(network=network, uplink_power="gap", power_gap_db=1)
    assert data.uplink_power.min() < 1


def test_a_sweep_takes_a_function_beside_built_in_fading():
    result = pilotlab.compare(
        {"codebooks": "mub"}, metrics="nmse", users=2, drops=3, network=NETWORK, cores=1,
        sweep={"fading": ["Rayleigh", "exponential", uneven]},
    )  # fmt: skip
    assert result.fading.values.tolist() == ["exponential", "rayleigh", "uneven"]
    assert len(pilotlab.plot(result).legends[0].texts) == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"estimator": lambda channels: 0}, "estimator lambda has a parameter channels"),
        (
            {"estimator": lambda received: received},
            r"shape \(3, 6\). It must return .*\(2, 6\), or \(6, 6\)",
        ),
        ({"estimator": lambda received: np.nan * received[:2]}, "estimator lambda returned NaN"),
        (
            {"estimator": lambda received: received[9]},
            "estimator lambda raised IndexError at .*line",
        ),
        ({"estimator": lambda received: received.fill(0)}, "read-only"),
        ({"estimator": lambda received: (received[:2], -np.eye(6))}, "negative variance"),
        (
            {"estimator": lambda received: (received[:2], np.eye(6) + 2 * np.eye(6)[::-1])},
            "an error covariance with a negative eigenvalue",
        ),
        (
            {"network": NETWORK | {"fading": lambda gain: gain * np.eye(6)}},
            "whose trace.*antennas, 6",
        ),
        ({"estimator": lambda received: 0 * received[:2]}, "estimator lambda .* zero"),
        (
            {"network": NETWORK | {"fading": lambda: np.eye(5)}},
            r"fading lambda returned the shape \(5, 5\)",
        ),
        ({"network": NETWORK | {"fading": lambda: np.tri(6)}}, "not Hermitian"),
        ({"network": NETWORK | {"fading": lambda: -np.eye(6)}}, "negative eigenvalue"),
        (
            {"network": NETWORK | {"fading": uneven, "rician_factor_db": 3}},
            "without lines of sight of its own",
        ),
        (
            {"codebook": lambda: np.ones((3, 3, 1))},
            "codebook lambda returned 1 codes a cell, for 2",
        ),
        ({"codebook": lambda: np.zeros((3, 3, 2))}, "code of zeros"),
        (
            {"uplink_power": lambda: -np.ones((3, 2))},
            "power lambda returned a power that is negative",
        ),
        ({"uplink_power": lambda: np.ones(5)}, r"must return the shape \(3, 2\)"),
    ],
)
def test_a_fault_names_the_function_and_the_cause(keys, words):
    with pytest.raises(PilotlabError, match=words):
        run(**keys)
