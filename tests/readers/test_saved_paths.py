"""One set of paths, as tracers and their users save it. Each must be read right, or refused."""

import json
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import pilotlab
from pilotlab.config import map_cache
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.hints import MapHints
from saved_maps import read

FOLDER = Path(__file__).parents[1] / "data/saved-paths"
CASES = {case["what"]: case["plain"] for case in json.loads((FOLDER / "cases.json").read_text())}
CLEAN, OLD_SIONNA, BY_HAND = (
    dict(np.load(FOLDER / f"{name}.npz")) for name in ("clean", "sionna_019", "deepmimo_by_hand")
)
BUILDERS = [
    {k: v for k, v in loadmat(FOLDER / f"quadriga/builder{j}.mat").items() if k[0] != "_"}
    for j in (1, 2, 3)
]
RAYS = loadmat(FOLDER / "matlab_rays.mat")["rays"]
ROWS = pd.read_csv(FOLDER / "path_rows.csv")
GAIN_DB = 10 * np.log10(ROWS.a_real**2 + ROWS.a_imag**2)
AZIMUTH, ZENITH = np.degrees(ROWS.phi_t), np.degrees(ROWS.theta_t)
LINKS = {"rx": ROWS.rx, "tx": ROWS.tx}
NETWORK = {"antennas": 8, "pilot_length": 3, "uplink_snr_db": 118, "downlink_snr_db": 118}


