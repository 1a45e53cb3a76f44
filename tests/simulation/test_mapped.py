import numpy as np
import pytest
from scipy import stats

import literal
import pilotlab
from cases import CELLULAR_SCHEMES, placed
from pilotlab.codebooks.families import FAMILIES
from pilotlab.model.locations import ROOT
from pilotlab.model.network import Network
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.reading import from_memory
from pilotlab.simulation.deployment.layouts import deploy

pytestmark = pytest.mark.filterwarnings("ignore:The gain map. Assumed")

CITY = {
    "gain_map": ROOT / "config/examples/munich_path_gain.npy",
    "min_gain_db": -125,
    "uplink_snr_db": 118,
    "downlink_snr_db": 118,
}


def mapped(arrays, **settings):
    gain_map = from_memory(arrays, MapHints("linear", axes="station,point"))
    return deploy(Network(cells=gain_map.stations, gain_map=gain_map.digest, **settings), gain_map)


def points_of(deployment, users, drops=10_000):
    return placed(deployment, users, drops).points.reshape(drops, -1, users)


def test_a_drop_takes_distinct_covered_points_evenly():
    gains = np.array([[1, 1, 0, 1, 0.01, 0, 1, 0.1], [0, 0.5, 1, 0, 0, 0, 0.9, 1]])
    points = points_of(mapped(gains, min_gain_db=-10), 2)
    assert (points[:, 1] == [2, 7]).all()  # exactly K, so in the map's order
    pairs, counts = np.unique(points[:, 0], axis=0, return_counts=True)
    assert {*map(tuple, pairs)} == {(a, b) for a in (0, 1, 3, 6) for b in (0, 1, 3, 6) if a != b}
    assert stats.chisquare(counts).pvalue > 0.01


def test_weights_draw_one_user_after_another():
    weight = np.array([5, 0, 1, 3, 1.0])
    points = points_of(mapped({"gain": np.ones((1, 5)), "weight": weight}), 2)[:, 0]
    expected = np.outer(weight / (10 - weight), weight / 10) * (1 - np.eye(5))
    counts = np.histogram2d(*points.T, np.arange(6))[0]
    assert not counts[expected == 0].any()
    assert stats.chisquare(counts[expected > 0], 10_000 * expected[expected > 0]).pvalue > 0.01
    uneven = points_of(mapped({"gain": np.ones((1, 4)), "weight": [1e-30, 1e30, 1, 1e-30]}), 3, 500)
    assert (np.diff(np.sort(uneven)) > 0).all()


@pytest.mark.slow
def test_a_dense_map_of_hexagons_gives_their_rates(rng):
    gains = np.hstack([literal.seven_cell_gains(rng, 500, 10, 2.5) for _ in range(40)])
    network = {"gain_map": {"path": gains, "unit": "linear"}}
    for call in ({}, {"scheme": "multicell_mmse", "gains": "map", "codebook": "planned"}):
        a, b = (pilotlab.simulate(**call, drops=6000, network=n).rate for n in (network, {}))
        gap = (a - b).mean(("cell", "user"))
        assert abs(gap.mean()) < 3.5 * gap.std() / np.sqrt(6000) < 0.01 * b.mean()
        assert np.percentile(a, 5) == pytest.approx(np.percentile(b, 5), rel=0.03)


@pytest.mark.parametrize("sampler", ["shortcut", "antennas"])
def test_a_fixed_set_up_has_the_closed_form(sampler):
    """Two cells share one pilot, and user 0 is out of station 1's reach. So its SINR is
    |h·v|²/σ_d², whose mean is M·γ + g − γ over σ_d², with γ = g²/(Σg + σᵤ²)."""
    gains, antennas, noise = np.array([[1, 0.5], [0, 0.8]]), 6, 0.3
    network = {"pilot_length": 1, "antennas": antennas, "uplink_noise": noise, "downlink_noise": 2}
    network["gain_map"] = {"path": gains, "axes": "station,point"}
    data = pilotlab.simulate("orthogonal", "mr", 1, drops=40_000, network=network, sampler=sampler)
    gamma = 1 / (1.5 + noise)
    assert data.sinr[:, 0].mean() == pytest.approx((antennas * gamma + 1 - gamma) / 2, rel=0.01)


