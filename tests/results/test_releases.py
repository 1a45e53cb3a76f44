"""Files of format version 1 open, whole, in every release. Never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import pilotlab
from harness import Project
from pilotlab.analysis import migrations, summary
from pilotlab.analysis.claims import judge_all
from pilotlab.codebooks import measure
from pilotlab.results import netcdf

FOLDER = Path(__file__).parents[1] / "data/format1"
SECOND = Path(__file__).parents[1] / "data/c824c42"
THIRD = Path(__file__).parents[1] / "data/e3bb559"
FOURTH = Path(__file__).parents[1] / "data/453d220"


def test_a_codebook_opens():
    found = measure(pilotlab.read_codebook(FOLDER / "codebook.nc"))
    assert (found.cells, found.pilot_length, found.codes, found.c1) == (3, 3, 3, True)


def test_drops_and_their_summary_open_and_agree():
    with netcdf.opened(FOLDER / "drops.nc") as file:
        rates, sinr = file["rate"][...], file["sinr"][...]
    np.testing.assert_allclose(rates, 2 / 3 * np.log2(1 + sinr))
    settings = json.loads(xarray.load_dataset(FOLDER / "summary.nc").attrs["settings"])
    loaded = summary.load(FOLDER / "summary.nc", netcdf.fingerprint(settings))
    result = loaded.of(loaded.baseline, {"antennas": 8})[2]
    assert result["mean"].value == pytest.approx(rates.mean())


def test_a_whole_results_folder_opens(monkeypatch):
    monkeypatch.chdir(FOLDER / "study")
    for study in ("paper", "swept"):
        loaded = summary.load(Path(f"results/{study}/summary.nc"))
        table = pd.read_csv(f"results/{study}/summary.csv")
        rows = zip(loaded.results, loaded.settings["cases"], table["mean"], strict=True)
        for result, record, mean in rows:
            shards = [netcdf.load_dataset(Path(shard["path"])) for shard in record["shards"]]
            rates = xarray.concat(shards, "drop").rate
            assert result["mean"].value == pytest.approx(mean) == float(rates.mean())
            assert loaded.codebook(result).shape == (3, 3, 3)
    verdicts = judge_all(summary.load(Path("results/paper/summary.nc"))).values()
    stored = pd.read_csv("results/claims.csv").query("study == 'paper'")
    assert [judged.verdict for judged in verdicts] == list(stored.verdict)


@pytest.mark.slow
@pytest.mark.parametrize("release", [FOLDER, SECOND, THIRD], ids=["d115423", "c824c42", "e3bb559"])
def test_a_run_over_a_releases_folder_loses_nothing_and_gives_its_rows_again(release, tmp_path):
    project = Project(release / "study").copy_to(tmp_path / "copy")
    project.run()
    about_jobs = {"logs", "benchmarks"}
    stored, made = (
        {path.relative_to(folder) for path in folder.rglob("*.*") if not about_jobs & {*path.parts}}
        for folder in (release / "study/results", project / "results")
    )
    tables = [path for path in stored if path.name == "summary.csv"]
    assert tables and stored <= made
    for table in tables:
        old, new = (pd.read_csv(at / "results" / table) for at in (release / "study", project))
        keys = ["scheme", "codebook", "beta", "K"]
        pd.testing.assert_frame_equal(new[keys], old[keys])
        # The paper's two designs have the same model as ever, though not the same random numbers.
        overlaps = (new.mean_low <= old.mean_high) & (old.mean_low <= new.mean_high)
        assert overlaps[old.scheme.isin(["nulling_zf", "local_zf"])].all()


@pytest.mark.parametrize("study", ["bounds", "city"])
def test_a_folder_of_c824c42_opens_whole_and_plots(study):
    folder = SECOND / "study/results" / study
    result, table = pilotlab.load(folder), pd.read_csv(folder / "summary.csv")
    np.testing.assert_allclose(result.p05, table.p05.where(table.p05 > 1e-70, 0))
    assert (result.p05 == 0).any() == (study == "bounds")  # it stored zero as 5.66e-73
    for row in table.itertuples():
        drops = pilotlab.load(folder, scheme=row.scheme, users=row.K, assignment=row.assignment)
        assert float(drops.rate.mean()) == pytest.approx(row.mean)
    for name in ("mean", "tradeoff", "gram"):
        assert pilotlab.plot(result, name, link="downlink").axes


@pytest.mark.parametrize(("study", "figure"), [("traced", "mean"), ("powers", "sweep")])
def test_a_folder_of_e3bb559_opens_whole_and_plots(study, figure):
    folder = THIRD / "study/results" / study
    result, table = pilotlab.load(folder), pd.read_csv(folder / "summary.csv")
    np.testing.assert_allclose(result["mean"], table["mean"])
    chosen_by = {"traced": "correlation", "powers": "uplink_snr_db"}[study]
    for row in table.to_dict("records"):
        drops = pilotlab.load(folder, scheme=row["scheme"], **{chosen_by: row[chosen_by]})
        assert float(drops.rate.mean()) == pytest.approx(row["mean"])
    assert pilotlab.plot(result, figure, bound="none").axes


@pytest.mark.parametrize(
    ("study", "figures", "chosen_by"),
    [
        ("radios", ["sweep", "leads", "angles"], ["network", "scheme", "correlation"]),
        ("pool", ["errors", "roc"], ["K", "detector"]),
        ("cell_free", ["mean", "layout"], ["processing"]),
        ("fitted", ["cdf", "gram"], ["downlink_power"]),
        ("scenario", ["mean", "layout"], ["K"]),
    ],
)
def test_a_folder_of_453d220_opens_whole_and_plots(study, figures, chosen_by):
    folder = FOURTH / "study/results" / study
    result, table = pilotlab.load(folder), pd.read_csv(folder / "summary.csv")
    statistic, variable = ("miss", "missed") if study == "pool" else ("mean", "rate")
    np.testing.assert_allclose(result[statistic], table[statistic])
    for row in table.to_dict("records"):
        drops = pilotlab.load(folder, **{key: row[key] for key in chosen_by})
        assert float(drops[variable].mean()) == pytest.approx(row[statistic])
    assert all(pilotlab.plot(result, name).axes for name in figures)
    assert len(pilotlab.table(result).split("\n\n")[0].splitlines()) == 2 + len(table)


@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH], ids=["c824c42", "e3bb559", "453d220"])
def test_a_saved_comparison_opens_and_plots(release):
    saved = xarray.load_dataset(release / "compared.nc")
    assert pilotlab.plot(saved, "mean").axes
    np.testing.assert_array_equal(pilotlab.load(release / "compared.nc")["mean"], saved["mean"])


def released_calls():
    for folder in (FOLDER, SECOND, THIRD):
        stored = np.load(folder / "numbers.npz")
        for number, call in enumerate(json.loads(str(stored["calls"]))):
            yield pytest.param(folder, call, json.loads(str(stored[f"{number}.settings"])))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.usefixtures("inherited_keys")
@pytest.mark.parametrize(("folder", "call", "settings"), list(released_calls()))
def test_settings_of_format_1_become_those_of_the_same_call_today(
    folder, call, settings, monkeypatch
):
    monkeypatch.chdir(folder)
    stated = {key: value for key, value in settings["options"].items() if key == "gains"}
    today = json.loads(pilotlab.simulate(**call | stated | {"drops": 1}).attrs["settings"])
    migrated = json.loads(json.dumps(migrations.case_of(settings).settings))
    assert (settings.get("format", 1), migrated["format"], today["format"]) == (1, 2, 2)
    for key in ("scheme", "users", "realisations", "metrics", "options", "network"):
        assert migrated[key] == today[key]


def test_a_later_format_is_refused(tmp_path):
    later = xarray.load_dataset(FOURTH / "compared.nc").assign_attrs(format_version=3)
    later.to_netcdf(tmp_path / "later.nc")
    with pytest.raises(pilotlab.PilotlabError, match="format 3"):
        pilotlab.load(tmp_path / "later.nc")


def test_a_result_plots_on_a_processor_that_rounds_its_grid_otherwise():
    entry = {"codebooks": "mub", "detector": "matched_filter"}
    keys = {"users": 2, "drops": 30, "metrics": "detection", "network": {"pool": 5}, "cores": 1}
    result = pilotlab.compare(entry, **keys)
    moved = result.assign_coords(false_alarm=np.nextafter(result.false_alarm.values, 0))
    assert pilotlab.plot(moved, "roc").axes
