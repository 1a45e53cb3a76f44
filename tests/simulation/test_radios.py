"""Array errors, and channels that turn during the pilot."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import j0

import pilotlab
import traces
from cases import blocks_of, links_at, parts_of
from given import UMI, made_up
from pilotlab.model.network import Network
from pilotlab.numerics.streams import complex_normal
from pilotlab.simulation.channels.radio import LIGHT_SPEED
from pilotlab.simulation.channels.turning import turning, turning_clusters
from pilotlab.simulation.deployment.given import GivenChannels
from pilotlab.simulation.deployment.paths import Paths

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {"cells": 3, "pilot_length": 3, "antennas": 8}
TRACE = traces.made_up(np.random.default_rng(1))
TRACE["tau"] = np.random.default_rng(2).uniform(1e-7, 2e-6, TRACE["a"].shape)
FADINGS = {
    "rayleigh": SMALL,
    "rician": SMALL | {"rician_factor_db": 3, "radius_m": 300, "pathloss_intercept_db": -35},
    "scattering": SMALL | {"fading": "local_scattering"},
    "paths": SMALL | {"gain_map": TRACE},
    "diffuse": SMALL | {"gain_map": TRACE, "diffuse_share": 0.3, "antenna_rows": 2},
    "given": {"pilot_length": 3, "gain_map": {"channels": made_up(samples=20)}},
}
TURNING = {"pilot_spacing_hz": 6e4, "timing_error_s": 1e-6, "speed_kmh": 90, "data_delay_s": 1e-3}
ARRAY = {"phase_error_deg": 20, "amplitude_error_db": 2}
METRICS = ["rate", "nmse"]


def simulated(network, drops=4, scheme="multicell_mmse", **keys):
    keys = {"codebook": "mub", "users": 2, "metrics": METRICS, "sampler": "antennas"} | keys
    return pilotlab.simulate(scheme=scheme, drops=drops, network=network, **keys)


def blocks_in(network, drops=1, **keys):
    keys = {"codebook": "mub", "users": 2, "sampler": "antennas"} | keys
    return blocks_of(parts_of(scheme="multicell_mmse", network=network, **keys), drops)


@pytest.mark.parametrize("fading", FADINGS)
@pytest.mark.parametrize("fault", [TURNING, ARRAY], ids=["turning", "array"])
def test_a_vanishing_fault_gives_the_ideal_numbers_drop_by_drop(fading, fault):
    ideal = simulated(FADINGS[fading])
    faint, real = (
        simulated(FADINGS[fading] | {key: scale * value for key, value in fault.items()})
        for scale in (1e-7, 1)
    )
    for name in METRICS:
        np.testing.assert_allclose(faint[name], ideal[name], rtol=1e-3)
    assert not np.allclose(real.rate, ideal.rate, rtol=1e-2)


@pytest.mark.parametrize("fading", FADINGS)
def test_many_blocks_of_a_drop_have_the_mean_of_many_drops(fading):
    network = FADINGS[fading] | TURNING | ARRAY
    one, many = (
        simulated(network, 150, realisations=count).rate.mean(["cell", "user"]) for count in (1, 5)
    )
    difference = (many - one).values
    assert abs(difference.mean()) < 3 * difference.std() / np.sqrt(150) < 0.1 * one.mean()


def test_array_errors_have_their_spread_and_multiply_both_links_but_not_the_noise():
    ideal, real = (blocks_in(SMALL | {"antennas": 64} | keys, 100) for keys in ({}, ARRAY))
    errors = real.links.array_errors[:, :, 0]
    assert np.degrees(np.angle(errors)).std() == pytest.approx(20, rel=0.03)
    assert (20 * np.log10(abs(errors))).std() == pytest.approx(2, rel=0.03)
    assert abs(np.corrcoef(np.angle(errors[:2]).reshape(6, -1)) - np.eye(6)).max() < 0.4
    np.testing.assert_allclose(real.data_channels, ideal.channels * errors[:, :, None])
    noises = [b.signal - b.links.drop.pilots[:, None] @ b.channels for b in (ideal, real)]
    np.testing.assert_allclose(*noises, atol=1e-12)
    uncalibrated = blocks_in(SMALL | {"antennas": 64, "phase_error_deg": "Random"}, 100)
    assert abs(uncalibrated.links.array_errors.mean()) < 0.04


@pytest.mark.parametrize("fading", ["rician", "scattering", "paths"])
def test_true_covariances_include_the_phase_errors(fading):
    """With almost no noise, whose phases would differ, the genie then has the same rates."""
    network = FADINGS[fading] | {"uplink_noise": 1e-12}
    ideal, real = (
        simulated(network | keys, correlation="known", codebook="dft")
        for keys in ({}, {"phase_error_deg": "random"})
    )
    np.testing.assert_allclose(real.rate, ideal.rate, rtol=0.02)


@pytest.mark.parametrize("keys", [{"correlation": "known"}, {"estimator": "element_wise"}], ids=str)
def test_a_genies_nmse_under_amplitude_errors_has_its_closed_form(keys):
    network = {"cells": 1, "pilot_length": 1, "antennas": 6, "amplitude_error_db": 6}
    network |= {"pathloss_exponent": 0, "uplink_noise": 0.5}
    keys = keys | {"codebook": "dft", "users": 1}
    powers = abs(blocks_in(network, 3, codebook="dft", users=1).links.array_errors[:, 0, 0]) ** 2
    keys["realisations"] = 10_000
    expected = (powers * 0.5 / (powers + 0.5)).sum(axis=1) / powers.sum(axis=1)
    np.testing.assert_allclose(simulated(network, 3, **keys).nmse[:, 0, 0], expected, rtol=0.02)


def test_paths_turn_as_the_formula_says():
    network = FADINGS["paths"] | TURNING | {"antenna_rows": 2, "pilot_spacing_s": 1e-4}
    parts = parts_of("mub", "mr", 2, network=network)
    links = blocks_of(parts).links
    drop, streams = links.drop, links.drop.streams.in_blocks(range(1))
    found, paths, points = turning(links, streams), links.gain_map.paths, links.points.ravel()
    bearings, phases = (
        iter(2 * np.pi * links.uniform_by_wave(streams.of(name))[:, 0])
        for name in ("Doppler", "phases")
    )
    signal, data, q = np.zeros((3, 3, 8), complex), np.zeros((3, 6, 8), complex), np.r_[-1:2]
    for station, user in np.ndindex(3, 6):
        link, serving = (
            paths.of_links(np.array([3 * points[user] + j])) for j in (station, user // 2)
        )
        mean_delay = np.average(serving.delays, weights=serving.amplitudes**2)
        for a, (x, y, z), delay in zip(link.amplitudes, link.directions, link.delays, strict=True):
            wave = (
                a
                * np.exp(1j * next(phases))
                * traces.response(np.arccos(z), np.arctan2(y, x), 4, 2)
            )
            shift = 25 * 3.5e9 / LIGHT_SPEED * np.cos(next(bearings))
            late = delay - mean_delay + links.timing_errors[0, user]
            turns = np.exp(2j * np.pi * q * (shift * 1e-4 - late * 6e4))
            signal[station] += np.outer(drop.pilots[0, :, user] * turns, wave)
            data[station, user] += wave * np.exp(2j * np.pi * shift * 1e-3)
    np.testing.assert_allclose(found.signal[0], signal, atol=1e-5)
    np.testing.assert_allclose(found.data_channels[0], data, atol=1e-5)
    errors = blocks_of(parts, 300).links.timing_errors
    assert abs(errors).max() == pytest.approx(1e-6, rel=0.01)
    assert abs(errors.mean()) < 5e-8


def test_scattering_has_an_exponential_profile_jakess_spectrum_and_its_distance():
    """One user, heard by a second station 600 m farther away."""
    keys = {"pilot_spacing_hz": 1e5, "delay_spread_s": 8e-7, "pilot_spacing_s": 3e-4}
    keys |= {"speed_kmh": 72, "data_delay_s": 2e-3, "frequency_hz": 2e9}
    network, blocks = Network(cells=2, pilot_length=4, antennas=200, **keys), 300
    lines = np.array([[100, 900], [700j, 50]])
    links = links_at(network, np.ones((2, 2)), lines, pilots=np.array([[1, 0]] * 4))
    vars(links)["timing_errors"] = np.full((1, 2), 3e-7)
    found = turning(links, links.drop.streams.in_blocks(range(blocks)))
    values = np.concatenate(
        [found.channels[:, :, :1], found.signal, found.data_channels[:, :, :1]], axis=2
    )
    q = np.array([0, -1.5, -0.5, 0.5, 1.5, 0])
    times, steps = np.append(q[:-1] * 3e-4, 2e-3), 1e5 * (q[:, None] - q)
    jakes = j0(2 * np.pi * 20 * 2e9 / LIGHT_SPEED * (times[:, None] - times))
    for station, farther_m in enumerate((0, 600)):
        first_delay = farther_m / LIGHT_SPEED - 8e-7 + 3e-7
        profile = np.exp(-2j * np.pi * steps * first_delay) / (1 + 2j * np.pi * steps * 8e-7)
        sample = np.einsum("bsm,btm->st", values[:, station], values[:, station].conj())
        np.testing.assert_allclose(sample / (200 * blocks), jakes * profile, atol=0.015)


def test_a_scenarios_clusters_turn_as_paths_with_their_responses_do(rng):
    thetas, phis, blocks = rng.uniform(1.6, 2, 3), rng.uniform(-1, 1, 3), 4000
    sizes, delays = np.array([0.8, 0.6, 0.0]), np.array([2e-7, 9e-7, 1.0])
    waves = np.array(
        [a * traces.response(*at, 4, 1) for a, *at in zip(sizes, thetas, phis, strict=True)]
    )
    directions = np.c_[np.sin(thetas) * np.cos(phis), np.sin(thetas) * np.sin(phis), np.cos(thetas)]
    gain_map = SimpleNamespace(
        has_clusters=True,
        paths=Paths(np.array([0, 3]), sizes, directions, delays),
        channels=GivenChannels(
            waves[None, None], 1, waves[None, None].astype("c8"), delays[None, None]
        ),
    )
    pilots = complex_normal(rng, 3, 1) / 2
    network = Network(cells=1, pilot_length=3, antennas=4, **TURNING | {"pilot_spacing_hz": 3e5})

    def covariance(fading, draw):
        place = {"points": np.zeros(1, int), "gain_map": gain_map, "pilots": pilots}
        links = links_at(network.but(fading=fading), np.full((1, 1), 2.0), **place)
        found = draw(links, links.drop.streams.in_blocks(range(blocks)))
        values = np.concatenate([found.channels, found.data_channels, found.signal], axis=2)
        return np.cov(values.reshape(blocks, -1).T)

    difference = covariance("given", turning_clusters) - covariance("paths", turning)
    assert abs(difference).max() < 0.13


def test_perfect_knowledge_is_of_the_pilots_middle_and_ages():
    network = {"cells": 1, "pilot_length": 1, "antennas": 400, "pathloss_exponent": 0}
    network |= {"downlink_noise": 1, "speed_kmh": 36, "data_delay_s": 2e-3}
    data = simulated(network, 200, "mr", codebook="dft", users=1, estimator="perfect")
    kept = j0(2 * np.pi * 10 * 3.5e9 / LIGHT_SPEED * 2e-3) ** 2
    assert data.nmse.max() == 0
    assert data.sinr.mean() == pytest.approx(400 * kept + 1 - kept, rel=0.03)


def test_the_carrier_is_the_files_unless_it_is_set():
    network = SMALL | {"speed_kmh": 50, "data_delay_s": 1e-3}
    from_file = simulated(network | {"gain_map": TRACE | {"frequency": 7e9}})
    assert from_file.rate.equals(simulated(network | {"gain_map": TRACE, "frequency_hz": 7e9}).rate)
    assert not from_file.rate.equals(simulated(network | {"gain_map": TRACE}).rate)


def test_other_delays_are_other_settings_only_where_they_matter():
    def settings(tau, **keys):
        return simulated(SMALL | {"gain_map": TRACE | {"tau": tau}} | keys, 1).attrs["settings"]

    assert settings(TRACE["tau"]) == settings(2 * TRACE["tau"])
    assert settings(TRACE["tau"], **TURNING) != settings(2 * TRACE["tau"], **TURNING)


@pytest.mark.parametrize(
    ("network", "keys", "message"),
    [
        (FADINGS["paths"] | {"delay_spread_s": 1e-7}, {}, "have their own delays"),
        (SMALL | {"gain_map": traces.made_up(np.random.default_rng(1))}, {}, "the paths' delays"),
        (SMALL | {"fading": lambda antennas: np.eye(antennas)}, {}, "says nothing of delay"),
        (SMALL | {"timing_error_s": 0.5}, {}, "more than half a cycle"),
        (SMALL | {"phase_error_deg": "large"}, {}, "For an uncalibrated array, give random"),
        (SMALL, {"link": "uplink", "bound": "estimate"}, "no bound once the channel turns"),
        (FADINGS["paths"], {"timing": "known", "correlation": "known"}, "changes the codes"),
    ],
)
def test_a_combination_without_a_meaning_is_refused(network, keys, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        simulated(TURNING | network, **keys)


def test_a_map_without_distances_says_that_it_has_no_delays_between_stations():
    assert "gives no distances" in simulated(FADINGS["given"] | TURNING).attrs["notices"]
    assert "notices" not in simulated(UMI | {"pilot_spacing_hz": 3e4}).attrs


def test_a_sweep_of_the_radio_is_one_curve():
    entries = [{"scheme": "mr", "codebooks": ["dft", "mub"]}]
    sweep = {"phase_error_deg": ["random", 10, 0, 5], "speed_kmh": [0, 50]}
    network = FADINGS["paths"] | {"data_delay_s": 1e-3, "frequency_hz": 2e9}
    result = pilotlab.compare(entries, users=2, drops=4, network=network, sweep=sweep, cores=1)
    axes = pilotlab.plot(result, "leads").axes[2]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0", "5", "10", "random"]
    curve, _ = axes.lines  # and the line at zero
    means = result["mean"].values[result.speed_kmh == 50].reshape(4, 2)
    np.testing.assert_allclose(curve.get_ydata(), 100 * (means[:, 1] / means[:, 0] - 1))
