"""Paths as Sionna RT and DeepMIMO save them, and as people resave them."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray
from scipy.io import savemat

from pilotlab.cli.commands import main
from pilotlab.config import map_cache
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.paths import conversion
from saved_maps import read
from traces import CHECK, FOLDER, MUNICH, PLACES, PLAIN

A, THETA, PHI = PLAIN.values()
RAW = CHECK["a"][..., 0]
CLEAN = read(PLAIN)
DIMS = ("rx", "tx", "path")
PLACES_SWAPPED = {"rx_positions": CHECK["tx_positions"], "tx_positions": CHECK["rx_positions"]}
UPLINK = {  # the same trace, with the users as the transmitters
    name: values.swapaxes(0, 1)
    for name, values in {
        "a": A, "theta_t": CHECK["theta_r"], "phi_t": CHECK["phi_r"], "theta_r": THETA, "phi_r": PHI
    }.items()
}  # fmt: skip


def assert_same_paths(found, expected=CLEAN):
    assert np.array_equal(found.paths.starts, expected.paths.starts)
    np.testing.assert_allclose(found.gains, expected.gains, rtol=1e-5)
    sums = (m.paths.amplitudes[:, None] * m.paths.directions for m in (found, expected))
    np.testing.assert_allclose(*(values.sum(axis=0) for values in sums), rtol=1e-5)


def test_a_links_gain_is_the_power_of_its_paths():
    np.testing.assert_allclose(CLEAN.gains, (np.abs(A.astype(complex)) ** 2).sum(-1), rtol=1e-6)
    assert np.array_equal(CLEAN.paths.counts, (np.abs(A) > 1e-15).sum(axis=-1).ravel())


FORMS = {
    "cir": PLAIN | {"a": CHECK["a"]},
    "cir over time": PLAIN | {"a": CHECK["a"] * np.exp([0, 1j, 2j])},
    "without time": PLAIN | {"a": RAW},
    "a pair of parts": PLAIN | {"a": (RAW.real, RAW.imag)},
    "two variables": {"a_real": A.real, "a_imag": A.imag, "theta_t": THETA, "phi_t": PHI},
    "magnitudes": PLAIN | {"a": np.abs(A)},
    "no synthetic array": {name: values[:, None, :, None] for name, values in PLAIN.items()},
    "padded with NaN": {name: np.where(A == 0, np.nan, values) for name, values in PLAIN.items()},
    "masked by valid": PLAIN | {"a": np.where(A == 0, 1, A), "valid": A != 0},
    "reversed": {name: values[..., ::-1] for name, values in PLAIN.items()},
    "azimuths from 0 to 2π": PLAIN | {"phi_t": PHI % (2 * np.pi)},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("where", ["memory", "npz", "mat"])
def test_sionnas_shapes_give_the_same_map(form, where, here):
    arrays = {name: np.asarray(values) for name, values in (FORMS[form] | PLACES).items()}
    np.savez("paths.npz", **arrays), savemat("paths.mat", {"paths": arrays})
    found = read(FORMS[form] | PLACES if where == "memory" else f"paths.{where}")
    assert_same_paths(found)
    assert np.array_equal(found.positions, CHECK["rx_positions"][:, :2])


def test_named_dimensions_may_come_in_any_order(here):
    data = xarray.Dataset({name: (DIMS, values) for name, values in FORMS["two variables"].items()})
    data.transpose("tx", "path", "rx").to_netcdf("paths.nc")
    assert_same_paths(read("paths.nc"))
    assert_same_paths(read(data.assign(phi_t=data.phi_t.T)))


def test_the_paths_object_gives_its_positions_too():
    ends = {"sources": CHECK["tx_positions"].T, "targets": CHECK["rx_positions"].T}
    found = read(SimpleNamespace(**FORMS["a pair of parts"], **ends))
    assert_same_paths(found)
    assert np.array_equal(found.station_positions, CHECK["tx_positions"][:, :2])


def test_the_digest_follows_the_angles_and_not_the_layout(monkeypatch):
    padded = {name: np.pad(values, ((0, 0), (0, 0), (3, 9))) for name, values in PLAIN.items()}
    monkeypatch.setattr(conversion, "_CHUNK_PATHS", 50)
    assert read(padded).digest == CLEAN.digest != read(PLAIN | {"phi_t": PHI + 0.01}).digest


TOLD = {
    "users as transmitters": (UPLINK, {"stations": "rx"}),
    "users as transmitters, placed": (UPLINK | PLACES_SWAPPED, {"stations": "rx"}),
    "stations first": ({n: v.swapaxes(0, 1) for n, v in PLAIN.items()}, {"axes": "tx,rx,path"}),
    "another name": ({"h": A, "theta_t": THETA, "phi_t": PHI}, {"variable": "h"}),
}


@pytest.mark.parametrize("case", TOLD)
def test_a_file_with_two_readings_is_refused_until_its_key_is_given(case):
    arrays, keys = TOLD[case]
    with pytest.raises(PilotlabError, match=f"`{next(iter(keys))}`"):
        read(arrays)
    assert_same_paths(read({"path": arrays, **keys}))


@pytest.mark.parametrize("placed", [False, True])
def test_users_as_transmitters_are_noticed_even_when_they_are_few(placed):
    few = {name: values[:, 3:5] for name, values in UPLINK.items()}
    places = PLACES_SWAPPED | {"tx_positions": CHECK["rx_positions"][3:5]}
    with pytest.raises(PilotlabError, match="the users may be the transmitters"):
        read(few | (places if placed else {}))


def test_one_station_needs_its_axes_told():
    arrays = {name: values[:, 0] for name, values in PLAIN.items()}
    with pytest.raises(PilotlabError, match="rx,path"):
        read(arrays)
    assert np.array_equal(read({"path": arrays, "axes": "rx,path"}).gains, CLEAN.gains[:, :1])


def spoilt(values, by):
    values = values.copy()
    values[np.unravel_index(np.abs(A).argmax(), A.shape)] = by
    return values


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"a": CHECK["a_planar"]}, "several antennas"),
        ({"a": CHECK["a_planar"][..., 0]}, "several antennas"),
        ({"a": np.stack([RAW.repeat(2, 1).real] * 2)}, "several antennas"),
        ({n: v[:, None, :, None].repeat(2, 3) for n, v in PLAIN.items()}, "several antennas"),
        ({"theta_t": np.degrees(THETA), "phi_t": np.degrees(PHI)}, "degrees"),
        ({"phi_t": np.degrees(PHI)}, "degrees"),
        ({"theta_t": np.pi / 2 - THETA}, "from the zenith"),
        ({"theta_t": np.abs(np.pi / 2 - THETA)}, "from the zenith"),
        ({"theta_t": PHI, "phi_t": THETA}, "theta_t"),
        ({"phi_t": np.pi / 2 - PHI}, "compass"),
        ({"phi_t": -PHI}, "clockwise"),
        ({"a": A.real}, "imaginary parts"),
        ({"a": A[..., :-1]}, "does not fit"),
        ({"a": 0 * A}, "no path at all"),
        ({"a": spoilt(A, np.nan)}, "not finite"),
        ({"a": spoilt(A, np.inf)}, "not finite"),
        ({"phi_t": spoilt(PHI, np.nan)}, "without its angle"),
        ({"phi_t": None}, "phi_t"),
        ({"theta_t": None, "phi_t": None}, "theta_t and phi_t"),
        ({"a": None}, "no amplitudes"),
        ({"rx_positions": CHECK["rx_positions"][:-1]}, "rx_positions of the size 19×3"),
    ],
)
def test_a_damaged_or_mislabelled_file_is_refused(changes, cause, here):
    np.savez("paths.npz", **{n: v for n, v in (PLAIN | PLACES | changes).items() if v is not None})
    with pytest.raises(PilotlabError, match=f"^paths.npz .*{cause}"):
        read("paths.npz")


def test_keys_that_mean_nothing_for_paths_are_refused():
    with pytest.raises(PilotlabError, match="leave `unit` out"):
        read({"path": PLAIN, "unit": "gain_db"})


def test_too_many_paths_are_refused(monkeypatch):
    monkeypatch.setattr(conversion, "MAX_PATHS", 700)
    with pytest.raises(PilotlabError, match=r"796 paths\. The limit is 700"):
        read(PLAIN)


def test_a_file_with_gains_too_stays_a_gain_map():
    arrays = PLAIN | {"path_gain": CLEAN.gains.T}
    assert read(arrays).paths is None and "`variable`" in read(arrays).notices[0]
    assert_same_paths(read({"path": arrays, "variable": "a"}))


def test_a_table_of_paths_is_not_taken_for_stations(here):
    Path("paths.csv").write_text("a,theta_t,phi_t\n" + "1e-5,0.9,0.1\n" * 20)
    with pytest.raises(
        PilotlabError, match="holds paths, but no column is known to tell their points"
    ):
        read("paths.csv")


@pytest.fixture
def scenario(here):
    return Path(shutil.copytree(FOLDER / "deepmimo_munich", "city"))


def rewrite(folder, key, change):
    for file in folder.glob(f"{key}_t0*"):
        np.savez(file, **{key: change(np.load(file)[key])})


def rewrite_sets(folder, change):
    parameters = json.loads((folder / "params.json").read_text())
    change(parameters["txrx_sets"])
    (folder / "params.json").write_text(json.dumps(parameters))


def test_a_scenario_has_sionnas_first_paths(scenario):
    first = (A != 0) & ((A != 0).cumsum(axis=-1) <= 25)
    assert_same_paths(read("city"), read(PLAIN | {"a": A * first}))
    assert read("city/params.json").digest == read("city/").digest
    assert np.array_equal(read("city").positions, CHECK["rx_positions"][:, :2])


def test_a_scenario_may_have_mat_files_and_several_sets(scenario):
    """A set for each station, which also receives, and the users in two sets."""
    expected = read("city")
    for file in scenario.glob("*.npz"):
        key, station = file.name.split("_t000")[0], int(file.name[-10])
        values = np.load(file)[key]
        for users, rows in ((2, slice(12)), (3, slice(12, None))):
            part = values if key == "tx_pos" else values[rows]
            savemat(scenario / f"{key}_t00{station}_tx000_r00{users}.mat", {key: part})
        file.unlink()
    sets = [(True, 1), (True, 1), (False, 12), (False, 8)]
    described = {
        f"txrx_set_{n}": {"id": n, "is_tx": is_tx, "is_rx": True, "num_points": points}
        for n, (is_tx, points) in enumerate(sets)
    }
    rewrite_sets(scenario, lambda found: found.update(described))
    assert read("city").digest == expected.digest


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda f: (f / "params.json").unlink(), "without params.json"),
        (lambda f: (f / "params.json").write_text("{"), "without sound txrx_sets"),
        (lambda f: (f / "aod_el_t000_tx001_r001.npz").unlink(), "lacks aod_el_t000_tx001_r001"),
        (lambda f: (f / "power_t000_tx000_r001.npz").write_bytes(b"PK\3\4"), "cannot be read"),
        (lambda f: rewrite(f, "power", lambda v: v[:-1]), "implies 20 rows"),
        (lambda f: rewrite(f, "power", lambda v: v[:, :-1]), "other numbers of paths"),
        (lambda f: rewrite(f, "power", lambda v: 10 ** (v / 10)), "dBW"),
        (lambda f: rewrite(f, "aod_el", np.radians), "radians"),
        (lambda f: rewrite(f, "aod_el", lambda v: 90 - v), "from the zenith"),
        (
            lambda f: rewrite_sets(f, lambda s: s["txrx_set_0"].update(num_ant=8)),
            "several antennas",
        ),
    ],
)
def test_a_damaged_scenario_is_refused(damage, cause, scenario):
    damage(scenario)
    with pytest.raises(PilotlabError, match=f"^city.*{cause}"):
        read("city")


def test_the_workflows_copy_has_the_paths_and_follows_an_edit(scenario):
    first, again = (map_cache.prepare(("city",), MapHints())[0] for _ in range(2))
    assert_same_paths(again, first)
    rewrite(scenario, "aod_az", lambda values: values + 1)
    assert map_cache.prepare(("city",), MapHints())[0].digest != first.digest


def test_inspect_says_what_it_understood(capsys):
    main(["inspect", "--map", MUNICH["gain_map"], "--json"])
    facts = json.loads(capsys.readouterr().out)
    powers = np.abs(np.load(MUNICH["gain_map"])["a"]) ** 2
    assert facts["paths"]["count"] == np.count_nonzero(powers > 1e-30)
    assert facts["paths"]["most_per_link"] == 12 and 90 < facts["paths"]["zenith_deg"]["50"] < 100
    main(["inspect", "--map", str(FOLDER / "deepmimo_munich")])
    assert "25 at most" in capsys.readouterr().out
