"""The gallery's configs and functions, on the set-ups of the original programs' stored runs."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml

import pilotlab
from pilotlab.model.locations import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GALLERY = ROOT / "config/gallery"


def stored(name):
    text = (Path(__file__).parents[1] / f"data/studies/{name}.json").read_text()
    return {key: np.array(values) for key, values in json.loads(text).items()}


def functions(name):
    return runpy.run_path(GALLERY / f"{name}.py")


def rates(name, label, users, network, blocks, **changes):
    """Return each user's rate on one of a study's curves, with some keys of its network changed."""
    study = yaml.safe_load((GALLERY / f"{name}.yaml").read_text())["studies"][name]
    (entry,) = (entry for entry in study["compare"] if entry["label"] == label)
    own, keys = functions(name), study["network"] | network
    entry = {k: own.get(v, v) for k, v in entry.items() if isinstance(v, str) and k != "label"}
    keys = {
        key: own.get(v, v) if isinstance(v, str) else v for key, v in keys.items() if v is not None
    }
    call = {"users": users, "network": keys, "realisations": blocks, "preset": study["preset"]}
    return pilotlab.simulate("dft", drops=1, **call, **entry | changes).rate.values.ravel()


def agree(title, ours, theirs, of_the_mean, of_a_user):
    """The printed lines are those of docs/findings/gallery.md."""
    print(f"{title}: {ours.mean():.4g} for {theirs.mean():.4g}, {abs(ours - theirs).max():.2g}")
    assert ours.mean() == pytest.approx(theirs.mean(), rel=of_the_mean)
    np.testing.assert_allclose(ours, theirs, atol=of_a_user)


def as_stored(gains, bearings=0, power=100):
    """The originals' gains are over the noise, and their powers in milliwatts."""
    drop = {"gains": gains, "bearing": bearings + 0 * gains}
    unread = dict.fromkeys(("side_m", "pathloss", "pathloss_exponent", "pathloss_intercept_db"))
    unread |= dict.fromkeys(("shadowing_db", "noise_figure_db", "uplink_power_dbm"))
    return unread | {"layout": lambda: drop, "cells": len(gains), "uplink_noise": 1 / power}


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("M-MMSE", "MMMSE"),
        ("S-MMSE", "SMMSE"),
        ("MR", "MR"),
        ("M-ZF", "MZF"),
        ("time splitting", "singlecell"),
    ],
)
def test_unlimited_capacity(label, name):
    network = {"cells": 1, "time_share": 0.25} if name == "singlecell" else {"cells": 4}
    ours = rates("unlimited_capacity", label, 2, network | {"antennas": 77}, 500).mean(
        keepdims=True
    )
    agree(
        label,
        ours,
        stored("unlimited_capacity")[f"meanSE_{name}"][2:],
        0.03 if name == "MZF" else 0.01,
        0.01,
    )


@pytest.mark.parametrize(
    ("label", "table", "column"),
    [
        ("MMSE (all)", "se_all", 3),
        ("P-MMSE (scalable)", "se_scalable", 2),
        ("L-MMSE (all)", "se_all", 1),
        ("LP-MMSE (scalable)", "se_scalable", 1),
        ("MR (all)", "se_all", 0),
    ],
)
def test_scalable_cell_free(label, table, column):
    theirs = stored("scalable_cell_free")
    network = as_stored(10 ** (theirs["gain_over_noise_db"] / 10), theirs["bearing_rad"])
    network |= {"antennas": 4, "pilot_length": 4, "fading": "local_scattering"}
    network |= {"angular_spread_deg": 20, "elevation_spread_deg": "none"}
    ours = rates("scalable_cell_free", label, 16, network, 1000)
    agree(label, ours, theirs[table][:, column], 0.015, 0.25 if column else 1e-5)


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_competitive_cell_free(level):
    theirs = stored("competitive_cell_free")
    network = as_stored(10 ** (theirs["gain_over_noise_db"] / 10), theirs["bearing_rad"])
    network |= {"antennas": 4, "pilot_length": 3, "service": "cell_free"}
    network |= {"fading": "local_scattering", "angular_spread_deg": 15}
    ours = rates(
        "competitive_cell_free",
        f"level {level}",
        12,
        network,
        1000,
        assignment=lambda: theirs["pilot"],
    )
    agree(f"level {level}", ours, theirs["se_mmse"][:, level - 1], 0.025, 0.35)


