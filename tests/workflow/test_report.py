"""A small network with every kind of study, from the config to the page in a browser."""

import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import stats

import pilotlab
from browser import assert_sound, visit
from harness import SMALL, Project
from pilotlab.analysis.claims import CLAIMS

NAME = "=$x_{1$ <b>'é\"; $(touch ran)"
TITLE = "<script>console.error('ran')</script> & {{ 7 * 7 }}"
CONFIG = {
    **{key: SMALL[key] for key in ("drops", "network")},
    "run": ["paper", "étude-2"],
    "users": [1, 2],
    "codebook_files": {NAME: "my book's.csv"},
    "compare": [
        {"scheme": "nulling_zf", "codebooks": "mub"},
        {"scheme": "nulling_zf", "codebooks": "mub", "beta": [0.5, 1], "only_users": 2},
        {"scheme": "local_zf", "codebooks": "orthogonal"},
        {"scheme": "multicell_mmse", "codebooks": NAME, "gains": "map", "only_users": 2},
    ],
    "studies": {
        "étude-2": {
            "title": TITLE,
            "sweep": {"uplink_snr_db": [10, 30]},
            "figures": ["sweep", "sweep_map"],
            "compare": {"scheme": "mr", "codebooks": ["orthogonal", "mub"], "label": "_@mine"},
        }
    },
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("report")).configure(CONFIG)
    pilotlab.write_codebook(project / "my book's.csv", pilotlab.codebook("gaussian", 3, 3))
    project.run()
    return project


@pytest.mark.parametrize("width", [1280, 360], ids=["laptop", "phone"])
def test_the_page_opens_offline_with_every_figure(project, width):
    drawn = list(project.folder.glob("results/*/figures/*.svg"))
    assert len(drawn) == 11
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in drawn)
    with visit(project / "results/report.html", width) as page:
        assert_sound(page, len(drawn))
        text = page.inner_text("body")
    assert NAME in text
    assert TITLE in text
    assert "cells = 3 (paper: 7)" in text
    assert not re.search(r"\b(nan|None)\b", text)


def test_users_text_stays_text(project):
    assert not (project / "ran").exists()
    assert pd.read_csv(project / "results/paper/summary.csv").codebook.iloc[-1] == f"'{NAME}"
    assert "touch ran" in (project / "results/paper/figures/cdf.svg").read_text()
    assert "_@mine (MUB" in (project / "results/étude-2/figures/sweep.svg").read_text()


def test_figures_follow_the_config(project):
    assert "K = 2" in (project / "results/paper/figures/cdf.svg").read_text()


def test_a_verdict_has_the_paired_interval_and_is_on_the_page(project):
    claims = pd.read_csv(project / "results/claims.csv").set_index(["study", "claim"])
    assert list(claims.loc["paper"].index) == list(CLAIMS)
    assert set(claims.loc["étude-2"].verdict) == {claims.verdict["paper", "beta"]} == {"untested"}
    row = claims.loc["paper", "always_better"]
    a, b = (
        xarray.load_dataset(path).rate.mean(("cell", "user")).values
        for stem in ("nulling_zf/mub/K?_beta0_", "local_zf/orthogonal/K?_betanone_")
        for path in project.folder.glob(
            f"results/paper/drops/{stem.replace('?', row.measure[-1])}*"
        )
    )
    ratio = a.mean() / b.mean()
    interval = stats.ttest_1samp((a - ratio * b) / b.mean(), 0).confidence_interval()
    expected = 100 * (ratio - 1 + np.array([0, *interval]))
    np.testing.assert_allclose(row[["statistic", "low", "high"]].astype(float), expected, rtol=1e-6)
    assert (
        f"{row.statistic:+.1f}%".replace("-", "−") in (project / "results/report.html").read_text()
    )


def test_a_sweep_has_its_column_and_its_effect(project):
    table = pd.read_csv(project / "results/étude-2/summary.csv")
    assert table.beta.isna().all()
    means = table.pivot(index=["codebook", "K"], columns="uplink_snr_db", values="mean")
    assert (means[30] > means[10]).all()


def test_every_netcdf_file_describes_itself(project):
    paths = list(project.folder.rglob("*.nc"))
    assert {path.parent.name for path in paths} >= {"codebooks", "paper", "mub"}
    for path in paths:
        data = xarray.load_dataset(path)
        assert data.attrs["format_version"] == 1
        assert json.loads(data.attrs["settings"])["seed"] == data.attrs["seed"]
        assert json.loads(data.attrs["versions"])["numpy"] == np.__version__
        for variable in data.variables.values():
            assert {"units", "long_name"} <= set(variable.attrs)
            assert variable.dtype.kind != "f" or np.isfinite(variable).all()


def test_no_job_warns(project):
    logs = [path.read_text() for path in project.folder.rglob("results/logs/**/*.log")]
    assert all("Done in" in log and "Warning" not in log for log in logs)
    assert len(logs) > 20


def test_snakemakes_own_report_has_the_captions(project):
    project.run("--report", "bundle.zip")
    with zipfile.ZipFile(project / "bundle.zip") as bundle:
        assert sum(name.endswith(".svg") for name in bundle.namelist()) == 11
        assert "The CDF of the effective rate" in bundle.read("bundle/report.html").decode()
