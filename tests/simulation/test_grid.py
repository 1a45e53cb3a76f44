"""Networks on a resource grid, against closed forms and separate simulations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pilotlab
from cases import blocks_of, observed, parts_of
from literal import gaussian
from literal_grid import covariance, joint_filters, places
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.locations import ROOT
from pilotlab.results import prepared_maps
from pilotlab.simulation.channels.grid import scored_places

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MOVING = {"delay_spread_s": 3e-7, "speed_kmh": 60}
ONE_CELL = {"cells": 1, "pathloss_exponent": 0, "pilot_length": 4, "antennas": 16}
ONE_CELL |= {"uplink_noise": 0.4, "subcarriers": 96, "pilot_symbols": [2, 11]} | MOVING
SMALL = {"cells": 3, "antennas": 8, "pilot_length": 3, "subcarriers": 12, "symbols": 5}
SMALL |= {"pilot_symbols": [1, 3]} | MOVING
MUNICH = {"gain_map": ROOT / "config/examples/munich_paths.npz", "fading": "paths"}
MUNICH |= {"min_gain_db": -125, "uplink_snr_db": 118, "downlink_snr_db": 118, "antennas": 16}
MUNICH_RATES = pd.read_csv(Path(__file__).parents[1] / "data/grid/munich_rates.csv", dtype=str)


def mean_and_error(values):
    by_drop = values.mean(["cell", "user"]).values
    return by_drop.mean(), by_drop.std() / np.sqrt(len(by_drop))


@pytest.mark.parametrize(
    ("entry", "nmse"), [({"estimator": "ls"}, 0.06700), ({"correlation": "known"}, 0.01895)]
)
def test_the_errors_are_those_of_the_closed_forms(entry, nmse):
    call = {"users": 4, "network": ONE_CELL, "metrics": "nmse", "drops": 120}
    mean, error = mean_and_error(pilotlab.simulate(np.eye(4)[None], **call, **entry).nmse)
    assert abs(mean - nmse) < 3 * error < 0.05 * nmse


@pytest.mark.slow
@pytest.mark.parametrize("row", [*MUNICH_RATES.itertuples()], ids=lambda row: str(row.Index))
def test_munichs_rates_are_those_of_a_separate_simulation(row):
    keys = ("subcarriers", "symbols", "comb", "speed_kmh", "timing_error_s")
    network = MUNICH | {key: getattr(row, key) for key in keys}
    network |= {"pilot_symbols": row.pilot_symbols.split()}
    entry = {"estimator": "perfect"} if row.estimates == "perfect" else {}
    entry = entry or {"interpolation": row.estimates}
    data = pilotlab.simulate("dft", "local_zf", 3, drops=200, network=network, **entry)
    mean, error = mean_and_error(data.rate)
    print(f"{mean:.3f} ± {error:.3f} for {row.mean} ± {row.se}")
    assert abs(mean - float(row.mean)) < 2.5 * np.hypot(error, float(row.se))


@pytest.mark.parametrize(("subcarriers", "spread_s"), [(24, 1e-6), (200, 2e-6)])
def test_the_channel_has_its_covariance_over_the_places(subcarriers, spread_s):
    """The wider band is drawn from taps."""
    network = ONE_CELL | {"subcarriers": subcarriers, "delay_spread_s": spread_s, "speed_kmh": 300}
    network |= {"antennas": 200, "pilot_length": 1, "uplink_noise": 1e-9}
    parts = parts_of(np.ones((1, 1, 1)), "none", 1, network=network, metrics="nmse")
    blocks = blocks_of(parts, blocks=50)
    scored = np.transpose(scored_places(blocks.links.drop)[:2])
    at = np.vstack([scored, places([2, 11], range(subcarriers))])
    values = np.hstack([blocks.channels.reshape(50, -1, 200), blocks.signal[:, 0]])
    rows = values.swapaxes(0, 1).reshape(len(at), -1)
    measured = rows @ rows.conj().T / rows.shape[1]
    np.testing.assert_allclose(measured, covariance(at, at, spread_s, 300), atol=0.04)


def test_joint_with_known_covariances_is_the_formula_under_contamination():
    parts = parts_of("gaussian", "multicell_mmse", 2, network=SMALL, correlation="known")
    blocks = blocks_of(parts)
    links, seen = blocks.links, observed(parts, blocks, Knowledge.ALL_COVARIANCES)
    late = (links.distances[0] - links.drop.at_master(links.distances).ravel()) / 299_792_458
    wanted, found = np.transpose(seen.slot.places[:2]), parts.estimator(seen).of_all.channels
    for station in range(3):
        of_links = [
            lambda a, b, g=g, s=s: g * covariance(a, b, 3e-7, 60, s)
            for g, s in zip(links.gains[0, station], late[station], strict=True)
        ]
        noise, at_pilots = parts.case.network.training_noise, places([1, 3], range(12))
        filters = joint_filters(wanted, at_pilots, seen.pilots[0, 0], of_links, noise)
        expected = filters @ seen.received[0, station]
        np.testing.assert_allclose(found[:, station].swapaxes(0, 1), expected, atol=1e-7)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize(
    "network",
    [
        SMALL,
        SMALL | {"fading": "local_scattering", "phase_error_deg": 10},
        SMALL | {"rician_factor_db": 3, "timing_error_s": 1e-6},
        {**SMALL, **MUNICH, "cells": None, "delay_spread_s": 0, "antennas": 4},
    ],
    ids=["rayleigh", "scattering", "rician", "paths"],
)
def test_true_covariances_state_the_error_that_they_make(network, causal):
    network = {key: value for key, value in network.items() if value is not None}
    parts = parts_of(
        "gaussian", "multicell_mmse", 2, network=network, correlation="known", causal=causal
    )
    blocks = blocks_of(parts, blocks=100)
    estimate = parts.estimator(observed(parts, blocks, Knowledge.ALL_COVARIANCES))
    (channels, residual), users = estimate.of_all, blocks.channels.shape[2]
    errors = residual(np.ones((1, users), bool), np.zeros((1, users), bool), slice(None))
    stated = errors.matrices(channels.shape[-1]).trace(0, 2, 3).real.mean(axis=0)
    made = (abs(channels - blocks.channels) ** 2).sum(axis=(2, 3)).mean(axis=0)
    np.testing.assert_allclose(made, stated, rtol=0.12)


@pytest.mark.parametrize(
    "entry",
    [
        {"scheme": "local_zf"},
        {"scheme": "nulling_zf"},
        {"scheme": "multicell_mmse"},
        {"scheme": "multicell_mmse", "interpolation": "nearest", "link": "uplink"},
        {"scheme": "multicell_mmse", "correlation": "known"},
        {"scheme": "multicell_mmse", "correlation": "learned"},
        {"scheme": "mr", "estimator": "element_wise", "bound": "hardening", "realisations": 20},
    ],
    ids=str,
)
def test_one_tile_of_a_still_flat_channel_has_the_narrowband_rates(entry):
    network = {"cells": 3, "antennas": 16, "pilot_length": 3, "pilot_energy_grows": True}
    grid = {"subcarriers": 3, "symbols": 2, "subcarrier_spacing_hz": 100}
    call = {"users": 2, "drops": 3, "sampler": "antennas", "metrics": ["rate", "nmse"]} | entry
    wide = pilotlab.simulate("mub", network=network | grid, **call)
    call.pop("interpolation", None)
    narrow = pilotlab.simulate("mub", network=network | {"coherence_block": 6}, **call)
    np.testing.assert_allclose(wide.nmse, narrow.nmse, rtol=0.01)
    np.testing.assert_allclose(wide.rate, narrow.rate, rtol=0.01)


def test_an_estimator_of_ones_own_may_take_the_whole_grid():
    def averaged(received_grid, pilot_grid, own):
        sent = pilot_grid[..., own]
        means = np.einsum("tfn,tfm->nm", sent.conj(), received_grid) / 8
        return np.broadcast_to(means[:, None, None], (len(own), *received_grid.shape))

    network = ONE_CELL | {"subcarriers": 16, "delay_spread_s": 0, "speed_kmh": 0}
    data = pilotlab.simulate(
        "dft", users=4, network=network, metrics="nmse", estimator=averaged, drops=200
    )
    assert data.nmse.mean() == pytest.approx(0.1 / 8, rel=0.03)


def test_an_estimator_of_ones_own_works_tile_by_tile():
    def matched(received, own_pilots):
        return own_pilots.conj().T @ received

    call = {"users": 2, "network": SMALL, "metrics": "nmse", "drops": 2}
    own, built_in = (pilotlab.simulate("dft", **call, estimator=e) for e in (matched, "ls"))
    np.testing.assert_allclose(own.nmse, built_in.nmse, rtol=1e-5)


def test_channels_that_are_given_on_a_grid_are_taken_as_they_are(rng, tmp_path):
    """A channel that is a line in both axes is interpolated without any error."""
    ends = gaussian(rng, 3, 20 * 4).reshape(3, 20, 1, 1, 1, 4)
    symbols, subcarriers = np.ogrid[:5, :12]
    channels = ends[0] + ends[1] * symbols[..., None] / 5 + ends[2] * subcarriers[..., None] / 12
    given = {"channels": channels, "axes": "point station symbol subcarrier antenna"}
    network = {"gain_map": given, "subcarriers": 12, "symbols": 5, "pilot_symbols": [1, 3]}
    network |= {"pilot_length": 3, "uplink_noise": 1e-12}
    call = {"users": 3, "metrics": "nmse", "drops": 5}
    identity = np.eye(3)[None]
    assert pilotlab.simulate(identity, network=network, estimator="ls", **call).nmse.max() < 1e-9
    assert pilotlab.simulate(identity, network=network, **call).nmse.mean() < 0.01
    prepared_maps.save(tmp_path / "map.npz", parts_of(identity, network=network).materials.gain_map)
    assert prepared_maps.load(tmp_path / "map.npz").channels.grid == (5, 12)
    with pytest.raises(pilotlab.PilotlabError, match="5 symbols by 12 subcarriers"):
        pilotlab.simulate(identity, network=network | {"subcarriers": 24}, **call)


def test_the_error_grows_with_the_distance_from_the_pilots_as_jakes_says():
    network = ONE_CELL | {"pilot_symbols": 0, "delay_spread_s": 0, "subcarriers": 4}
    network |= {"speed_kmh": 120, "antennas": 64}
    call = {"users": 4, "network": network, "metrics": "nmse", "drops": 100, "estimator": "ls"}
    data = pilotlab.simulate("dft", **call)
    kept = covariance(places(range(14), [0]), places([0], [0]), 0, 120).real.ravel()
    np.testing.assert_allclose(data.nmse_by_symbol.mean("drop"), 0.1 + 2 * (1 - kept), rtol=0.03)
    assert data.nmse_by_subcarrier.mean() == pytest.approx(float(data.nmse.mean()))


def test_learning_the_delays_beats_learning_each_tiles_angles():
    network = MUNICH | {"subcarriers": 168, "symbols": 2}
    call = {"users": 3, "network": network, "metrics": "nmse", "correlation": "learned", "drops": 4}
    joint, tiles = (
        np.log10(pilotlab.simulate("mub", **call, interpolation=way).nmse).mean()
        for way in ("joint", "linear")
    )
    assert 10 * (tiles - joint) > 1


@pytest.mark.parametrize(
    ("network", "entry", "message"),
    [
        ({"subcarriers": 13}, {}, "do not fit the grid.*Try subcarriers = 15"),
        ({"pilot_symbols": [1, 5]}, {}, "count from 0"),
        ({"pilot_symbols": "0..4"}, {}, "no symbol for data"),
        ({"coherence_block": 200}, {}, "replaces coherence_block"),
        ({"pilot_spacing_hz": 6e4}, {}, "replaces pilot_spacing_hz"),
        ({"data_delay_s": 1e-3}, {}, "replaces data_delay_s"),
        ({"adc_bits": 1}, {}, "neither distorting hardware"),
        ({"pool": 3}, {}, "one narrow band"),
        ({}, {"estimator": "ls", "interpolation": "joint"}, "needs estimator = mmse"),
        ({"subcarriers": 1, "pilot_length": 2, "cells": 1}, {"causal": True}, "within one symbol"),
        ({}, {"bound": "estimate", "correlation": "known"}, "Use the bound hardening"),
    ],
)
def test_what_does_not_fit_is_refused(network, entry, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.simulate("mub", "multicell_mmse", 2, network=SMALL | network, drops=1, **entry)


def test_users_of_one_code_are_parted_by_when_they_arrive():
    """Strangers come from further away. Tile by tile, a station takes them for its own user."""
    network = {"cells": 3, "antennas": 16, "pilot_length": 2, "subcarriers": 64, "symbols": 1}
    network |= {"radius_m": 1500, "uplink_noise": 1e-15, "rician_factor_db": 20}
    call = {"users": 2, "network": network, "metrics": "nmse", "correlation": "learned", "drops": 6}
    joint, tiles = (
        np.log10(pilotlab.simulate("dft", **call, interpolation=way).nmse).mean()
        for way in ("joint", "linear")
    )
    assert 10 * (tiles - joint) > 3


def test_timing_errors_do_not_turn_learning_against_users_of_one_code():
    """Delays then hardly tell a stranger from an own user, and beams must not shun the doubt."""
    network = MUNICH | {"subcarriers": 168, "symbols": 2, "antennas": 32, "timing_error_s": 1e-6}
    learned, average = (
        pilotlab.simulate("dft", "multicell_mmse", 7, drops=4, network=network, correlation=way)
        for way in ("learned", "unknown")
    )
    assert learned.rate.mean() > average.rate.mean()