def assert_has_the_clean_paths(found, delays=True, order=slice(None)):
    """Against the arrays of clean.npz, with each link's strongest path first."""
    sizes = np.abs(CLEAN["a"].astype(complex))[:, order]
    ranking = np.argsort(-sizes, kind="stable")
    is_present = np.take_along_axis(sizes, ranking, -1) > 1e-15
    a, theta, phi, tau = (
        np.take_along_axis(CLEAN[name][:, order], ranking, -1)[is_present]
        for name in ("a", "theta_t", "phi_t", "tau")
    )
    linked = found.gains[found.gains.any(axis=1)]
    np.testing.assert_allclose(linked, np.delete((sizes**2).sum(-1), 6, 0), rtol=3e-4)
    np.testing.assert_allclose(found.paths.amplitudes, np.abs(a), rtol=2e-4)
    towards = np.column_stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
    np.testing.assert_allclose(found.paths.directions, towards, atol=1e-4)
    if delays:
        np.testing.assert_allclose(found.paths.delays, tau, rtol=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_each_layout_gives_the_paths_and_the_rates_of_the_clean_file(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    assert_has_the_clean_paths(found := read(CASES[case]))
    has_carrier = re.search("DeepMIMO 3|two sets|MATLAB", case)
    assert found.frequency_hz == (3.5e9 if has_carrier else None)
    assert "row for each path" in case or np.allclose(
        found.station_positions, CLEAN["tx_positions"][:, :2]
    )
    rates = []
    for source in (CASES[case], "clean.npz"):
        with warnings.catch_warnings(action="ignore"):
            network = NETWORK | {"gain_map": source}
            rates.append(pilotlab.simulate("mub", "mr", 2, drops=20, network=network).rate)
    np.testing.assert_allclose(*rates, atol=2e-3)


def test_the_workflows_copy_keeps_the_delays_and_the_carrier(here):
    for _ in range(2):
        found = map_cache.prepare((str(FOLDER / "clean.npz"),), MapHints())[0]
    assert_has_the_clean_paths(found)
    assert found.frequency_hz == 3.5e9


TABLES = {
    "from 1": ROWS.assign(rx=ROWS.rx + 1, tx=ROWS.tx + 1, path=ROWS.path + 1),
    "shuffled": ROWS.sample(frac=1, random_state=1),
    "points by position": ROWS.drop(columns=["rx", "path"]),
    "named stations": ROWS.assign(tx="BS" + (ROWS.tx * 5).astype(str)),
    "complex": ROWS.drop(columns=["a_real", "a_imag"]).assign(a=ROWS.a_real + 1j * ROWS.a_imag),
    "masked": pd.concat([ROWS.assign(valid=True), ROWS.assign(valid=False, path=ROWS.path + 9)]),
    "3GPP": LINKS
    | {"power_dB": GAIN_DB, "phase": 0, "AoD": AZIMUTH % 360, "ZoD": ZENITH, "delay": ROWS.tau},
    "units in brackets": {
        "UE ID": ROWS.rx,
        "BS ID": ROWS.tx,
        "Path Loss [dB]": -GAIN_DB,
        "AoD (°)": AZIMUTH,
        "ZoD (°)": ZENITH,
        "Delay (ns)": ROWS.tau * 1e9,
    },
    "in words": {
        "Receiver": ROWS.rx,
        "Transmitter": ROWS.tx,
        "Received Power (dBm)": GAIN_DB + 30,
        "Tx Power (dBW)": 0,
        "Azimuth of departure (rad)": ROWS.phi_t,
        "Elevation of departure (deg)": 90 - ZENITH,
        "Delay (µs)": ROWS.tau * 1e6,
    },
    "DeepMIMO's elevation": LINKS
    | {"power": GAIN_DB, "aod_az": AZIMUTH, "aod_el": ZENITH, "toa": ROWS.tau},
    "the horizon's": LINKS
    | {"power": GAIN_DB, "aod_az": AZIMUTH, "aod_el": 90 - ZENITH, "toa": ROWS.tau},
    "linear": LINKS
    | {
        "gain": 10 ** (GAIN_DB / 10),
        "AoD": ROWS.phi_t,
        "EoD": np.pi / 2 - ROWS.theta_t,
        "taus": ROWS.tau,
    },
    "with the link's loss": {
        "user_idx": ROWS.rx,
        "bs_idx": ROWS.tx,
        "pathloss": 100 + ROWS.rx,
        "power_dbw": GAIN_DB,
        "DoD_phi": AZIMUTH,
        "DoD_theta": ZENITH,
        "ToA": ROWS.tau,
    },
}


@pytest.mark.parametrize("form", TABLES)
@pytest.mark.parametrize("where", ["memory", "csv", "European csv", "files", "npz"])
def test_a_row_for_each_path(form, where, here):
    table = pd.DataFrame(TABLES[form])
    if where == "files":
        station = next(name for name in table if re.match("tx$|BS|Trans|bs", name))
        for number, (_, part) in enumerate(table.groupby(ROWS.tx[table.index].to_numpy())):
            part.drop(columns=station).to_csv(f"part{number}.csv", index=False)
        if form == "points by position":  # which then first appear in another order
            assert read("part*.csv").paths.amplitudes.size == len(ROWS)
            return
    elif where == "npz":
        np.savez("paths.npz", **table.assign(**{"tx": ROWS.tx} if form == "named stations" else {}))
    elif where != "memory":
        table.to_csv("paths.csv", **{} if where == "csv" else {"sep": ";", "decimal": ","})
    sources = {"memory": table, "files": "part*.csv", "npz": "paths.npz"}
    assert_has_the_clean_paths(read(sources.get(where, "paths.csv")))


def test_a_table_of_an_uplink_trace_needs_its_end_told():
    table = ROWS.rename(
        columns=lambda name: (
            name.translate(str.maketrans("rt", "tr")) if re.match("[rt]x", name) else name
        )
    )
    table = table.rename(
        columns={"theta_t": "theta_r", "theta_r": "theta_t", "phi_t": "phi_r", "phi_r": "phi_t"}
    )
    with pytest.raises(PilotlabError, match="Set `stations` to rx"):
        read(table)
    assert_has_the_clean_paths(found := read({"path": table, "stations": "rx"}))
    assert len(found.positions) == 39


def test_unknown_columns_are_refused_until_they_are_named():
    table = pd.DataFrame(
        {
            "n": ROWS.rx,
            "m": ROWS.tx,
            "ray": ROWS.path,
            "P": GAIN_DB,
            "Az": AZIMUTH,
            "El": 90 - ZENITH,
        }
    )
    columns = {}
    for example, more in [
        ("azimuth_deg", {"azimuth_deg": "Az", "elevation_deg": "El"}),
        ("point", {"point": "n"}),
        ("station", {"station": "m"}),
        ("gain", {"gain": "P"}),
    ]:
        with pytest.raises(PilotlabError, match=f"`columns`, as in {{{example}"):
            read({"path": table, "columns": columns})
        columns |= more
    assert_has_the_clean_paths(read({"path": table, "columns": columns}), delays=False)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (ROWS.drop(columns=["theta_t", "phi_t"]), "set `stations` to rx"),
        (ROWS.drop(columns=["theta_t", "theta_r"]), "not both of their angles"),
        (
            LINKS | {"path": ROWS.path, "power": GAIN_DB, "delay": ROWS.tau},
            "add up the linear powers",
        ),
        (LINKS | {"power": GAIN_DB, "delay": ROWS.tau}, "keep the sum of their linear powers"),
        (LINKS | {"power": GAIN_DB, "aod": AZIMUTH, "eod": np.abs(90 - ZENITH)}, "zenith_deg: eod"),
        (LINKS | {"power": -GAIN_DB, "aod": AZIMUTH, "zod": ZENITH}, "Set `unit`"),
        (LINKS | {"loss": GAIN_DB, "aod": AZIMUTH, "zod": ZENITH}, "0 dB or more"),
        (LINKS | {"gain": GAIN_DB, "aod": AZIMUTH, "zod": 90 - ZENITH}, "beyond straight up"),
        (pd.concat([ROWS.assign(tx_ant=n) for n in (0, 1)]), "several values of tx_ant"),
        (pd.concat([ROWS, ROWS]), "the same path twice"),
        (ROWS.assign(rx=ROWS.rx % 20, path=ROWS.index), "for one point"),
    ],
)
def test_a_table_that_is_not_whole_is_refused_with_its_remedy(table, cause):
    with pytest.raises(PilotlabError, match=cause):
        read(pd.DataFrame(table))


