"""Given channels, as people save them."""

import itertools
import json

import h5py
import numpy as np
import pytest
import scipy.io
import xarray

import pilotlab
from given import FOLDER, made_up
from pilotlab.cli.commands import main
from pilotlab.config import map_cache
from pilotlab.config.arguments import split_network
from pilotlab.readers.maps.hints import MapHints

UMI = dict(np.load(FOLDER / "umi.npz"))
H = made_up()
AXES = ("point", "station", "antenna", "sample")


def read(source, **keys):
    return split_network({"gain_map": {"path": source, **keys}})[1]


def assert_holds(gain_map, channels):
    np.testing.assert_array_equal(gain_map.channels.samples, channels.transpose(0, 3, 1, 2))
    np.testing.assert_allclose(gain_map.gains, (abs(channels) ** 2).mean(axis=(2, 3)), rtol=1e-6)
    assert gain_map.digest == read({"channels": channels}).digest


def in_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def in_matlab_73(path, channels):
    with h5py.File(path, "w") as file:
        record = np.rec.fromarrays([channels.real.T, channels.imag.T], names="real,imag")
        file["channels"] = record
        file["channels"].attrs["MATLAB_class"] = np.bytes_("single")


SAVED = {
    "fortran.npz": lambda path: np.savez(path, channels=np.asfortranarray(H, dtype=">c16")),
    "a.npz": lambda path: np.savez_compressed(path, Channels=H.astype(complex), seed=3),
    "pair.npz": lambda path: np.savez(path, channels_real=H.real, channels_imag=H.imag),
    "a.mat": lambda path: scipy.io.savemat(path, {"channels": H}),
    "struct.mat": lambda path: scipy.io.savemat(path, {"data": {"channels": H, "array": [2, 2]}}),
    "v73.mat": lambda path: in_matlab_73(path, H),
    "a.h5": lambda path: in_hdf5(path, channels=H),
    "a.nc": lambda path: xarray.Dataset({"channels": (AXES[::-1], H.T)}).to_netcdf(
        path, auto_complex=True
    ),
    "parts.nc": lambda path: xarray.Dataset(
        {"channels": (("complex", *AXES), [H.real, H.imag])}
    ).to_netcdf(path),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_same_channels(name, here):
    SAVED[name](name)
    assert_holds(read(name), H)
    for _ in range(2):  # parsed, and then as the workflow keeps it
        assert_holds(map_cache.prepare((name,), MapHints())[0], H)


def test_memory_gives_them_too_and_keeps_the_users_objects():
    given = {"channels": H.copy(), "array": (2, 2)}
    assert_holds(read(given), H)
    assert (read(given).channels.rows, [*given]) == (2, ["channels", "array"])
    assert_holds(read(H, axes=AXES), H)
    assert_holds(read({"H": H, "other": 2 * H}, variable="other", axes=AXES), 2 * H)
    assert_holds(read({"channels": H[..., 0]}), H[..., :1])
    assert_holds(read(xarray.DataArray(H.T, dims=("realisation", "ant", "bs", "ue"))), H)
    assert_holds(read(H[None, :, None], axes=",".join(AXES)), H)


@pytest.mark.parametrize("order", [*itertools.permutations(range(4))], ids=str)
def test_axes_in_any_order_are_read_right_or_refused(order):
    """In this file, stations and samples are equally many."""
    source = UMI | {"channels": UMI["channels"].transpose(order)}
    right = read(UMI).digest
    assert read(source, axes=[AXES[n] for n in order]).digest == right
    if order == (0, 1, 2, 3):
        assert not read(source).notices
    else:
        with pytest.raises(pilotlab.PilotlabError, match="Set `axes` to the file's order"):
            read(source)


def test_all_that_a_map_offers_applies():
    cell, weight = np.arange(9) // 3, np.arange(9.0)
    found = read({"channels": H, "cell": cell, "weight": weight, "frequency_hz": 28e9})
    assert (found.cell.tolist(), found.weight.tolist()) == (cell.tolist(), weight.tolist())
    assert found.frequency_hz == 28e9
    np.testing.assert_array_equal(read(UMI).station_positions, UMI["stations"][:, :2])


def test_a_map_that_also_has_gains_is_read_as_before():
    found = read({"gain": np.full((3, 9), 0.1) + np.eye(3, 9) / 2, "channels": H})
    assert found.channels is None
    assert "Passed over its channels" in " ".join(found.notices)


def with_value(value, *place):
    changed = H.copy()
    changed[place] = value
    return changed


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ({"channels": with_value(np.nan, 4, 1, 0, 0)}, {}, "not finite, from station 1 to point 4"),
        ({"channels": with_value(0, 2, ..., 3)}, {}, "only zeros in sample 3 of point 2"),
        ({"channels": abs(H)}, {}, "real numbers for its channels"),
        ({"channels": 0 * H}, {}, "no link at all"),
        ({"channels": H[:0]}, {}, "none at all"),
        ({"channels": H, "array": [3, 3]}, {}, "`array` is 3×3"),
        ({"channels": H, "array": [2.5, 2]}, {}, "not two whole numbers"),
        ({"channels": H[:2]}, {}, "a station without a point"),
        ({"channels": H, "tau": abs(H[:, :, 0])}, {}, "the last axis has paths"),
        ({"up": H, "down": H}, {}, "Choose with `variable`"),
        (H, {"axes": "point,station,antenna,mpc"}, "the name of axis 4 is not known"),
        (H, {"axes": "sample,station,antenna,subcarrier"}, "no axis has the points"),
        (H, {"axes": "point,station,antenna,part"}, "two real numbers"),
        ({"H": H, "array": [5, 4]}, {"axes": "point,station,row,column"}, "`array` is 5×4"),
        ({"channels": np.stack([H, H])}, {}, "nothing says what their axes are"),
        ({"channels_re": H.real, "channels_im": H.imag[1:]}, {}, "an imaginary part of 8×3×4×5"),
        (H, {"axes": "point,station,antenna"}, "too many or too few"),
        ({"channels": H}, {"unit": "gain_db"}, "leave `unit` out"),
        (np.broadcast_to(H[:1], (5_000_000, 3, 4, 5)), {}, "The limit is 250,000,000"),
    ],
)
def test_damaged_ambiguous_or_oversized_channels_are_refused(source, keys, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        read(source, **keys)


def test_a_truncated_file_is_refused(here):
    (here / "cut.npz").write_bytes((FOLDER / "umi.npz").read_bytes()[:300_000])
    with pytest.raises(pilotlab.PilotlabError, match=r"cut\.npz cannot be read"):
        read("cut.npz")


def test_inspect_says_what_it_understood(capsys):
    main(["inspect", "--map", str(FOLDER / "umi.npz")])
    text = capsys.readouterr().out
    assert "32, 4 rows of 8" in text
    assert "4, too few for moments (20) or covariances (32)" in text
    main(["inspect", "--map", str(FOLDER / "umi.npz"), "--json"])
    facts = json.loads(capsys.readouterr().out)
    assert facts["channels"] == {"antennas": 32, "rows": 4, "samples": 4}