@pytest.mark.parametrize(
    ("codebook", "scheme", "users", "mean", "edge"),
    [
        ("orthogonal", "local_zf", 3, 2.828, 0.74),
        ("orthogonal", "local_zf", 7, 4.128, 0.84),
        ("mub_phase", "nulling_zf", 3, 3.207, 1.25),
        ("mub_phase", "nulling_zf", 7, 3.055, 0.87),
        ("mub_phase", "full_pilot_zf", 3, 3.306, 1.51),
    ],
)
def test_the_city_agrees_with_a_separate_simulation(codebook, scheme, users, mean, edge):
    """Its means have a standard error below 0.01."""
    rates = pilotlab.simulate(codebook, scheme, users, drops=4000, network=CITY).rate
    assert rates.mean() == pytest.approx(mean, abs=0.025)
    assert rates.quantile(0.05) == pytest.approx(edge, abs=0.025)


@pytest.mark.parametrize("codebook", sorted(set(FAMILIES) - {"mub_real", "equiangular", "nr_srs"}))
@pytest.mark.parametrize("network", [CITY, {"layout": "square", "cells": 4}], ids=["map", "square"])
def test_every_codebook_works_on_every_deployment(codebook, network):
    book = pilotlab.codebook(codebook, network.get("cells", 7), 7, 2, effort=0.01, network=network)
    assert pilotlab.simulate(book, users=2, drops=20, network=network).rate.min() > 0


@pytest.mark.parametrize("gains", ["nnls", "ml", "map", "known"])
@pytest.mark.parametrize("known_codes", ["in_use", "all"])
@pytest.mark.parametrize("scheme", CELLULAR_SCHEMES)
@pytest.mark.usefixtures("inherited_keys")
def test_no_estimator_chokes_on_the_citys_zeros(scheme, known_codes, gains):
    options = {"gains": gains, "known_codes": known_codes, "beta": 0.5}
    assert pilotlab.simulate(scheme=scheme, drops=20, network=CITY, **options).rate.min() > 0


def test_the_prior_helps_in_the_city():
    fit, prior, truth = (
        pilotlab.simulate(scheme="multicell_mmse", gains=gains, drops=300, network=CITY).rate.mean()
        for gains in ("nnls", "map", "known")
    )
    assert fit < prior < truth


def test_pilots_are_planned_on_the_maps_own_neighbours():
    """Cells 0 and 2 hear each other, and so do 1 and 3; in their first plan, these share."""
    gains = np.tile(np.eye(4) + 0.5 * np.roll(np.eye(4), 2, axis=0), 2)
    book = pilotlab.codebook("planned", 4, 2, 1, network={"gain_map": gains})[..., 0]
    assert abs(book[0] @ book[2].conj()) + abs(book[1] @ book[3].conj()) < 1e-12


def test_bearings_come_from_positions():
    arrays = {"gain": np.eye(2), "x": [1, 0], "y": [1, 5], "station_x": [0, 1], "station_y": [0, 5]}
    lines = placed(mapped(arrays), 1, 1).sight_lines[0]
    np.testing.assert_allclose(np.angle(lines, deg=True), [[45, 90], [-90, 180]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"network": {"min_gain_db": -72}}, r"users = 3 needs .* cell \d has [0-2]"),
        ({"network": {"shadowing_db": 4}}, "a network without a gain_map"),
        ({"network": {"cells": 19}}, "has 7 stations, but cells = 19"),
        ({"network": {"fading": "local_scattering"}}, "needs each user's bearing"),
        ({"codebook": pilotlab.codebook("mub", 4)}, "has 7 stations, but cells = 4"),
    ],
)
def test_what_a_map_cannot_do_is_refused(call, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.simulate(**call | {"network": CITY | call.get("network", {})})


def test_an_absurd_noise_that_was_chosen_gets_a_warning():
    with pytest.warns(UserWarning, match="your noise gives an absurd SNR: -62 dB on the uplink"):
        pilotlab.simulate(drops=2, network=CITY | {"uplink_snr_db": 30})


@pytest.mark.usefixtures("inherited_keys")
def test_a_made_up_geometry_leaves_the_settings():
    geometry = {"radius_m": 500, "layout": "square", "association": "redraw"}
    a, b = (pilotlab.simulate(drops=2, network=CITY | more).attrs for more in ({}, geometry))
    assert a["settings"] == b["settings"]
    assert "radius_m" not in a["settings"]