def joined_builders(axis, *names):
    return {name: np.stack([b[name] for b in BUILDERS], axis) for name in names or BUILDERS[0]}


OF_A_STATION = [{name: values[j] for name, values in BY_HAND.items()} for j in range(3)]
WIDENED = [
    {k: np.pad(v, ((0, 0), (0, j))) if v.shape == (40, 9) else v for k, v in builder.items()}
    for j, builder in enumerate(BUILDERS)
]
WITH_ANTENNAS = ("theta_t", "phi_t", "theta_r", "phi_r", "tau", "min_tau", "mask")
ARRAYS = {
    "Sionna 0.19": OLD_SIONNA,
    "over time": OLD_SIONNA | {"a": OLD_SIONNA["a"] * np.exp([0, 1j, 2j])},
    "no synthetic array": OLD_SIONNA
    | {k: OLD_SIONNA[k][:, :, None, :, None] for k in WITH_ANTENNAS},
    "absolute delays": OLD_SIONNA
    | {"tau": OLD_SIONNA["tau"] + OLD_SIONNA["min_tau"], "normalize_delays": False},
    "DeepMIMO": BY_HAND,
    "DeepMIMO, points first": BY_HAND
    | {k: v.swapaxes(0, 1) for k, v in BY_HAND.items() if "pos" not in k},
    "DeepMIMO, no positions": {k: v for k, v in BY_HAND.items() if "pos" not in k},
    "DeepMIMO, padded with 0": {k: np.nan_to_num(v) for k, v in BY_HAND.items()},
    "DeepMIMO, with a link's loss": BY_HAND | {"pathloss": np.full((3, 40), 100.0)},
    "DeepMIMO, at 10 W": BY_HAND | {"power": BY_HAND["power"] + 10, "tx_power_dbw": 10},
    "DeepMIMO, in groups": {f"bs{j}": part for j, part in enumerate(OF_A_STATION)},
    "QuaDRiGa, joined": joined_builders(2),
    "QuaDRiGa, joined first": joined_builders(0),
    "QuaDRiGa, joined in columns": joined_builders(2, "gain", "taus", "AoD", "EoD")
    | {"rx_positions": CLEAN["rx_positions"].T, "tx_position": CLEAN["tx_positions"].T},
    "other names": {
        "path_gain_db": BY_HAND["power"],
        "AoD_deg": BY_HAND["aod_az"],
        "ZoD_deg": BY_HAND["aod_el"],
        "delay_ns": BY_HAND["delay"] * 1e9,
        "ue_pos": CLEAN["rx_positions"],
        "bs_pos": CLEAN["tx_positions"],
    },
}


def save_hdf5(group, arrays):
    for name, values in arrays.items():
        if isinstance(values, dict):
            save_hdf5(group.create_group(name), values)
        else:
            group[name] = values


@pytest.mark.parametrize("form", ARRAYS)
@pytest.mark.parametrize("ending", ["mat", "h5"])
def test_arrays_of_paths(form, ending, here):
    savemat("paths.mat", ARRAYS[form])
    with h5py.File("paths.h5", "w") as file:
        save_hdf5(file, ARRAYS[form])
    assert_has_the_clean_paths(found := read(f"paths.{ending}"))
    if "no positions" not in form:
        np.testing.assert_allclose(found.station_positions, CLEAN["tx_positions"][:, :2], rtol=1e-6)


