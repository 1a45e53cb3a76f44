"""The default run at full size, and every example."""

import re
import sys

import pandas as pd
import pytest
import xarray
import yaml

import pilotlab
from browser import assert_sound, visit
from harness import run
from pilotlab.model.locations import ROOT

pytestmark = pytest.mark.slow

# Mean, 5th and 95th percentile from a separate simulation of all antennas, with 3,000 drops.
# The standard error of each mean is at most 0.006.
REFERENCE = {
    ("orthogonal", -1): {1: (1.023, 0.43, 1.66), 3: (2.099, 0.73, 3.99), 7: (3.352, 0.97, 7.66)},
    ("mub_phase", 0): {1: (1.155, 0.67, 1.81), 3: (1.935, 0.77, 3.73), 7: (3.266, 1.03, 7.43)},
    ("mub_phase", 1): {1: (1.155, 0.67, 1.81), 3: (1.627, 0.39, 3.53), 7: (2.777, 0.91, 5.72)},
}


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "8", "--directory", folder]
    output = run([*command, *arguments], ROOT)
    logs = "".join(path.read_text() for path in folder.glob("results/logs/**/*.log"))
    assert "Warning" not in output + logs
    return folder / "results"


def assert_page_is_sound(results, width=1280):
    with visit(results / "report.html", width) as page:
        assert_sound(page, len(list(results.glob("*/figures/*.svg"))))
        assert not re.search(r"\b(nan|inf|None)\b", page.text_content("main"))
        return page.eval_on_selector(".answers", "cards => cards.getBoundingClientRect().bottom")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return snakemake(tmp_path_factory.mktemp("default"))


def test_the_paper_study_agrees_with_a_separate_simulation(results):
    table = pd.read_csv(results / "paper/summary.csv").fillna({"beta": -1})
    assert len(table) == 49
    rows = table.set_index(["codebook", "beta", "K"])
    for (codebook, beta), by_users in REFERENCE.items():
        for users, (mean, low, high) in by_users.items():
            row = rows.loc[codebook, beta, users]
            assert row["mean"] == pytest.approx(mean, abs=0.018)
            assert row.p05 == pytest.approx(low, abs=0.018)
            assert row.p95 == pytest.approx(high, rel=0.01)


def test_the_docs_state_the_verdicts_of_the_run(results):
    verdicts = pd.read_csv(results / "claims.csv").pivot(
        index="claim", columns="study", values="verdict"
    )
    text = (ROOT / "docs/findings/claims.md").read_text()
    assert dict(re.findall(r"^\| `(\w+)` \|.* \| (holds|fails) \|$", text, re.M)) == dict(
        verdicts.paper
    )
    for study in set(verdicts) - {"paper", "improved"}:
        _, _, holds, fails, _ = re.search(rf"^\| `{study}` .*", text, re.M)[0].split("|")
        stated = dict.fromkeys(re.findall(r"\w+", holds), "holds") | dict.fromkeys(
            re.findall(r"\w+", fails), "fails"
        )
        assert dict(verdicts[study][verdicts[study] != verdicts.paper]) == stated


def test_the_improved_design_beats_the_baseline(results):
    table = pd.read_csv(results / "improved/summary.csv").set_index("K")
    baseline = table[table.scheme == "local_zf"]
    table = table[table.assignment == "random"]
    for users, (codebook, mean, edge) in {
        2: ("designed", 1.05, 1.6),
        3: ("designed", 1.05, 1.6),
        4: ("designed", 0.99, 1),
        5: ("mub", 0.99, 1),
        6: ("tilted", 0.99, 1),
        7: ("tilted", 0.99, 1),
    }.items():
        row = table[(table.codebook == codebook) & (table.gains == "map")].loc[users]
        assert row["mean"] > mean * baseline["mean"][users]
        assert row.p05 > edge * baseline.p05[users]


