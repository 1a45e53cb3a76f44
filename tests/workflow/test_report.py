"""A small network with every kind of study, from the config to the page in a browser."""

import io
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
from pilotlab.config import loading
from pilotlab.pipeline.graph import JobGraph
from pilotlab.pipeline.staleness import Survey
from pilotlab.report.figures import style

pytestmark = pytest.mark.slow

NAME = "=$x_{1$ <b>'é\"; $(touch ran)"
TITLE = "<script>console.error('ran')</script> & {{ 7 * 7 }}"
CONFIG = {
    **{key: SMALL[key] for key in ("drops", "network")},
    "run": ["étude-2", "paper"],
    "users": [1, 2],
    "claims": True,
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
            "claims": None,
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
        text = page.text_content("main")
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
    assert row.statistic == pytest.approx(100 * (a.mean() / b.mean() - 1))
    for end in (row.low, row.high):  # at each, the paired test is just significant
        assert stats.ttest_rel(a, (1 + end / 100) * b).pvalue == pytest.approx(0.05, rel=1e-4)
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
        assert data.attrs["format_version"] == 2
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


def table_of(project, study="paper"):
    return pd.read_csv(project / f"results/{study}/summary.csv")


def test_a_study_of_ones_own_gets_its_own_answer(project):
    with visit(project / "results/report.html") as page:
        assert page.title() == page.inner_text("h1") == TITLE
        assert page.locator(".answers").bounding_box()["y"] < 200
        first_screen = page.inner_text("#overview")
    assert "claims" not in first_screen
    means = table_of(project, "étude-2").pivot(
        index=["K", "uplink_snr_db"], columns="codebook", values="mean"
    )
    assert f"{100 * (means.max(axis=1) / means.min(axis=1) - 1).iloc[0]:+.1f}%" in first_screen


def test_the_page_shows_the_stored_verdicts(project, tmp_path):
    copy = project.copy_to(tmp_path / "copy")
    record = json.loads((copy / "results/claims.json").read_text())
    record["claims"][-1]["note"] = "As it was stored."
    (copy / "results/claims.json").write_text(json.dumps(record))
    copy.run("--forcerun", "report_page")
    assert "As it was stored." in (copy / "results/report.html").read_text()
    copy.configure(CONFIG, claims=None).run()
    assert 'class="badge' not in (copy / "results/report.html").read_text()


def test_the_offered_config_reproduces_the_study(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    with visit(project / "results/report.html") as page:
        page.click("nav a[href='#settings']")
        page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
        for name in CONFIG["run"]:
            with page.expect_download() as download:
                page.click(f"#settings a[download='{name}.yaml']")
            jobs = JobGraph(loading.load([download.value.path()])).jobs
            survey = Survey()
            for job in jobs.values():
                survey.examine(job)
            assert f"results/{name}/summary.nc" in survey.sound
            (study,) = loading.load([download.value.path()], {"drops": 7}).studies
            assert study.settings.drops == 7


def test_each_figure_offers_its_files(project):
    with visit(project / "results/report.html") as page:
        saved = {}
        for ending in ("pdf", "svg", "csv"):
            with page.expect_download() as download:
                page.click(f"a[download='étude-2-sweep.{ending}']")
            saved[ending] = download.value.path().read_bytes()
    assert saved["pdf"].startswith(b"%PDF")
    assert b"<svg" in saved["svg"]
    data = pd.read_csv(io.BytesIO(saved["csv"]))
    means = data.y[data.panel.str.contains("Mean")]
    assert sorted(means) == pytest.approx(sorted(table_of(project, "étude-2")["mean"]), rel=1e-5)


def charted(page):
    page.wait_for_selector("#chart svg")
    rows = page.eval_on_selector_all(
        "#values tbody tr", "all => all.map(r => [...r.cells].map(c => c.textContent))"
    )
    return pd.DataFrame(rows, columns=["label", "place", "value", "interval"])


@pytest.mark.parametrize("width", [1280, 360], ids=["laptop", "phone"])
def test_the_explorer_works_by_keyboard(project, width):
    table = table_of(project)
    with visit(project / "results/report.html", width) as page:
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        assert page.locator("[name=study] option").first.text_content() == TITLE
        page.wait_for_selector("#chart svg")
        for key in ("Tab", "ArrowDown"):  # the second study
            page.keyboard.press(key)
        shown = charted(page)
        assert sorted(shown.value.astype(float)) == pytest.approx(sorted(table["mean"]), rel=1e-3)
        assert set(shown.label) == set(table.label.str.removeprefix("'"))

        for key in ("Tab", "ArrowDown"):  # the lead over the baseline
            page.keyboard.press(key)
        claim = (
            pd.read_csv(project / "results/claims.csv")
            .set_index(["study", "claim"])
            .loc["paper", "always_better"]
        )
        row = charted(page).set_index(["label", "place"]).loc[table.label[0], claim.measure[-1]]
        found = [row.value, *row.interval.split(" to ")]
        assert list(map(float, found)) == pytest.approx(
            [claim.statistic, claim.low, claim.high], abs=0.03
        )

        page.select_option("[name=view]", "cdf")
        page.select_option("[name=at-K]", "2")
        page.locator("[name=curve]").first.press("Space")
        edges = charted(page).query("place == '0.05'").value.astype(float)
        assert list(edges) == pytest.approx(list(table.query("K == 2").p05[1:]), rel=1e-3)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def shows(text, value):
    """To four digits. The page rounds a value that it has stored with a few more."""
    return any(f"{value * factor:.4g}" in text for factor in (1 - 5e-5, 1, 1 + 5e-5))


def test_pointing_at_a_curve_shows_its_values_as_text(project):
    row = table_of(project).iloc[-1]
    with visit(project / "results/report.html") as page:
        page.click("nav a[href='#explorer']")
        page.select_option("[name=study]", "1")
        page.wait_for_function("document.querySelectorAll('#chart .mark-symbol path').length == 14")
        page.locator("#chart .mark-symbol path").last.hover(force=True)
        tip = page.inner_text("#vg-tooltip-element")
        assert page.locator("#explorer b, #vg-tooltip-element b").count() == 0
    assert NAME in tip
    assert all(shows(tip, row[name]) for name in ("mean", "mean_low", "mean_high"))


def test_a_tap_reads_a_point_and_the_address_brings_the_chart_back(project):
    with visit(project / "results/report.html", 360, has_touch=True) as page:
        page.tap("nav a[href='#explorer']")
        page.select_option("[name=study]", "1")
        page.wait_for_function("document.querySelectorAll('#chart .mark-symbol path').length == 14")
        page.locator("#chart .mark-symbol path").last.tap(force=True)
        assert shows(page.inner_text("#reading"), table_of(project)["mean"].iloc[-1])
        page.select_option("[name=view]", "lead")
        page.locator("[name=curve]").first.uncheck()
        before = charted(page)
        page.reload()
        assert charted(page).equals(before) and page.input_value("[name=view]") == "lead"
        for address in ("#100%", "#explorer?study=%&curves=x.99&view=none"):
            page.evaluate("address => location.hash = address", address)
            page.reload()
            assert page.locator(".view:visible").count() == 1


CONTRASTS = """all => all.filter(one => one.checkVisibility()).map(one => {
    const parts = colour => colour.match(/[\\d.]+/g).map(Number);
    const luminance = colour => parts(colour).slice(0, 3).reduce(
        (sum, value, n) => sum + [0.21, 0.72, 0.07][n] * (value / 255) ** 2.2, 0.05);
    let behind = one;
    while (parts(getComputedStyle(behind).backgroundColor)[3] === 0) behind = behind.parentElement;
    const paper = matchMedia("print").matches ? "255 255 255" : null;
    const ratio = luminance(getComputedStyle(one).color)
        / luminance(paper ?? getComputedStyle(behind).backgroundColor);
    return Math.max(ratio, 1 / ratio);
})"""


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("media", ["screen", "print"])
def test_text_stands_out_and_print_keeps_every_column(project, scheme, media):
    with visit(project / "results/report.html", 700, color_scheme=scheme) as page:
        page.emulate_media(media=media)
        page.eval_on_selector_all(".view", "all => all.forEach(v => v.classList.remove('away'))")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".badge:visible").count() > 0
        assert min(page.eval_on_selector_all("main :is(.badge, p, a, td, .aside)", CONTRASTS)) > 4.5
        if media == "print":
            edges = "all => all.map(table => table.getBoundingClientRect().right)"
            assert max(page.eval_on_selector_all("table", edges)) <= 700


def test_without_scripts_every_figure_shows(project):
    with visit(project / "results/report.html", java_script_enabled=False) as page:
        assert page.locator(".view:not(#explorer)").count() == page.locator(".view:visible").count()
        assert page.locator("#overview figure img:visible").count() == 2


def test_an_equation_never_breaks(project):
    with visit(project / "results/report.html", 360) as page:
        loose = """() => {
            const main = document.querySelector("main");
            const texts = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
            const found = [];
            while (texts.nextNode()) {
                const { data, parentElement } = texts.currentNode;
                if (/β = \\d/.test(data) && !parentElement.closest("select, #values")) {
                    found.push(getComputedStyle(parentElement).whiteSpace);
                }
            }
            return found;
        }"""
        assert set(page.evaluate(loose)) == {"nowrap"}
    assert all("β = 1" in style.plain("x" * n + " β = 1", 20) for n in range(10, 22))