@pytest.mark.parametrize(
    "parts", [OF_A_STATION, BUILDERS, WIDENED], ids=["DeepMIMO", "QuaDRiGa", "widths"]
)
def test_a_file_a_struct_or_a_cell_for_each_station(parts, here):
    for j, part in enumerate(parts):
        np.savez(f"bs{5 * j}.npz", **part)
    savemat(
        "structs.mat",
        {"b": np.array([tuple(p.values()) for p in parts], [(k, "O") for k in parts[0]])},
    )
    savemat("cells.mat", {"b": np.array(parts)})
    for source in ("bs*.npz", "structs.mat", "cells.mat"):
        assert_has_the_clean_paths(read(source))
    np.testing.assert_allclose(read("bs0.npz").gains, read("bs*.npz").gains[:, :1])


@pytest.mark.parametrize("keys", [{"variable": "power"}, {"variable": "power", "unit": "gain_db"}])
def test_the_keys_that_an_earlier_refusal_asked_for_lead_to_the_paths(keys):
    assert_has_the_clean_paths(read({"path": BY_HAND, **keys}))


@pytest.mark.parametrize("points", ["rows", "columns"])
@pytest.mark.parametrize("stations", ["rows", "columns"])
def test_three_stations_may_be_rows_or_columns(points, stations):
    ends = {"rx_positions": points, "tx_positions": stations}
    found = read(CLEAN | {name: CLEAN[name].T for name, way in ends.items() if way == "columns"})
    np.testing.assert_array_equal(found.station_positions, CLEAN["tx_positions"][:, :2])


def without(arrays, *names):
    return {name: values for name, values in arrays.items() if name not in names}


@pytest.mark.parametrize(
    ("arrays", "keys", "cause"),
    [
        (without(joined_builders(2), "gain"), {}, "save the builder's gain"),
        (BY_HAND | {"power": BY_HAND["power"] - BY_HAND["power"][..., :1]}, {}, "0 dB or more"),
        (joined_builders(2), {"variable": "pow"}, "sum of 1 on every link"),
        (joined_builders(1, "gain", "taus", "AoD", "EoD"), {}, "with `axes`"),
        (joined_builders(2, "gain", "taus"), {}, "not both of their angles"),
        (without(BY_HAND, "aod_az", "aod_el"), {"variable": "power"}, "not both of their angles"),
        (without(BY_HAND, "aod_az", "aod_el", "aoa_az", "aoa_el"), {}, "not both of their angles"),
        (BY_HAND, {"variable": "power", "axes": "station,y,x"}, "from rx, tx and path"),
        (without(ARRAYS["other names"], "ue_pos", "bs_pos"), {}, "with `axes`"),
        (
            {f"{k}_bs{j}": v for j, p in enumerate(OF_A_STATION) for k, v in p.items()},
            {},
            "row for each path",
        ),
        ({"coeff": CLEAN["a"][None], "delay": CLEAN["tau"]}, {}, "QuaDRiGa channel"),
        ({"h": CLEAN["a"], "tau": CLEAN["tau"]}, {}, "axes: point,antenna,path"),
        (
            OLD_SIONNA | {k: OLD_SIONNA[k].repeat(2, 0) for k in (*WITH_ANTENNAS, "a")},
            {},
            "a batch",
        ),
    ],
)
def test_arrays_that_are_not_whole_are_never_taken_for_a_gain_map(arrays, keys, cause):
    with pytest.raises(PilotlabError, match=cause):
        read({"path": arrays, **keys})


def test_a_gain_map_with_a_delay_and_angles_for_each_link_stays_one(rng):
    gain = 10 ** rng.uniform(-12, -8, (3, 4, 5))
    extras = {name: rng.uniform(0, 90, gain.shape) for name in ("delay", "aod", "zod")}
    for keys, places in (
        ({"axes": "station,y,x"}, {}),
        ({}, {"x": np.arange(5), "y": np.arange(4)}),
    ):
        found = read({"path": {"gain": gain} | extras | places, **keys})
        np.testing.assert_allclose(found.gains, gain.reshape(3, -1).T)
    assert (
        read(ROWS[ROWS.path == 0][["rx", "tx"]].assign(gain=GAIN_DB, aod=AZIMUTH, zod=ZENITH)).paths
        is None
    )


