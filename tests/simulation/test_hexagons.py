import numpy as np
import pytest
from scipy import stats

import literal
from cases import placed
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.deployment.hexagons import hexagons
from pilotlab.simulation.deployment.layouts import deploy

TURNS = np.exp(1j * np.pi / 3 * np.arange(6))


def torus_distance(cells, difference):
    """By brute force over 81 images."""
    a, b = hexagons(cells).images[1:3]
    images = (a * np.arange(-4, 5)[:, None] + b * np.arange(-4, 5)).ravel()
    return np.abs(difference[..., None] + images).min(axis=-1)


@pytest.mark.parametrize("cells", [1, 3, 4, 7, 12, 13, 19, 37, 49])
def test_a_cluster_tiles_the_plane(cells, rng):
    layout = hexagons(cells)
    assert len(layout.stations) == cells
    assert np.abs(layout.images[1:]) == pytest.approx(np.sqrt(3 * cells))
    # Every point of the plane is in exactly one cell, and all cells have the same area.
    points = (
        rng.uniform(-3, 3, 2000) * layout.images[1] / 3
        + rng.uniform(-1, 1, 2000) * layout.images[2]
    )
    assert torus_distance(cells, points[:, None] - layout.stations).min(axis=1).max() <= 1
    apart = torus_distance(cells, layout.stations[:, None] - layout.stations)
    assert (apart + 2 * np.eye(cells)).min() >= np.sqrt(3) - 1e-9


@pytest.mark.parametrize("cells", [1, 3, 4, 7, 12, 19])
def test_gains_follow_the_nearest_image(cells):
    network = Network(cells=cells, radius_m=40, pathloss_exponent=3, pathloss_intercept_db=20)
    offsets = deploy(network).scatter(streams := Streams(1, 2, np.arange(30)), cells, 2)
    stations = hexagons(cells).stations
    users = (stations[:, None] + offsets).reshape(30, 1, -1)
    expected = 0.01 * (40 * torus_distance(cells, users - stations[:, None])) ** -3.0
    np.testing.assert_allclose(deploy(network).links(streams, offsets).gains, expected, rtol=1e-9)


def test_gains_have_the_distribution_of_the_literal_layout(rng):
    network = Network()
    ours = placed(deploy(network), 1, 3000).gains
    theirs = np.array([literal.seven_cell_gains(rng, 1, 10, 2.5) for _ in range(3000)])
    for station, user in [(0, 0), (0, 1), (2, 5), (6, 3)]:
        assert stats.ks_2samp(ours[:, station, user], theirs[:, station, user]).pvalue > 1e-3


def test_users_are_uniform_in_the_hexagon_outside_the_least_distance():
    offsets = deploy(Network(min_distance_m=4)).scatter(Streams(1, 1, np.arange(20_000)), 7).ravel()
    assert np.abs(offsets).min() >= 0.4
    assert (offsets[:, None] * TURNS).real.max() <= np.sqrt(3) / 2 + 1e-12
    ring = np.pi * (0.8**2 - 0.4**2) / (3 * np.sqrt(3) / 2 - np.pi * 0.4**2)
    assert (np.abs(offsets) < 0.8).mean() == pytest.approx(ring, abs=0.004)
    assert abs(offsets.mean()) < 0.006


def test_the_inner_radius_reaches_the_edge():
    assert deploy(Network(radius_to="edge")).corner_radius_m * np.cos(np.pi / 6) == pytest.approx(
        10
    )


def test_shadowed_users_are_those_that_a_station_would_win(rng):
    network = Network(shadowing_db=8, pathloss_exponent=3.5)
    ours = placed(deploy(network), 1, 4000).gains
    assert (ours.argmax(axis=1) == np.arange(7)).all()
    # Literally: users all over the torus, of whom we keep those that station 2 wins.
    anywhere = np.hstack([literal.seven_cell_gains(rng, 10, 10, 3.5) for _ in range(400)])
    anywhere *= 10 ** (0.8 * rng.normal(size=anywhere.shape))
    won = anywhere[:, anywhere.argmax(axis=0) == 2]
    for station in range(7):
        assert stats.ks_2samp(ours[:, station, 2], won[station]).pvalue > 1e-3
    ratios = ours[:, 0, 2] / ours[:, 1, 2], won[0] / won[1]
    assert stats.ks_2samp(*ratios).pvalue > 1e-3
