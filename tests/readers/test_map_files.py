"""One map, saved as people save it, is one map."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.io import savemat

import pilotlab
from pilotlab.cli.commands import main
from pilotlab.model.locations import ROOT
from pilotlab.readers.formats import delimited
from pilotlab.readers.maps import reading as map_reader
from pilotlab.readers.maps.hints import MapHints

CITY = ROOT / "config/examples/munich_path_gain.npy"
GRID = np.load(CITY)[:, ::5, ::5]
GRID[:, 0, 0] = GRID[:, 3, 2] = GRID[0, :3] = GRID[-1, :3] = 0  # empty rows, and empty corners
FLAT = GRID.reshape(7, -1)
with np.errstate(divide="ignore"):
    DB = 10 * np.log10(FLAT.astype(float))
BLANKED = np.where(FLAT > 0, DB, np.nan)
Y, X = 8.0 * np.indices(GRID.shape[1:]).reshape(2, -1)
SITES = [f"BS {j + 1}" for j in range(7)]
TABLE = pd.DataFrame({"X (m)": X, "Y (m)": Y, **dict(zip(SITES, BLANKED, strict=True))})
NAMED = xarray.DataArray(GRID, dims=("tx", "y", "x"), coords={"x": np.unique(X), "y": np.unique(Y)})


def save_hdf5(path):
    with h5py.File(path, "w") as file:
        file["results/path_gain"], file["results/frequency"] = GRID, 3.5e9


SAVED = {
    "db.npy": (lambda p: np.save(p, DB), {}),
    "fill.npy": (lambda p: np.save(p, np.nan_to_num(BLANKED, nan=-999)), {}),
    "loss.npy": (lambda p: np.save(p, -DB), {"unit": "loss_db"}),
    "turned.npy": (lambda p: np.save(p, FLAT.T), {}),
    "last.npy": (lambda p: np.save(p, np.moveaxis(GRID, 0, -1)), {}),
    "reversed.npy": (lambda p: np.save(p, GRID.T), {"axes": "x,y,station"}),
    "spare.npy": (lambda p: np.save(p, GRID[None]), {}),
    "a.npz": (lambda p: np.savez(p, path_gain=GRID, x=X, y=Y, seed=1), {}),
    "two.npz": (lambda p: np.savez(p, rss=2 * GRID, pg=GRID), {"variable": "pg"}),
    "a.mat": (lambda p: savemat(p, {"G": FLAT.T, "x": X, "y": Y, "fc": 3.5e9}), {}),
    "struct.mat": (lambda p: savemat(p, {"map": {"gain": GRID, "other": 2 * GRID}}), {}),
    "a.nc": (lambda p: NAMED.to_dataset(name="gain").to_netcdf(p), {}),
    "turned.nc": (lambda p: NAMED.T.where(NAMED.T > 0).to_dataset(name="g").to_netcdf(p), {}),
    "a.h5": (save_hdf5, {}),
    "a.csv": (lambda p: TABLE.to_csv(p, index=False), {}),
    "units.csv": (
        lambda p: p.write_text(
            TABLE.to_csv(index=False).replace("\n", "\nm,m" + ",[dB]" * 7 + "\n,,,,,,,,\n", 1)
        ),
        {},
    ),
    "index.csv": (lambda p: TABLE.to_csv(p, na_rep="#N/A"), {}),
    "excel.csv": (
        lambda p: TABLE.to_csv(p, sep=";", decimal=",", index=False, encoding="utf-8-sig"),
        {},
    ),
    "sites.tsv": (lambda p: TABLE[SITES].to_csv(p, sep="\t", index=False, encoding="utf-16"), {}),
    "bare.csv": (lambda p: TABLE[SITES].to_csv(p, header=False, index=False), {}),
    "numbered.csv": (lambda p: pd.DataFrame(FLAT.T).to_csv(p), {}),
    "wide.csv": (lambda p: pd.DataFrame(FLAT).to_csv(p, index=False), {}),
    "wide.txt": (lambda p: np.savetxt(p, DB), {}),
    "numpy.csv": (
        lambda p: np.savetxt(p, np.c_[X, Y, DB.T], delimiter=",", header=",".join(TABLE)),
        {},
    ),
    "long.csv": (lambda p: NAMED.rename(tx="station").to_dataframe("gain").to_csv(p), {}),
}


def drops_on(source):
    network = {"gain_map": source, "uplink_snr_db": 118, "downlink_snr_db": 118}
    return pilotlab.simulate(users=2, drops=8, network=network)


def assert_same_drops(source):
    found, expected = drops_on(source), drops_on(GRID)
    assert np.array_equal(found.point, expected.point)
    np.testing.assert_allclose(found.rate, expected.rate, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:The gain map")
@pytest.mark.parametrize("name", SAVED)
def test_any_file_gives_the_same_drops(name, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_CHARACTERS", 1000)  # as if the file were large
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 3000)
    save, keys = SAVED[name]
    save(tmp_path / name)
    assert_same_drops({"path": tmp_path / name, **keys})


@pytest.mark.filterwarnings("ignore:The gain map")
@pytest.mark.parametrize(
    "source",
    [FLAT.tolist(), NAMED, NAMED.to_dataset(name="gain"), TABLE, {"gain": DB, "x": X, "y": Y},
     {"path": -DB, "unit": "loss_db"}, np.ma.masked_equal(GRID, 0)],
    ids=lambda source: type(source).__name__,
)  # fmt: skip
def test_a_map_in_memory_gives_the_same_drops(source):
    assert_same_drops(source)


def read(**arrays):
    hints = {key: arrays.pop(key) for key in ("unit", "axes", "cells") if key in arrays}
    return map_reader.from_memory({"gain": FLAT} | arrays, MapHints(**hints))


def test_the_digest_follows_the_numbers_and_not_the_file(tmp_path):
    for name in ("turned.npy", "a.mat", "a.nc", "numbered.csv", "long.csv"):
        SAVED[name][0](tmp_path / name)
        assert map_reader.read(tmp_path / name, MapHints()).digest == read().digest
    assert read(gain=DB).digest == read(gain=-BLANKED, unit="loss_db").digest
    changed = FLAT.copy()
    changed.flat[FLAT.argmax()] *= 1.0001
    assert len({m.digest for m in (read(), read(gain=changed), read(weight=X))}) == 3


def test_other_variables_follow_the_gains_axes():
    bearings = np.random.default_rng(0).uniform(-180, 180, GRID.shape)
    turned = read(gain=GRID.T, axes="x y station", bearing_deg=bearings.T, weight=GRID[1].T + 1)
    linked = FLAT.T > 0
    assert np.array_equal(turned.bearing_deg[linked], bearings.reshape(7, -1).T[linked])
    assert np.array_equal(turned.weight, (FLAT[1] + 1) * linked.any(axis=1))
    assert np.array_equal(map_reader.from_memory(NAMED.T, MapHints()).positions, np.c_[X, Y])


def test_cells_may_count_from_one():
    cell = np.where(FLAT.any(axis=0), FLAT.argmax(axis=0), -1)
    from_one = read(cell=cell + 1)  # with 0 for no station
    assert np.array_equal(from_one.cell, read(cell=cell).cell)
    assert "count from 1" in from_one.notices[-1]


def test_what_was_assumed_is_said():
    axes, unit = read(gain=DB.T).notices
    assert ("axis 2" in axes, "unit is gain_db" in unit) == (True, True)
    assert not read(unit="linear", cells=7).notices


def spoiled(values, value):
    return np.where(np.arange(7)[:, None] == 2, value, values)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"gain": spoiled(FLAT, DB)}, "mixed units. Set `unit`"),
        ({"gain": spoiled(DB, FLAT), "unit": "gain_db"}, "mixed units.*from station 2"),
        ({"gain": np.nan_to_num(BLANKED), "unit": "gain_db"}, "no link is NaN"),
        ({"unit": "gain_db"}, "not unit = gain_db"),
        ({"gain": -DB}, "path losses.*Set `unit`"),
        ({"gain": spoiled(FLAT, -1e-9)}, "a negative linear gain"),
        ({"gain": spoiled(FLAT, -1e-9), "unit": "linear"}, "negative linear gain: -1e-09 from st"),
        ({"gain": spoiled(FLAT, np.inf), "unit": "linear"}, "above 300 dB"),
        ({"gain": FLAT * 1j}, "complex numbers"),
        ({"gain": FLAT * np.nan}, "no link at all"),
        ({"gain": FLAT[:, :7]}, "more than one axis could be the stations"),
        ({"gain": FLAT[0]}, "A gain map is"),
        ({"gain": np.ones((200, 300))}, "200 stations. The limit is 127"),
        ({"cells": 19}, "has 7 stations, but cells = 19"),
        ({"axes": "station,y,x"}, "Give station,point"),
        ({"x": X}, "needs both x and y"),
        ({"weight": X[1:]}, "weight of the size 341"),
        ({"weight": -X}, "weight = -"),
        ({"cell": X}, "Number the 7 stations from 0 to 6"),
        ({"bearing_deg": FLAT * np.nan}, "no bearing_deg"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(arrays, message):
    with pytest.raises(pilotlab.PilotlabError, match=f"The gain map .*{message}"):
        read(**arrays)


def test_a_map_past_the_limit_is_refused_unread(tmp_path):
    """Neither file holds the 8 GB that it announces."""
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (100, 10**7)}
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("gain", (100, 10**7), float, chunks=True)
    for path in tmp_path.iterdir():
        with pytest.raises(pilotlab.PilotlabError, match="The limit is 100,000,000"):
            map_reader.read(path, MapHints())


def test_inspect_prints_what_was_understood(capsys):
    assert main(["inspect", "--map", str(CITY), "--min-gain-db", "-100", "--json"]) == 0
    facts, gains = json.loads(capsys.readouterr().out), np.load(CITY).reshape(7, -1)
    covered = gains[:, gains.max(axis=0) >= 1e-10]
    assert (facts["stations"], facts["points"], facts["unit"]) == (7, 8170, "linear")
    assert facts["points_per_cell"] == np.bincount(covered.argmax(axis=0)).tolist()
    assert facts["coverage"] == covered.shape[1] / 8170
    median = 10 * np.log10(np.median(covered.max(axis=0)))
    assert facts["serving_gain_db"]["50"] == pytest.approx(median, abs=0.01)
    assert main(["inspect", "--map", str(CITY)]) == 0
    assert "98.9% of the points" in capsys.readouterr().out