def geographic(rays):
    """Near Munich, where a degree north is 111,192 m and a degree east is 74,434 m."""
    rays = rays.copy()
    for ray in rays:
        ray["CoordinateSystem"] = "Geographic"
        for end in ("TransmitterLocation", "ReceiverLocation"):
            x, y, z = ray[end].ravel()
            ray[end] = np.array([[48.14 + y / 111_192], [11.57 + x / 74_434], [z]])
    return rays


def test_matlabs_rays_joined_into_one_array_and_in_degrees_of_the_earth(here):
    rays = np.concatenate([link.ravel() for link in RAYS.ravel(order="F") if link.size])
    savemat("joined.mat", {"rays": rays}), savemat("earth.mat", {"rays": geographic(rays)})
    assert_has_the_clean_paths(flat := read("joined.mat"))
    assert_has_the_clean_paths(earth := read("earth.mat"))
    offsets = [found.positions - found.station_positions[0] for found in (flat, earth)]
    np.testing.assert_allclose(*offsets, atol=0.2)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_matlabs_rays_as_octave_saves_them(here):
    saves = "".join(f"save -{form} {form}.mat rays;" for form in ("text", "binary", "v7"))
    subprocess.run(["octave", "--eval", f"load {FOLDER}/matlab_rays.mat; {saves}"], check=True)
    for form in ("text", "binary", "v7"):
        assert_has_the_clean_paths(read(f"{form}.mat"))


def test_insites_older_files_and_several_sets_of_receivers(here):
    for file in (FOLDER / "insite").iterdir():
        text = re.sub(r"^(\d+ \d+ \S+) \S+((?: \S+){5})$", r"\1\2", file.read_text(), flags=re.M)
        head, rest = re.split(r"^40\n", text.replace("e-07", "0E-07"), maxsplit=1, flags=re.M)
        receivers = re.split(r"^\d+(?= \d+$)", rest, flags=re.M)[1:]
        for number, some in ((2, receivers[:25]), (10, receivers[25:]), (1, receivers[:3])):
            lines = "".join(f"{n}{lines}" for n, lines in enumerate(some, start=1))
            Path(file.name.replace("r002", f"r{number:03}")).write_text(
                f"{head}{len(some)}\n{lines}"
            )
    assert_has_the_clean_paths(read("*.p2m"))
    assert_has_the_clean_paths(read(str(here)))
    victim = next(here.glob("*.r002.p2m"))
    victim.write_text(victim.read_text()[:5000])
    with pytest.raises(PilotlabError, match=f"{victim.name} is cut short"):
        read("*.p2m")


def test_deepmimo_3_in_several_files_with_doppler_and_without_tx_loc(here):
    folder = Path(shutil.copytree(FOLDER / "deepmimo_v3", "city"))
    for file in [*folder.glob("*_UE_*")]:
        data = loadmat(file)
        for user in data["channels"].flat:
            user["p"][0, 0] = np.pad(user["p"][0, 0], ((0, 2), (0, 0)))
        for first, end in ((0, 5), (5, 39), (39, 40)):
            part = {
                "channels": data["channels"][:, first:end],
                "rx_locs": data["rx_locs"][first:end],
            }
            savemat(folder / file.name.replace("0-40", f"{first}-{end}"), part)
        file.unlink()
    assert_has_the_clean_paths(found := read("city"))
    np.testing.assert_allclose(found.station_positions, CLEAN["tx_positions"][:, :2])
    with pytest.raises(PilotlabError, match="Give its whole folder"):
        read("city/BS1_UE_0-5.mat")
    (folder / "BS2_UE_5-39.mat").unlink()
    with pytest.raises(PilotlabError, match="A file is missing"):
        read("city")


def test_the_transmit_power_of_deepmimos_matlab_converter_is_no_gain(here):
    folder = Path(shutil.copytree(FOLDER / "deepmimo_v4_sets", "city"))
    for file in folder.glob("power_*"):
        np.savez(file, power=np.load(file)["power"] + 13)
    parameters = json.loads((folder / "params.json").read_text())
    parameters["rt_params"]["tx_power_dbw"] = 13
    (folder / "params.json").write_text(json.dumps(parameters))
    assert_has_the_clean_paths(read("city"))
    with pytest.raises(PilotlabError, match="Give its whole folder"):
        read("city/power_*_r001.npz")
