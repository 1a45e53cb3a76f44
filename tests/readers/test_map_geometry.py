"""Positions and bearings in any order give the right bearings, or none."""

from itertools import permutations

import numpy as np
import pytest
import xarray
from scipy.io import savemat

import pilotlab
from pilotlab.model.locations import ROOT
from saved_maps import (
    BEARINGS,
    CLEAN,
    DB,
    GRID,
    SITES,
    STATION_X,
    STATION_Y,
    X,
    Y,
    assert_is_the_map,
    read,
)

XS, YS = np.unique(X), np.unique(Y)
SQUARE = np.arange(120).reshape(10, 12)[:, :10]
ON_GRIDS = pytest.mark.parametrize(
    "points", [np.arange(120).reshape(10, 12), SQUARE], ids=["oblong", "square"]
)


def assert_right(found, points):
    assert_is_the_map(found, True, True, DB[:, points.ravel()], BEARINGS[:, points.ravel()])


@ON_GRIDS
@pytest.mark.parametrize("grid_order", ["C", "F", None])
@pytest.mark.parametrize("position_order", ["C", "F", "grid", "axes"])
def test_gains_and_positions_may_be_flat_or_grids(points, grid_order, position_order):
    order = points.ravel(grid_order) if grid_order else points
    if position_order in ("C", "F"):
        x, y = (values[points].ravel(position_order) for values in (X, Y))
    else:
        x, y = (v[points] if position_order == "grid" else np.unique(v[points]) for v in (X, Y))
    found = read({"gain": DB[:, order], "x": x, "y": y, **SITES})
    if {grid_order, position_order} == {"C", "F"}:  # both are flat, so nothing says how to mend it
        assert "do not fall with distance" in found.bearing_doubt
    else:
        assert_right(found, order)


@ON_GRIDS
def test_a_grid_may_have_x_along_its_rows(points):
    found = read({"gain": DB[:, points.T], "x": XS[: points.shape[1]], "y": YS, **SITES})
    assert_right(found, points.T)


@ON_GRIDS
@pytest.mark.parametrize("evidence", ["positions", "cell"])
def test_flat_weights_follow_matlabs_order_too(points, evidence, tmp_path):
    flat, cell = points.ravel("F"), np.nan_to_num(DB, nan=-999).argmax(axis=0)
    arrays = {"gain": DB[:, points], "weight": 1 + X[flat]}
    savemat(tmp_path / "bare.mat", arrays)
    with pytest.raises(pilotlab.PilotlabError, match="rows or its columns"):
        read(tmp_path / "bare.mat")
    more = (
        {"x": X[flat], "y": Y[flat], **SITES} if evidence == "positions" else {"cell": cell[flat]}
    )
    savemat(tmp_path / "a.mat", arrays | more)
    found = read(tmp_path / "a.mat")
    assert np.array_equal(found.weight, (1 + X[points.ravel()]) * (found.cell >= 0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gain": GRID[:, ::-1], "x": XS, "y": YS}, "with y reversed"),
        ({"x": Y, "y": X}, "with x and y exchanged"),
        ({"gain": DB[[1, 2, 0]]}, "with the stations in another order"),
        ({"x": np.random.default_rng(0).permutation(X), "y": Y[::-1]}, "do not fall with distance"),
        ({"station_x": STATION_X + 690_000}, "another origin or unit"),
        ({"bearing_deg": 90 - np.degrees(BEARINGS)}, "as a compass"),
    ],
)
@pytest.mark.filterwarnings("ignore:The gain map")
def test_positions_that_the_gains_contradict_serve_only_rayleigh_fading(changes, message):
    network = {"gain_map": CLEAN | changes, "uplink_snr_db": 100, "downlink_snr_db": 100}
    with pytest.warns(match=message):
        pilotlab.simulate(drops=2, network=network)
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.simulate(drops=2, network=network | {"fading": "local_scattering"})


def test_stations_in_the_wrong_places_get_a_notice():
    found = read(CLEAN | {"station_x": [280, 0, 0], "station_y": [230, 230, 0]})
    assert found.has_bearings
    assert "Check its positions" in found.notices[-1]