def test_the_theory_has_the_atlas(results):
    theory = xarray.load_dataset(results / "theory/summary.nc")
    built = int((theory.atlas_status == "built").sum())
    assert theory.atlas_error.max() < 1e-12
    assert f"Of the 135 sizes that this leaves up to Q = 7, {built} have" in re.sub(
        "<.*?>", "", (results / "report.html").read_text()
    )
    drawn = pd.read_csv(results / "theory/figures/atlas.csv")
    assert drawn.series.str.startswith("built").sum() == built
    assert drawn.series.str.match("built|impossible|open").sum() == 135
    over_mub = theory.rate_lead.sel(rival="mub").values
    assert (
        f"gains {over_mub.min():.0f} to {over_mub.max():.0f}%"
        in (ROOT / "docs/findings/equiangular.md").read_text()
    )


def test_the_page_is_small_and_answers_on_its_first_screen(results):
    assert (results / "report.html").stat().st_size < 10e6
    assert assert_page_is_sound(results) < 700
    assert_page_is_sound(results, width=360)
    with visit(results / "report.html") as page:
        figure = page.locator("figure img").first.bounding_box()
        assert figure["y"] + figure["height"] < 800
        page.click("nav a[href='#studies']")
        captions = " ".join(page.locator("figcaption:visible").all_inner_texts()[:4])
    assert re.findall(r"Figure (\d)", captions) == ["1", "2", "3", "4"]


@pytest.mark.parametrize("starter", ["rates", "estimation", "detection", "cell_free", "grid"])
def test_a_starter_runs_alone_and_draws_for_a_paper(starter, tmp_path):
    command = [sys.executable, "-m", "pilotlab"]
    run([*command, "init", "--starter", starter], tmp_path)
    assert len((tmp_path / "config/config.yaml").read_text().splitlines()) <= 17
    run([*command, "run", "--config", "drops=30", "figure_width=column"], tmp_path)
    results = tmp_path / "results"
    assert [path.parent.name for path in results.glob("*/summary.nc")] == ["mine"]
    assert all('width="252pt"' in path.read_text() for path in results.rglob("*.svg"))
    assert_page_is_sound(results, width=360)


@pytest.mark.parametrize(
    ("example", "figure"),
    [
        ("antennas", "sweep"),
        ("beta", "beta"),
        ("snr_map", "sweep_map"),
        ("macro", "layout"),
        ("city", "layout"),
        ("weak_users", "league"),
        ("league_city", "plan"),
        ("own_scheme", "tradeoff"),
        ("estimation", "beta-nmse"),
        ("cell_free_ngo", "cdf"),
    ],
)
def test_an_example_builds_its_figure(example, figure, tmp_path):
    config = ROOT / f"config/examples/{example}.yaml"
    few = ["drops=40", "design_effort=0.1"]
    if example == "weak_users":  # whose drops have 100 fading blocks each
        few.append("studies={weak_users: {users: 3}}")
    results = snakemake(tmp_path, "--configfile", config, "--config", *few)
    assert (results / example / f"figures/{figure}.pdf").exists()
    assert_page_is_sound(results)


def test_the_textbooks_table_is_reproduced(tmp_path):
    """The stored sum rates of its code, for the uplink and then the downlink."""
    stored = [50.83, 46.30, 43.51, 43.47, 24.66, 46.99, 43.06, 41.12, 41.08, 24.11]
    results = snakemake(tmp_path, "--configfile", ROOT / "config/examples/textbook.yaml")
    ours = pd.read_csv(results / "textbook/summary.csv").sum_rate
    assert list(ours) == pytest.approx(stored, rel=0.035)
    assert ours[:5].is_monotonic_decreasing
    assert ours[5:].is_monotonic_decreasing
    assert all(f"{rate:.1f} ±" in (ROOT / "docs/findings/textbook.md").read_text() for rate in ours)
    assert_page_is_sound(results, width=360)


@pytest.mark.parametrize(("example", "study"), [("multipath", "planar"), ("power", "munich")])
def test_an_example_on_paths_builds_its_league(example, study, tmp_path):
    config = ROOT / f"config/examples/{example}.yaml"
    results = snakemake(
        tmp_path, "--configfile", config, "--config", "drops=4", "design_effort=0.02", "users=3"
    )
    assert (results / study / "figures/league.pdf").exists()
    assert_page_is_sound(results, width=360)


