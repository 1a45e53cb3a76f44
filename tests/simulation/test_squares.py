import numpy as np
import pytest
from scipy import stats

import pilotlab
from cases import placed
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.deployment.layouts import deploy

SQUARES = {"layout": "square", "radius_m": 50, "radius_to": "edge", "pathloss_exponent": 3}


def literal_distances(size, users):
    """From each station (rows), each axis wrapped by itself. Stations are 100 m apart."""
    y, x = 100 * np.indices((size, size)).reshape(2, -1, 1)
    side = 100 * size
    return np.hypot(
        *((gap + side / 2) % side - side / 2 for gap in (users.real - x, users.imag - y))
    )


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_gains_follow_the_nearest_image(size):
    torus = deploy(Network(cells=size**2, **SQUARES))
    offsets = torus.scatter(streams := Streams(1, 1, np.arange(1)), size**2, 200)
    users = torus.corner_radius_m * (torus.tiling.stations[:, None] + offsets).ravel()
    gains = torus.links(streams, offsets).gains[0]
    np.testing.assert_allclose(gains, literal_distances(size, users) ** -3.0, rtol=1e-9)


@pytest.mark.parametrize(("radius_to", "half_side"), [("edge", 50), ("corner", 50 / np.sqrt(2))])
def test_users_fill_the_square(radius_to, half_side):
    torus = deploy(Network(cells=1, **SQUARES | {"radius_to": radius_to}))
    points = torus.corner_radius_m * torus.scatter(Streams(1, 1, np.arange(20_000)), 1).ravel()
    for values in (points.real, points.imag):
        assert stats.kstest(values, stats.uniform(-half_side, 2 * half_side).cdf).pvalue > 0.01


def test_redrawn_shadowing_is_that_of_the_literal_rule(rng):
    torus = deploy(Network(cells=4, shadowing_db=10, association="redraw", **SQUARES))
    ours, lines = placed(torus, 8, 500)[:2]
    assert np.array_equal(ours[:100], placed(torus, 8, 100).gains)  # whatever the batches
    assert (ours.argmax(axis=1) == np.arange(4).repeat(8)).all()
    own_lines = lines[:, 1, 8:16].copy()
    assert np.abs(own_lines.view(float)).max() <= 50  # users stay in their cell

    theirs = []
    for distances in literal_distances(2, 100 + rng.uniform(-50, 50, (4000, 2)) @ [1, 1j]).T:
        while (gains := distances**-3.0 * 10 ** rng.normal(size=4)).argmax() != 1:
            pass
        theirs.append(gains)
    for station, expected in enumerate(np.transpose(theirs)):
        assert stats.ks_2samp(ours[:, station, 8:16].ravel(), expected).pvalue > 0.005


def test_a_count_that_is_no_square_is_refused():
    with pytest.raises(pilotlab.PilotlabError, match="try 4 or 9"):
        pilotlab.simulate("orthogonal", network={"layout": "square"})
