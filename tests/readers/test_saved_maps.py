"""Tables and files of surveys and planning tools are read right, or refused with the remedy."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import pilotlab
from mat_objects import append_object
from pilotlab.cli.commands import main
from pilotlab.config import loading
from saved_maps import BEARINGS, CLEAN, DB, FOLDER, GRID, SITES, X, Y, assert_is_the_map, read

CASES = json.loads((FOLDER / "cases.json").read_text())
WIDE = pd.DataFrame({"x": X, "y": Y, "bs1": DB[0], "bs2": DB[1], "bs3": DB[2]})
GAINS = WIDE[["bs1", "bs2", "bs3"]]
LONG = WIDE.melt(["x", "y"], var_name="station", value_name="gain")
HEARD = LONG.dropna()
IDS = {"bs1": 101, "bs2": 205, "bs3": 317}
NAMES = {"bs1": "west", "bs2": "east", "bs3": "I"}
RANDOM = np.random.default_rng(0).random((2, 120))
TIMES = pd.date_range("2024-03-01", periods=120, freq="s")
LOSS = {"unit": "loss_db"}


@pytest.mark.parametrize("keys", ["plain", "told"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["what"])
def test_the_twelve_cases(case, keys, monkeypatch):
    monkeypatch.chdir(FOLDER)
    if keys == "plain" and case["plain"]["path"] == "plus_100.csv":
        with pytest.raises(pilotlab.PilotlabError, match="give 100 in `no_link`"):
            read(case[keys])
    else:
        assert_is_the_map(read(case[keys]), case["ordered"], case["bearings"])


def renamed(table, *names):
    return table.set_axis(names, axis=1)


def by(table, station, gain="gain", values=None):
    found = table.assign(station=table.station.map(values) if values else table.station)
    return found.rename(columns={"station": station, "gain": gain})


# Name → a table, and the keys that a newcomer would give.
UNDERSTOOD = {
    "999 as a loss": ((-GAINS).fillna(999), LOSS),
    "250 as a loss": ((-GAINS).fillna(250), LOSS),
    "a linear floor": ((10 ** (GAINS / 10)).fillna(1e-25), {}),
    "dashes": (GAINS.astype(object).fillna("-"), {}),
    "units in the fields": (GAINS.map(lambda v: f"{v} dBm", na_action="ignore"), {}),
    "ids as headings": (WIDE.rename(columns=IDS), {}),
    "ids alone as headings": (GAINS.rename(columns=IDS), {}),
    "names as headings": (WIDE.rename(columns=NAMES), {}),
    "eastings": (renamed(WIDE, "Easting (m)", "Northing (m)", "A", "B", "C"), {}),
    "losses by name": (renamed(WIDE * [1, 1, -1, -1, -1], "posX", "posY", "PL1", "PL2", "PL3"), {}),
    "a survey's columns": (
        GAINS.assign(LONGITUDE=X - 7600, LATITUDE=Y + 4.8e6, FLOOR=2, USERID=1, TIMESTAMP=1.3e9),
        {},
    ),
    "text on both sides": (
        WIDE.assign(when=TIMES, note="a, b").set_index("when").reset_index(),
        {},
    ),
    "distances too": (
        renamed(GAINS, "gain_1", "gain_2", "gain_3").assign(dist_1=X, dist_2=Y, dist_3=X),
        {},
    ),
    "the serving PCI": (WIDE.assign(PCI=101), {}),
    "a row a station": (GAINS.T.add_prefix("p").rename_axis("station").reset_index(), {}),
    "links by point": (HEARD.sort_values(["y", "x"]), {}),
    "a name typed in two ways": (LONG.assign(station=["BS1.", *LONG.station[1:]]), {}),
    "links backwards": (HEARD[::-1], {}),
    "links by name": (by(LONG, "Site name", "RSSI [dBm]", NAMES), {}),
    "links by cell id": (by(HEARD, "CellID", "RSRP", IDS).assign(RSRQ=-9.5, time="12:00"), {}),
    "links by cell": (by(HEARD, "cell", "rsrp", IDS), {}),
    "links by address": (by(LONG, "BSSID", values={k: f"a4:{k}:1f" for k in IDS}), {}),
    "links by number": (
        by(LONG, "tx", "path_loss").assign(rx=[*range(120)] * 3, path_loss=-LONG.gain).iloc[:, 2:],
        {},
    ),
}
# And the keys that settle it, the first of which the refusal must name.
REFUSED = {
    "-120": (GAINS.fillna(-120), {}, {"no_link": -120}),
    "-110": (WIDE.fillna(-110), {}, {"no_link": "-110"}),
    "+100": (GAINS.fillna(100), {}, {"no_link": 100}),
    "+100, with names": (renamed(GAINS, *"abc").fillna(100), {"unit": "gain_db"}, {"no_link": 100}),
    "-1 as a gain": (GAINS.fillna(-1), {}, {"no_link": -1}),
    "-1 as a loss": ((-GAINS).fillna(-1), LOSS, {"no_link": -1}),
    "-1 as a linear gain": ((10 ** (GAINS / 10)).fillna(-1), {}, {"no_link": -1}),
    "0 in decibels": (GAINS.fillna(0), {"unit": "gain_db"}, {"no_link": 0}),
    "two marks": (GAINS.fillna({"bs1": 100}).fillna(-1), {}, {"no_link": [100, -1]}),
    "a word": (GAINS.astype(object).fillna("no signal"), {}, {"no_link": "No Signal"}),
    "a temperature": (WIDE.assign(temp=20 + RANDOM[0]), {}, {"stations": "bs*"}),
    "a humidity": ((-GAINS).assign(rh=40 + 9 * RANDOM[0]), LOSS, {"stations": "BS?"}),
    "unknown positions": (
        renamed(WIDE * [1, 1, -1, -1, -1], *"uvabc"), LOSS, {"stations": ["a", "b", "c"]},
    ),
    "a counter": (renamed((-GAINS).reset_index(), *"nabc"), LOSS, {"stations": ["a", "b", "c"]}),
    "two quantities": (
        pd.concat([GAINS.add_prefix("RSRP "), (GAINS + 9).add_prefix("RSSI ")], axis=1),
        {}, {"stations": "RSRP*"},
    ),
    "unknown names for links": (
        by(LONG, "Mast", "Pegel"), {}, {"columns": {"station": "Mast", "gain": "Pegel"}},
    ),
    "unknown ids for links": (
        by(HEARD, "Kennung", "Verlust", IDS).assign(Verlust=-HEARD.gain), LOSS,
        {"columns": {"station": "Kennung", "gain": "Verlust"}},
    ),
    "two levels a link": (
        by(HEARD, "PCI", "RSRP", IDS).assign(RSSI=-60.5), {}, {"columns": {"gain": "RSRP"}},
    ),
    "two ids a link": (
        by(HEARD, "PCI", "RSRP", IDS).assign(site="A"), {}, {"columns": {"station": "PCI"}},
    ),
    "a drifting position": (
        HEARD.assign(time=HEARD.index % 120, x=HEARD.x + HEARD.index / 1e3), {},
        {"columns": {"point": "time"}},
    ),
}  # fmt: skip


def saved_as(kind, table, folder):
    if kind == "memory":
        return table
    if kind == "xlsx":
        table.to_excel(folder / "map.xlsx", index=False, startrow=1, startcol=1)
        return folder / "map.xlsx"
    style = {"sep": ";", "decimal": ","} if kind == "semicolons" else {}
    title = "Survey of the yard\nFrequency,3500\n\n" * (kind == "titled")
    (folder / "map.csv").write_text(title + table.to_csv(index=kind == "indexed", **style))
    return folder / "map.csv"


KINDS = pytest.mark.parametrize(
    "kind", ["csv", "semicolons", "titled", "indexed", "xlsx", "memory"]
)


@KINDS
@pytest.mark.parametrize("name", UNDERSTOOD)
def test_a_table_is_understood(name, kind, tmp_path):
    table, keys = UNDERSTOOD[name]
    assert_is_the_map(read({"path": saved_as(kind, table, tmp_path), **keys}))


@KINDS
@pytest.mark.parametrize("name", REFUSED)
def test_a_doubtful_table_is_refused_with_the_key_that_settles_it(name, kind, tmp_path):
    table, keys, told = REFUSED[name]
    keys = {"path": saved_as(kind, table, tmp_path), **keys}
    with pytest.raises(pilotlab.PilotlabError, match=f"`{next(iter(told))}`"):
        read(keys)
    assert_is_the_map(read(keys | told))


def test_positions_without_a_header_are_not_taken_for_stations(here):
    np.savetxt("map.txt", np.c_[X, Y, -DB.T])
    with pytest.raises(pilotlab.PilotlabError, match=r"no header.*1, 2.*`stations`"):
        read({"path": "map.txt", **LOSS})
    found = read({"path": "map.txt", "stations": [3, 4, 5], "columns": {"x": 1, "y": 2}, **LOSS})
    assert_is_the_map(found)
    assert np.array_equal(found.positions, np.c_[X, Y])


def test_ids_above_losses_are_not_taken_for_a_point(here):
    (-GAINS).rename(columns=IDS).to_csv("map.csv", index=False)
    with pytest.raises(pilotlab.PilotlabError, match="If they are ids, list them in `stations`"):
        read({"path": "map.csv", **LOSS})
    assert_is_the_map(read({"path": "map.csv", "stations": [101, 205, 317], **LOSS}))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([HEARD, HEARD[:1]]), "two rows with the same station and y and x"),
        (renamed(WIDE.assign(a=1), "x", "y", "PCI_1", "RSRP_1", "PCI_2", "RSRP_2"), "each link"),
        (WIDE.assign(bs3="n.m."), "'n.m.' in row 1 of the data under bs3"),
        (WIDE.assign(place=[*["P"] * 119, "Average"]), "ends with a row 'Average'"),
        (LONG.assign(station=LONG.station.where(LONG.index % 120 == 0)), "nothing under station"),
    ],
)
def test_what_no_key_can_mend_is_named(table, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        read(table)


@pytest.mark.parametrize("fault", ["#DIV/0!", "about -82"])
@pytest.mark.parametrize("table", [GAINS, GAINS.assign(place="P").iloc[:, [3, 0, 1, 2]]])
def test_a_faulty_first_row_is_no_title(table, fault, here):
    table.assign(bs1=[fault, *table.bs1[1:]]).to_csv("map.csv", index=False)
    with pytest.raises(pilotlab.PilotlabError, match="in row 1 of the data under bs1"):
        read("map.csv")


def test_a_floor_and_a_model_made_by_hand_are_real_links():
    floored = np.fmax(DB, -95)
    found = read(floored)
    assert_is_the_map(found, gain_db=floored)
    assert "of exactly -95 for real ones" in found.notices[-2]
    wyner = np.where(np.arange(120) % 3 == np.arange(3)[:, None], -60 - 9 * RANDOM[0], -95)
    assert_is_the_map(read(wyner), gain_db=wyner)
    marked = np.nan_to_num(DB, nan=-200)
    assert_is_the_map(read({"path": marked, "no_link": []}), gain_db=marked)


@pytest.mark.parametrize(
    "source",
    [
        WIDE.convert_dtypes(),
        LONG.convert_dtypes().astype({"station": "category"}),
        WIDE.set_index(["x", "y"]),
        WIDE.set_index(TIMES.rename("when")),
        GAINS.rename_axis("sample_no"),
        GAINS.T.rename_axis("cell"),
        LONG.set_index(["station", "x", "y"]),
        LONG.set_index(["y", "x", "station"]).gain,
        LONG.set_index(["y", "x", "station"]).unstack(),
        GAINS.rename_axis(index="point", columns="station").stack(),
        WIDE.to_records(index=False),
        {"gain": GAINS.convert_dtypes(), "weight": pd.Series([1] * 120, dtype="Int64")},
        {name: column.to_numpy() for name, column in by(HEARD, "pci", "rsrp", IDS).items()},
    ],
    ids=range(13),
)
def test_pandas_objects(source):
    assert_is_the_map(read(source))


def test_a_column_cell_may_name_the_stations():
    numbers = np.nan_to_num(DB, nan=-999).argsort(axis=0)[-2]  # the second strongest
    expected = read(WIDE.assign(cell=numbers)).cell
    assert np.array_equal(read(WIDE.assign(cell=GAINS.columns[numbers])).cell, expected)
    by_id = WIDE.rename(columns=IDS).assign(cell=np.array([*IDS.values()])[numbers])
    assert np.array_equal(read(by_id).cell, expected)


def test_stations_picks_and_orders_the_stations_of_links():
    assert_is_the_map(read({"path": LONG, "stations": ["bs3", "bs1"]}), gain_db=DB[[2, 0]])


def test_columns_of_bearings_follow_their_stations():
    table = GAINS.assign(**{f"bearing_rad_{j + 1}": BEARINGS[j] for j in (2, 0, 1)})
    assert_is_the_map(read(table), bearings=True)


SAVERS = {
    "npy": lambda path, j: np.save(path, GRID[j]),
    "npz": lambda path, j: np.savez(path, gain=DB[j], x=X, y=Y),
    "mat": lambda path, j: savemat(path, {"G": GRID[j], "fc": 3.5e9}),
    "txt": lambda path, j: np.savetxt(path, GRID[j]),
    "csv": lambda path, j: pd.DataFrame({"x": X, "y": Y, "RSRP": DB[j]}).dropna().to_csv(path),
}


@pytest.mark.parametrize("ending", SAVERS)
def test_a_pattern_takes_a_station_from_each_file_in_natural_order(ending, here):
    for j, number in enumerate((1, 2, 10)):
        SAVERS[ending](f"site{number}.{ending}", j)
    assert_is_the_map(read(f"site*.{ending}"))


def test_grids_of_different_extents_are_joined_by_position(here):
    for j, (rows, columns) in enumerate([(10, 12), (10, 12), (8, 11)]):
        head = f"NCOLS {columns}\nNROWS {rows}\nXLLCENTER 5\nYLLCENTER 8\nCELLSIZE 25"
        cut = np.nan_to_num(GRID[j, :rows, :columns], nan=-9999)
        np.savetxt(f"{j}.asc", cut[::-1], header=head, comments="")
    expected = GRID.copy()
    expected[2, 8:] = expected[2, :, 11:] = np.nan
    found = read("*.asc")
    assert_is_the_map(found, gain_db=expected.reshape(3, -1))
    assert np.array_equal(found.positions, np.c_[X, Y])


def test_insites_distances_give_the_stations_positions(here):
    assert_is_the_map(read(FOLDER / "*.p2m"), bearings=True)
    for name in ("a.pl.t001_01.r002.p2m", "a.pl.t001_01.r003.p2m"):
        shutil.copy(next(FOLDER.glob("*.p2m")), name)
    with pytest.raises(pilotlab.PilotlabError, match="receiver sets r002, r003"):
        read("*.p2m")


def test_a_workbook_with_two_tables_or_uncomputed_formulas_is_refused(here):
    with pd.ExcelWriter("map.xlsx") as book:
        pd.DataFrame({"notes": ["made up", "in 2024"]}).to_excel(
            book, sheet_name="About", index=False
        )
        WIDE.to_excel(book, sheet_name="May", index=False)
        (WIDE - 1).to_excel(book, sheet_name="June", index=False)
    with pytest.raises(
        pilotlab.PilotlabError, match=r"sheets May, June. Choose one with `variable`"
    ):
        read("map.xlsx")
    assert_is_the_map(read({"path": "map.xlsx", "variable": "May"}))
    book = openpyxl.load_workbook("map.xlsx")
    book["May"]["C5"] = "=C4-1"
    book.save("map.xlsx")
    with pytest.raises(pilotlab.PilotlabError, match="formulas with no stored value in row 5"):
        read({"path": "map.xlsx", "variable": "May"})


def test_a_mat_file_with_objects_gives_its_arrays_or_names_them(tmp_path):
    for name, arrays in (("whole.mat", CLEAN), ("lacking.mat", SITES)):
        savemat(tmp_path / name, arrays)
        append_object(tmp_path / name, "site", "string")
        append_object(tmp_path / name, "survey", "table")
    found = read(tmp_path / "whole.mat")
    assert_is_the_map(found, bearings=True)
    assert found.notices[0].startswith("survey (a MATLAB table) cannot be read")
    with pytest.raises(pilotlab.PilotlabError, match=r"survey \(a MATLAB table\).*table2array"):
        read(tmp_path / "lacking.mat")
    pilotlab.write_codebook(tmp_path / "book.mat", pilotlab.codebook("mub"))
    append_object(tmp_path / "book.mat", "author", "string")
    np.testing.assert_allclose(
        pilotlab.read_codebook(tmp_path / "book.mat"), pilotlab.codebook("mub")
    )


def test_a_config_finds_its_files_beside_it(here):
    shutil.copytree(FOLDER, "data [1]")
    Path("data [1]/mine.yaml").write_text(
        "run: [a, b, c]\nusers: 2\nnetwork: {uplink_snr_db: 99, downlink_snr_db: 99}\nstudies:\n"
        "  a: {network: {gain_map: site*.asc}}\n"
        "  b: {network: {gain_map: [site1.asc, site2.asc, site3.asc]}}\n"
        "  c: {network: {gain_map: {path: plus_100.csv, no_link: +100, stations: WAP*}}}\n"
    )
    for study in loading.load([Path("data [1]/mine.yaml")]).studies:
        assert_is_the_map(study.rows[0].gain_map, ordered=False)


@pytest.mark.parametrize(
    "arguments",
    [
        "site1.asc site2.asc site3.asc",
        "minus_200.csv --no-link -200",
        "plus_100.csv --no-link 100,-1 --stations WAP*",
        "pci_rsrp.csv --columns station=PCI,gain=RSRP",
    ],
)
def test_inspect_takes_the_keys_as_flags(arguments, capsys, monkeypatch):
    monkeypatch.chdir(FOLDER)
    assert main(["inspect", "--json", "--map", *arguments.split()]) == 0
    strongest = np.nanargmax(DB[:, ~np.isnan(DB).all(axis=0)], axis=0)
    assert json.loads(capsys.readouterr().out)["points_per_cell"] == np.bincount(strongest).tolist()
