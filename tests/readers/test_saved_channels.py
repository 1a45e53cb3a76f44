"""Channels in the layouts of Sionna, DeepMIMO, QuaDRiGa, MATLAB and measurements."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray

import pilotlab
from given import LEVELS, made_up
from pilotlab.config.arguments import split_network

FOLDER = Path(__file__).parents[1] / "data/saved-channels"
CASES = json.loads((FOLDER / "cases.json").read_text())
H = made_up(12, 3, 4, 6)  # (point, station, antenna, sample)
SIONNA = "batch,rx,rx_ant,tx,tx_ant,symbol,subcarrier"

pytestmark = pytest.mark.filterwarnings("ignore:The gain map")


def read(source, network=None, **keys):
    return split_network({"gain_map": {"path": source, **keys}} | (network or {}))[1]


def holds(gain_map, channels):
    found = gain_map.channels.samples.transpose(0, 2, 3, 1)
    return found.shape == channels.shape and np.allclose(found, channels, rtol=1e-5, atol=0)


def offered(source, **keys):
    """Return the map that each line of a refusal gives."""
    with pytest.raises(pilotlab.PilotlabError, match="Set `axes`") as refusal:
        read(source, **keys)
    return [read(source, axes=line) for line in re.findall(r"axes: (\S+)", str(refusal.value))]


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["gain_map"].values()))
def test_a_saved_file_is_right_or_refused_with_a_line_that_makes_it_so(case):
    keys, clean = dict(case["gain_map"]), np.load(FOLDER / case["clean"])
    path = FOLDER / keys.pop("path")
    if case["expect"] == "right":
        assert holds(found := read(path, **keys), clean["channels"])
        assert found.channels.rows == (clean["array"][0] if "array" in clean else None)
    else:
        assert sum(holds(found, clean["channels"]) for found in offered(path, **keys)) == 1


def with_second_antenna(values, axis):
    return np.stack([values, 3j * values[::-1]], axis)


DOWNLINK = H[None, :, None, :, :, None]
UPLINK = H.transpose(1, 2, 0, 3)[None, :, :, :, None, None]
LAYOUTS = [
    (SIONNA, DOWNLINK, H),
    (SIONNA, UPLINK, H),
    (SIONNA, DOWNLINK.reshape(1, 12, 1, 3, 4, 2, 3), H),
    (SIONNA, DOWNLINK.swapaxes(0, 1), H),
    ("batch_size,num_rx,num_rx_ant,num_tx,num_tx_ant,num_ofdm_symbols,fft_size", UPLINK, H),
    ("rx,rx_ant,tx,tx_ant,num_paths,num_time_steps", DOWNLINK[0].mT, H.sum(3, keepdims=True)),
    ("point,rx_ant,antenna,subcarrier", with_second_antenna(H[:, 0], 1), H[:, :1]),
    ("user_antenna,antenna,subcarrier,station,user", H.transpose(2, 3, 1, 0)[None], H),
    ("station,y,x,antenna,sample", H.swapaxes(0, 1).reshape(3, 4, 3, 4, 6), H),
    ("point,polarisation,station,antenna,sample", H[:, None], H),
    ("iq,point,station,antenna,sample", np.array([H.real, H.imag]), H),
    ("point,antenna", H[:, 0, :, 0], H[:, :1, :, :1]),
    ("point,ap,subcarrier", H[:, :, 0], H[:, :, :1]),
    ("point,station,column,row,sample", H.reshape(12, 3, 2, 2, 6), H),
]


@pytest.mark.parametrize(("axes", "saved", "clean"), LAYOUTS, ids=[row[0] for row in LAYOUTS])
def test_names_say_all_that_is_ordinary_in_any_order(axes, saved, clean):
    named = xarray.DataArray(saved, dims=axes.split(","))
    assert holds(read(saved, axes=axes), clean)
    assert holds(read({"csi": saved, "snr": np.ones((2, 7))}, axes=axes), clean)
    assert holds(read(named.to_dataset(name="H")), clean)
    assert holds(read(named.T), clean)


@pytest.mark.parametrize(
    ("saved", "keys", "clean"),
    [
        (H, {}, H),
        ({"H": H.T}, {}, H),
        ({"H_re": H[:, 0].real, "H_im": H[:, 0].imag}, {}, H[:, :1]),
        ({"csi": np.stack([H.real, H.imag], -1)}, {}, H),
        ({"h_freq": UPLINK}, {}, H),
        ({"H": H[:, 0].transpose(1, 2, 0)[None]}, {}, H[:, :1]),
        (with_second_antenna(H, 1)[None, ..., None, :], {"axes": SIONNA}, H),
        (DOWNLINK.reshape(2, 6, 1, 3, 4, 1, 6), {"axes": SIONNA}, H),
        ({"channels": np.load(FOLDER / "measured_one_array.npy")}, {}, "clean_one.npz"),
    ],
)
def test_what_has_several_readings_is_refused_with_the_right_one_among_them(saved, keys, clean):
    clean = np.load(FOLDER / clean)["channels"] if isinstance(clean, str) else clean
    assert any(holds(found, clean) for found in offered(saved, **keys))


def test_a_cell_free_file_may_have_fewer_points_than_access_points():
    network = LEVELS | {"service": "cell_free", "pilot_length": 2}
    network["gain_map"] = FOLDER / "clean_cell_free.npz"
    gain_map = read(network["gain_map"], {"service": "cell_free"})
    assert gain_map.gains.shape == (6, 16)
    rates = pilotlab.simulate("dft", "mr", 4, network=network, drops=2, bound="none").rate
    assert rates.shape == (2, 1, 4)
    assert rates.min() > 0


@pytest.mark.parametrize("as_table", [False, True])
def test_the_shorter_axis_of_a_cell_free_map_is_not_taken_for_its_stations(as_table, here):
    source = gains = np.random.default_rng(1).uniform(1e-9, 1e-8, (6, 16))
    if as_table:
        np.savetxt(source := "gains.csv", gains, delimiter=",")
    with pytest.raises(pilotlab.PilotlabError, match="station,point or point,station"):
        read(source, {"service": "cell_free"})
    for found in (
        read(source, {"service": "cell_free"}, axes="point,station"),
        read(source, {"service": "cell_free", "cells": 16}),
    ):
        np.testing.assert_allclose(found.gains, gains)
