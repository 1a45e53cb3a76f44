"""Whatever xarray does to a result gives the right figure, or a clear refusal."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import pilotlab

DATA = Path(__file__).parents[1] / "data"
NETWORK = {"cells": 3, "pilot_length": 3, "antennas": 16}
BASELINE = {"scheme": "local_zf", "codebooks": "orthogonal"}
PROPOSAL = {"scheme": "nulling_zf", "codebooks": "mub_phase"}


def compare(*entries, **keys):
    keys = {"users": [1, 2], "drops": 40, "network": NETWORK, "cores": 1} | keys
    return pilotlab.compare(entries, **keys)


@pytest.fixture(scope="module")
def result():
    return compare(BASELINE, PROPOSAL)


def drawn(result, figure="mean"):
    """Every plotted point, with its label and its interval."""
    return sorted(tuple(row.values()) for row in pilotlab.plot(result, figure).rows())


def means_drawn(result):
    rows = pilotlab.plot(result).rows()
    return {(r["series"], r["x"]): r["y"] for r in rows if r["panel"].startswith("Mean")}


def saved(result, folder):
    result.to_netcdf(folder / "saved.nc")
    return folder / "saved.nc"


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda r: r.transpose(),
        lambda r: r.transpose("batch", "case", ...),
        lambda r: r.where(r.K > 0, drop=True),
        lambda r: r.sortby("K"),
        lambda r: r.isel(statistic=slice(None, None, -1), probability=slice(None, None, -1)),
        lambda r: r.assign_coords(case=list("abcd")),
        lambda r: r.rename(case="row"),
        lambda r: r.set_index(case=["label", "K"]),
        lambda r: r.drop_attrs().drop_encoding(),
        lambda r: r.assign(extra=r["mean"] * r.probability),
        lambda r: xarray.concat([part for _, part in r.groupby("K")], "case"),
        lambda r: xarray.concat([r, r], "case"),
    ],
)
def test_a_change_that_keeps_the_cases_keeps_the_figures(change, result):
    for figure in ("mean", "cdf", "gram"):
        assert drawn(change(result), figure) == drawn(result, figure)


def test_masked_cases_are_left_out(result):
    assert drawn(result.where(result.K == 2)) == drawn(result.isel(case=result.K == 2))


def test_joined_studies_keep_their_labels_and_pair_their_intervals(result, tmp_path):
    joined = xarray.concat([compare(BASELINE), compare(PROPOSAL)], "case")
    file = saved(joined, tmp_path)
    for version in (joined, pilotlab.load(file), xarray.load_dataset(file)):
        assert drawn(version) == drawn(result)


def test_one_curve_from_two_networks_is_two_curves():
    few, many = (compare(BASELINE, network=NETWORK | {"antennas": m}) for m in (8, 64))
    found = means_drawn(xarray.concat([few, many], "case"))
    assert found == {
        (f"orthogonal, local ZF (antennas = {m})", int(k)): pytest.approx(float(mean), rel=1e-5)
        for m, part in ((8, few), (64, many))
        for k, mean in zip(part.K, part["mean"], strict=True)
    }


def test_two_functions_of_one_name_need_labels():
    first, second = (
        compare(
            {
                "scheme": lambda received, own_pilots, p=p: received.conj().T @ own_pilots**p,
                "codebooks": "dft",
            }
        )
        for p in (1, 2)
    )
    with pytest.raises(pilotlab.PilotlabError, match="twice, with other numbers"):
        pilotlab.plot(xarray.concat([first, second], "case"))
    joined = xarray.concat([first, second.assign_coords(label=("case", ["squared"] * 2))], "case")
    assert means_drawn(joined)["squared", 2] == pytest.approx(float(second["mean"][1]), rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.isel(batch=slice(30)), "lacks some of its batches"),
        (lambda r: r.drop_vars("p05_low"), "has no p05_low"),
        (lambda r: r.sel(statistic=["mean"]), "lacks the statistic"),
        (lambda r: r.isel(case=0), r"isel\(case=\[0\]\)"),
        (lambda r: r.assign(mean=20 * r["mean"]), "no longer agree"),
        (lambda r: r + 1, "no longer agree"),
        (lambda r: r.expand_dims(study=2), r"error over \(study"),
        (lambda r: r.where(r.probability < 0.5), "over"),
        (lambda r: r.groupby("K").mean(), "case_settings"),
        (lambda r: r.where(r.K > 5), "no case to draw"),
        (lambda r: r["mean"], "has no error"),
    ],
)
def test_what_cannot_be_drawn_right_is_refused(change, message, result):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.plot(change(result))


def test_joined_releases_are_saved_with_their_whole_names(tmp_path):
    parts = [
        pilotlab.load(DATA / p) for p in ("c824c42/compared.nc", "format1/study/results/paper")
    ]
    joined = xarray.concat(parts, "case")
    again = pilotlab.load(saved(joined, tmp_path))
    for name in ("scheme", "codebook", "label", "case_settings"):
        assert list(again[name].values) == [v for part in parts for v in part[name].values]


def test_summaries_joined_without_their_settings_are_refused():
    old = xarray.load_dataset(DATA / "c824c42/compared.nc")
    assert drawn(old) == drawn(pilotlab.load(DATA / "c824c42/compared.nc"))
    with pytest.raises(pilotlab.PilotlabError, match=r"with pilotlab\.load before you join"):
        pilotlab.plot(xarray.concat([old, old], "case"))


def test_a_saved_result_says_where_its_codebooks_are(result, tmp_path):
    file = saved(result, tmp_path)
    code = f"import pilotlab; pilotlab.plot(pilotlab.load({str(file)!r}), 'gram')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "needs the codebook, which a summary names but does not hold" in done.stderr
    with pytest.raises(pilotlab.PilotlabError, match="is a saved summary, and holds no drops"):
        pilotlab.load(file, scheme="local_zf", users=2)


@pytest.mark.filterwarnings("ignore:The gain map")
def test_a_folders_name_need_not_be_utf8(tmp_path):
    folder = shutil.copytree(
        DATA / "format1/study/results/paper", tmp_path / os.fsdecode(b"\xe9tude")
    )
    assert drawn(pilotlab.load(folder), "gram")
    assert pilotlab.load(folder, scheme="mine").sizes["drop"] == 40
    book = pilotlab.codebook("mub")
    for name in ("book.nc", "book.mat", "book.csv"):
        pilotlab.write_codebook(folder / name, book)
        np.testing.assert_allclose(pilotlab.read_codebook(folder / name), book)
    shutil.copy(DATA / "textbook/four_cells.nc", folder)
    network = {"gain_map": folder / "four_cells.nc", "uplink_snr_db": 114, "downlink_snr_db": 114}
    assert pilotlab.simulate(users=1, drops=1, network=network).sizes["cell"] == 4


def test_a_result_with_more_drops_than_batches_is_drawn_and_still_checked():
    entry = {"scheme": "nulling_zf", "codebooks": "mub"}
    result = pilotlab.compare(entry, users=[1, 2], drops=1500, cores=1)
    assert list(means_drawn(result).values()) == pytest.approx(result["mean"].values, rel=1e-5)
    scaled = {name: 20 * result[name] for name in ("mean", "mean_low", "mean_high")}
    for changed in (result.assign(scaled), result.assign(mean=result["mean"] + 1e-3)):
        with pytest.raises(pilotlab.PilotlabError, match="no longer agree"):
            pilotlab.plot(changed)


def test_joined_studies_are_a_sweep_and_one_point_of_a_sweep_is_a_study():
    def run(**keys):
        return pilotlab.compare({"scheme": "mr", "codebooks": "dft"}, users=2, drops=5, **keys)

    def curves(result, name):
        lines = pilotlab.plot(result, name).axes[0].lines
        return np.concatenate([line.get_xydata() for line in lines])

    swept = run(sweep={"antennas": [16, 32]})
    few, many = (run(network={"antennas": count}) for count in (16, 32))
    joined = xarray.concat([few, many], "case", data_vars="all")
    np.testing.assert_allclose(curves(joined, "sweep"), curves(swept, "sweep"))
    np.testing.assert_allclose(curves(swept.isel(case=[0]), "cdf"), curves(few, "cdf"))
