"""Each recipe of docs/development.md is added to its file, and must do what it says."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray

import pilotlab
from harness import SMALL, Project, blocks, copy_checkout
from pilotlab.model.locations import ROOT

pytestmark = pytest.mark.slow

MR = {"scheme": "mr", "codebooks": "mub"}
# The label of a curve with a recipe's part → its keys, and those of a curve with the same rates.
TWINS = {
    "scheme": ({"scheme": "loaded_zf", "loading": 0}, {"scheme": "full_pilot_zf"}),
    "uplink": ({"uplink_power": "inverted"}, {"uplink_power": "gap", "power_gap_db": 0}),
    "estimator": ({"estimator": "despread"}, {}),
}
OTHERS = {
    "loaded": {"scheme": "loaded_zf"},
    "assignment": {"assignment": "weakest_first", "power_exponent": 1},
    "downlink": {"downlink_power": "halved"},
    "codebook": {"codebooks": "identity"},
    "link": {"link": "isolated"},
    "bound": {"bound": "coding_gap"},
}
ALONE = SMALL["network"] | {"cells": 1}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    project = Project(folder / "study", copy_checkout(folder))
    recipes = blocks(ROOT / "docs/development.md", "py")
    assert len(recipes) == 12
    for recipe in recipes:
        with (folder / "workflow/pilotlab" / recipe.split()[1]).open("a") as source:
            source.write(recipe)
    curves = OTHERS | {name: keys for name, (keys, _) in TWINS.items()}
    studies = {
        "paper": {"compare": [MR | keys | {"label": name} for name, keys in curves.items()]},
        "indoors": {"network": {"layout": "indoors"}},
        "gains": {"network": ALONE, "metrics": "gain_error", "compare": MR | {"gains": "energy"}},
        "keyhole": {
            "network": ALONE | {"fading": "keyhole"},
            "users": 1,
            "drops": 4000,
            "compare": MR | {"estimator": "perfect"},
        },
    }
    project.configure(
        run=[*studies], studies=studies, compare=MR, figures=["median"], shard_drops=4000,
        sampler="antennas",
    )  # fmt: skip
    project.run()
    return project / "results"


def built_in(network=(), **keys):
    given = {"codebook": keys.pop("codebooks", "mub"), "scheme": "mr", "users": 2, "drops": 40}
    network = SMALL["network"] | dict(network)
    return pilotlab.simulate(**given | keys, network=network, sampler="antennas")


def drops(results, label):
    """As stored, since this process's tables lack the recipes' parts."""
    cases = json.loads(xarray.load_dataset(results / "summary.nc").attrs["settings"])["cases"]
    (shard,) = next(case for case in cases if label in (None, case["label"]))["shards"]
    return xarray.load_dataset(results.parent.parent / shard["path"])


@pytest.mark.parametrize("name", TWINS)
def test_a_part_with_a_built_in_twin_has_its_rates(results, name):
    np.testing.assert_allclose(drops(results / "paper", name).rate, built_in(**TWINS[name][1]).rate)


def test_an_option_reaches_its_code_its_column_and_its_folder(results):
    table = pd.read_csv(results / "paper/summary.csv").set_index("label")
    assert (table.loading["scheme"], table.loading["loaded"]) == (0, 1)
    assert table["mean"]["scheme"] != pytest.approx(table["mean"]["loaded"])
    assert (results / "paper/drops/loaded_zf.loading-0").is_dir()


def test_the_codebook_and_the_figure(results):
    book = pilotlab.read_codebook(results / "paper/codebooks/identity.nc")
    np.testing.assert_array_equal(book, [np.eye(3)] * 3)
    medians = (
        pd.read_csv(results / "paper/summary.csv")
        .query("link == 'downlink' and bound == 'none'")
        .p50
    )
    np.testing.assert_allclose(pd.read_csv(results / "paper/figures/median.csv").y, medians, 1e-5)


def test_the_assignment(results):
    data = drops(results / "paper", "assignment")
    np.testing.assert_array_equal(data.code, data.downlink_power > 1)  # which goes as the gain


def test_the_downlink_policy_the_link_and_the_bound(results):
    halved, isolated, gapped = (
        drops(results / "paper", name) for name in ("downlink", "link", "bound")
    )
    np.testing.assert_allclose(halved.sinr, built_in({"downlink_noise": 2e-4}).sinr)
    np.testing.assert_allclose(gapped.sinr, built_in().sinr / 2)
    assert (isolated.sinr > built_in().sinr).all()
    assert not isolated.power_share.sel(part="other_cell").any()


def test_the_deployment_and_the_gain_estimator(results):
    behind_a_wall = built_in({"pathloss_intercept_db": 10})
    np.testing.assert_allclose(drops(results / "indoors", None).rate, behind_a_wall.rate)
    fitted = built_in(ALONE, metrics="gain_error", gains="nnls")  # the same on orthogonal codes
    np.testing.assert_allclose(
        drops(results / "gains", None).gain_error, fitted.gain_error, atol=1e-8
    )


def test_the_fading_model_is_drawn_from(results):
    """A lone user's SINR is M·g/σ² times its fading's mean power, here an exponential variate."""
    hardened = (
        built_in(ALONE | {"antennas": 1600}, users=1, drops=4000, estimator="perfect").sinr / 100
    )
    fading = (drops(results / "keyhole", None).sinr / hardened).values
    expected = -np.log1p(-np.array([0.05, 0.5, 0.95]))
    np.testing.assert_allclose(np.quantile(fading, [0.05, 0.5, 0.95]), expected, rtol=0.15)