@pytest.mark.parametrize("example", ["pilot_length", "learned_textbook"])
def test_a_heavy_example_runs_with_fewer_antennas(example, tmp_path):
    (small := tmp_path / "small.yaml").write_text(
        f"studies: {{{example}: {{drops: 2, design_effort: 0.02, network: {{antennas: 20}}}}}}"
    )
    config = ROOT / f"config/examples/{example}.yaml"
    assert_page_is_sound(snakemake(tmp_path, "--configfile", config, small))


@pytest.mark.parametrize("example", ["cell_free", "cell_free_codes"])
def test_a_cell_free_example_has_its_league_and_the_notebooks_numbers(example, tmp_path):
    config = ROOT / f"config/examples/{example}.yaml"
    (small := tmp_path / "small.yaml").write_text("{drops: 3, users: 14, network: {cells: 9}}")
    results = snakemake(tmp_path, "--configfile", config, small)
    given = yaml.safe_load(config.read_text())
    network, study = given.get("network", {}) | {"cells": 9}, given["studies"][example]
    ours = pilotlab.compare(
        study["compare"], users=14, drops=3, network=network, cores=1, preset=given["preset"]
    )
    table = pd.read_csv(results / example / "summary.csv")
    assert list(table["mean"]) == pytest.approx(ours["mean"].values)
    assert (table.shared_signals[table.processing == "centralized"] == 9 * 4).all()
    assert "What each design must know and share" in (results / "report.html").read_text()
    assert_page_is_sound(results, width=360)


@pytest.mark.parametrize(
    ("study", "smaller", "figure"),
    [
        ("unlimited_capacity", "sweep: {antennas: [10, 20]}", "curves"),
        ("scalable_cell_free", "network: {cells: 30}, users: 12", "cdf-uplink"),
        ("graph_colouring", "", "cdf"),
        ("competitive_cell_free", "", "cdf-uplink"),
        ("grant_free", "", "roc-detection"),
        ("hardware_impairments", "sweep: {uplink_snr_db: [20]}", "curves-nmse"),
        ("rician", "sweep: {antennas: [4]}", "curves"),
        ("large_scale_fading_decoding", "sweep: {antennas: [8]}", "curves"),
        ("one_bit", "sweep: {uplink_snr_db: [0, 20]}", "curves-nmse"),
    ],
)
def test_a_study_of_the_gallery_draws_its_figure_with_all_its_curves(
    study, smaller, figure, tmp_path
):
    (tmp_path / "small.yaml").write_text(f"studies: {{{study}: {{{smaller}}}}}")
    few = ["drops=2"] if study == "grant_free" else ["drops=2", "realisations=20"]
    command = [
        sys.executable,
        "-m",
        "pilotlab",
        "run",
        "--configfile",
        f"{study}.yaml",
        "small.yaml",
    ]
    run([*command, "--config", *few], tmp_path)
    results = tmp_path / "results"
    table, drawn = (
        pd.read_csv(results / study / f"{name}.csv") for name in ("summary", f"figures/{figure}")
    )
    assert drawn.series.nunique() == table.groupby([*{"label", "network"} & {*table}]).ngroups
    assert_page_is_sound(results, width=360)


def test_the_example_on_converters_runs_with_its_search(tmp_path):
    entry = "{scheme: multicell_mmse, codebooks: [dft, searched], gains: known, link: uplink}"
    study = f"{{sweep: {{pilot_length: [4]}}, network: {{cells: 3}}, compare: [{entry}]}}"
    (small := tmp_path / "small.yaml").write_text(
        f"{{drops: 50, studies: {{converters: {study}}}}}"
    )
    results = snakemake(tmp_path, "--configfile", ROOT / "config/examples/converters.yaml", small)
    errors = (
        pd.read_csv(results / "converters/summary.csv").set_index(["network", "codebook"]).nmse_db
    )
    assert errors["1 bit", "searched"] < errors["1 bit", "dft"]