def test_competitive_cells():
    theirs = stored("competitive_cell_free")
    order = np.lexsort((theirs["pilot"], theirs["cell"]))
    gains, bearings = (
        theirs[f"cellular_{name}"][:, order] for name in ("gain_over_noise_db", "bearing_rad")
    )
    network = as_stored(10 ** (gains / 10), bearings) | {"antennas": 16, "pilot_length": 3}
    network |= {"fading": "local_scattering", "angular_spread_deg": 15}
    ours = rates("competitive_cell_free", "cellular", 3, network, 1000)
    agree("cellular", ours, theirs["se_cellular"][order], 0.01, 0.1)


def test_graph_colouring():
    theirs, colours_at = stored("graph_colouring"), functions("graph_colouring")["colours_at"]
    for share, colours in zip((0.5, 0.7), theirs["colours_drop0_at_share_05_07"], strict=True):
        np.testing.assert_array_equal(colours_at(theirs["gain_drop0"], share, 5), colours)
    network = as_stored(theirs["gain_drop0"], power=theirs["snr"]) | {"time_share": 1}
    ours = rates(
        "graph_colouring",
        "random, full power",
        40,
        network,
        20,
        assignment=lambda: theirs["pilot_drop0"],
    )
    agree("random, full power", ours, theirs["rate_drop0"], 1e-6, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("label", "name", "tolerance"),
    [
        ("one layer", "", 1e-5),
        ("two layers", "LSFD", 0.01),
        ("one layer, best powers", "Opt", 0.01),
        ("two layers, best powers", "OptLSFD", 0.04),
    ],
)
def test_large_scale_fading_decoding(label, name, tolerance):
    theirs = stored("large_scale_fading_decoding")
    drops = zip(theirs["gain_over_noise"], theirs["bearing_rad"], strict=True)
    networks = (as_stored(*drop, power=200) | {"antennas": 100} for drop in drops)
    ours = [rates("large_scale_fading_decoding", label, 20, n, 1000).sum() / 4 for n in networks]
    sums = np.array(theirs["per_cell"].item()[f"SumRate{name}CorrelatedSMMSE"])
    agree(label, np.array(ours), sums, tolerance, 20 * tolerance)


@pytest.mark.slow
def test_grant_free():
    """The original ran 8 drops, with 302 active devices."""
    theirs = stored("grant_free")
    study = yaml.safe_load((GALLERY / "grant_free.yaml").read_text())["studies"]["grant_free"]
    data = pilotlab.simulate(
        "gaussian", users=40, drops=16, network=study["network"], metrics="detection",
        device_gains="known", uplink_power=functions("grant_free")["to_target"],
    )  # fmt: skip
    scores, active = data.score.values, data.active.values == 1
    print(f"{active.sum() / 16} active, {scores[active].mean():.3f} ± {scores[active].std():.3f}")
    print([((scores[active] <= t).mean(), (scores[~active] > t).mean()) for t in (0.01, 0.02, 0.2)])
    assert active.sum() / 16 == pytest.approx(theirs["active"] / 8, rel=0.15)
    assert scores[active].mean() == pytest.approx(theirs["active_mean"], abs=0.1)
    assert scores[active].std() <= theirs["active_sd"] * 1.1
    assert (scores[~active] > 0.02).mean() <= theirs["threshold_miss_false_alarm"][1, 2]


def test_each_study_has_at_most_thirty_lines_of_code():
    for file in GALLERY.glob("*.py"):
        assert len([line for line in file.read_text().splitlines() if line.strip()]) <= 30, file


def test_the_search_for_one_bit_has_the_right_error_and_gradient(rng):
    error_and_slope = runpy.run_path(ROOT / "config/examples/one_bit_codes.py")["error_and_slope"]
    codes, gains = pilotlab.codebook("gaussian", 2, 4, 2), rng.uniform(0.001, 0.02, (1, 2, 4))
    flat, step = np.hstack(list(codes)), 1e-7 * rng.normal(size=(4, 8)).view(complex)
    (error, slope), (moved, _) = (
        error_and_slope(c, gains, np.eye(2).repeat(2, 1)) for c in (flat, flat + step)
    )
    assert moved - error == pytest.approx(np.vdot(slope, step).real, rel=1e-4)
    network = {"layout": lambda: {"gains": gains[0]}, "adc_bits": 1, "pilot_energy_grows": True}
    data = pilotlab.simulate(
        codes,
        users=2,
        drops=100,
        network=network,
        metrics="nmse",
        gains="known",
        assignment="in_order",
    )
    assert data.nmse.mean() == pytest.approx(error, rel=0.02)