def test_a_real_city_and_random_gains_raise_no_doubt(rng):
    city = np.load(ROOT / "config/examples/munich_path_gain.npy")
    y, x = np.indices(city.shape[1:]).reshape(2, -1)
    peaks = city.reshape(7, -1).argmax(axis=1)
    sites = {
        "station_x": x[peaks] + rng.normal(0, 3, 7),
        "station_y": y[peaks] + rng.normal(0, 3, 7),
    }
    assert read({"gain": city, "x": x, "y": y, **sites}).has_bearings
    assert "y reversed" in read({"gain": city[:, ::-1], "x": x, "y": y, **sites}).bearing_doubt
    for points in (6, 12, 40, 120) * 10:
        made_up = {"gain": rng.random((3, points)), "x": X[:points], "y": rng.random(points) * 200}
        assert read(made_up | SITES).has_bearings


@pytest.mark.parametrize("longitude", [11.5, 179.999])
def test_latitudes_and_longitudes_keep_bearings_and_distances(longitude):
    def degrees(x, y):  # at 60° north, a degree is 55,800 m east and 111,412 m north
        return 60 + y / 111_412, (longitude + x / 55_800 + 180) % 360 - 180

    names = ("Latitude", "Longitude", "tx_lat", "tx_lng")
    found = read(
        {"gain": DB} | dict(zip(names, (*degrees(X, Y), *degrees(*SITES.values())), strict=True))
    )
    assert_is_the_map(found, bearings=True)
    np.testing.assert_allclose(np.ptp(found.positions, axis=0), [275, 225], rtol=1e-3)


@pytest.mark.parametrize("on_a_mesh", [False, True])
def test_sionnas_names(on_a_mesh):
    centres, gain = np.c_[X, Y, 0 * X], np.nan_to_num(10 ** (DB / 10))
    if not on_a_mesh:
        centres, gain = centres.reshape(10, 12, 3), gain.reshape(3, 10, 12)
    arrays = {
        "path_gain": gain,
        "rss": 2 * gain,
        "cell_centers": centres.T if on_a_mesh else centres,
    }
    found = read(arrays | {"tx_positions": np.c_[STATION_X, STATION_Y, [25] * 3][..., None]})
    assert_is_the_map(found, bearings=True)


@pytest.mark.parametrize("name", ["bearing_deg", "bearing_rad", "bearing"])
@pytest.mark.parametrize("others", [{"gain": DB}, CLEAN], ids=["alone", "with positions"])
@pytest.mark.parametrize("radians", [BEARINGS, BEARINGS % (2 * np.pi)], ids=["±π", "0 to 2π"])
def test_radians_are_recognised(name, others, radians):
    assert_is_the_map(read(others | {name: radians}), bearings=True)


def test_small_bearings_need_their_unit_told():
    arrays = {"gain": DB, "bearing_deg": BEARINGS / 3}
    assert "{bearing_rad: NAME}" in read(arrays).bearing_doubt
    for key, radians in (("bearing_rad", BEARINGS / 3), ("bearing_deg", np.radians(BEARINGS / 3))):
        found = read({"path": arrays, "columns": {key: "bearing_deg"}})
        assert_is_the_map(found, bearings=True, radians=radians)


@ON_GRIDS
@pytest.mark.parametrize("axes", [*permutations(range(3)), "C", "F"])
@pytest.mark.parametrize("has_positions", [False, True])
def test_bearings_may_have_other_axes_than_the_gains(points, axes, has_positions):
    degrees = np.degrees(BEARINGS)
    turned = (
        degrees[:, points.ravel(axes)] if axes in ("C", "F") else degrees[:, points].transpose(axes)
    )
    positions = {"x": X[points], "y": Y[points], **SITES} if has_positions else {}
    assert_right(read({"gain": DB[:, points], "bearing_deg": turned} | positions), points)


def test_named_axes_of_bearings_count_first():
    degrees = np.degrees(BEARINGS)[:, SQUARE].T
    source = xarray.Dataset(
        {"gain": (("tx", "y", "x"), DB[:, SQUARE]), "bearing_deg": (("x", "y", "bs"), degrees)}
    )
    assert_right(read(source), SQUARE)


def test_a_tie_between_stations_does_not_go_by_their_numbers():
    coarse = np.round(DB / 6) * 6
    cell = read(coarse).cell
    assert "strongest stations are equal" in read(coarse).notices[-1]
    for order in map(np.array, permutations(range(3))):
        assert np.array_equal(order[read(coarse[order]).cell][cell >= 0], cell[cell >= 0])
