"""A call reads a network just as a config does."""

import numpy as np
import pytest

import pilotlab
from given import made_up

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_simulate(network):
    return pilotlab.simulate("dft", "mr", 2, drops=5, network=network).rate.values.mean()


def by_compare(network, **keys):
    entry = {"scheme": "mr", "codebooks": "dft"}
    return pilotlab.compare(entry, users=2, drops=5, cores=1, network=network, **keys)[
        "mean"
    ].values


@pytest.mark.parametrize("mean_rate", [by_simulate, by_compare])
def test_axes_beside_channels_are_read_as_they_are_beside_a_path(mean_rate, here):
    channels = made_up(points=12, stations=3, antennas=4, samples=6)
    np.savez("channels.npz", channels=channels)
    found = {}
    for axes in ("point,station,antenna,sample", "point,station,sample,antenna"):
        found[axes] = mean_rate({"gain_map": {"channels": channels, "axes": axes}})
        from_file = mean_rate({"gain_map": {"path": "channels.npz", "axes": axes}})
        assert found[axes] == pytest.approx(from_file)
    assert np.ptp([*found.values()]) > 0.02


@pytest.mark.parametrize("mean_rate", [by_simulate, by_compare])
def test_a_unit_beside_gains_is_honoured(mean_rate):
    gains = (abs(made_up().astype(complex)) ** 2).mean(axis=(2, 3)) ** 0.02
    losses = -10 * np.log10(gains)  # from 0 to 1, as linear gains would be
    assert 0 < losses.min() < losses.max() < 1
    linear = mean_rate({"gain_map": {"gain": gains, "unit": "linear"}})
    assert mean_rate({"gain_map": {"gain": losses, "unit": "loss_db"}}) == pytest.approx(linear)


@pytest.mark.parametrize("none", [None, "none"])
def test_a_named_network_can_leave_the_map_out(none):
    city = {"gain_map": {"channels": made_up(), "array": (1, 4)}}
    both = by_compare(city, networks={"city": {}, "hexagons": {"gain_map": none}})
    np.testing.assert_allclose(both, [by_simulate(city), by_simulate({})])
