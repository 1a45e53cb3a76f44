"""`pilotlab.estimate` on an OFDM slot."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray

import pilotlab
from literal import gaussian
from literal_grid import covariance, joint_filters, places
from pilotlab.simulation.estimation import joint

SIONNA = np.load(Path(__file__).parents[1] / "data/grid/sionna_block.npz")
SLOT = SIONNA["received"], SIONNA["pilots"], float(SIONNA["noise"])
GRID = {"pilot_symbols": SIONNA["pilot_symbols"]}
MOVING = {"delay_spread_s": 3e-7, "speed_kmh": 60}
WAYS = [
    {"estimator": "ls", "interpolation": "nearest"},
    {"estimator": "ls"},
    {"interpolation": "linear"},
    {},
    {"correlation": "learned"},
    {"correlation": "learned", "interpolation": "linear"},
]


def noise_slot(rng, *shape):
    return gaussian(rng, np.prod(shape), 1).reshape(shape)


@pytest.mark.parametrize("name", ["nearest", "linear"])
def test_least_squares_gives_sionnas_estimates(name):
    found = pilotlab.estimate(*SLOT, estimator="ls", interpolation=name, grid=GRID).channel
    assert found.dims == ("code", "symbol", "subcarrier", "antenna")
    np.testing.assert_allclose(found, SIONNA[name], atol=1e-5)


def test_joint_has_less_error_than_sionnas_least_squares():
    found = pilotlab.estimate(*SLOT, grid=GRID | MOVING | {"speed_kmh": 36}).channel.values
    ours, theirs = (np.linalg.norm(h - SIONNA["channel"]) for h in (found, SIONNA["linear"]))
    assert ours < 0.8 * theirs


@pytest.mark.parametrize(("comb", "symbols"), [(1, 4), (2, 3), (2, 24)])
def test_joint_is_the_formula(comb, symbols, rng):
    received, codes = noise_slot(rng, 6, 24, 2), gaussian(rng, symbols, 3)
    grid = {"pilot_symbols": [1, 4], "comb": comb} | MOVING
    found = pilotlab.estimate(received, codes, 0.1, grid=grid)
    at_pilots = places([1, 4], range(0, 24, comb))
    links = [lambda a, b, g=g: g * covariance(a, b, 3e-7, 60) for g in found.gain.values]
    filters = joint_filters(places(range(6), range(24)), at_pilots, codes, links, 0.1)
    expected = filters @ received[*at_pilots.T]
    np.testing.assert_allclose(found.channel.values.reshape(3, -1, 2), expected, atol=1e-8)


@pytest.mark.slow
def test_windows_cost_next_to_nothing_beside_the_whole_band(rng, monkeypatch):
    band = places([0], range(1200))
    powers, modes = np.linalg.eigh(covariance(band, band, 3e-7, 0))
    channels = modes * np.sqrt(powers.clip(0)) @ noise_slot(rng, 4, 1200, 8)
    received = channels[np.arange(1200) % 4, np.arange(1200)] + 0.3 * noise_slot(rng, 1200, 8)
    estimate = partial(pilotlab.estimate, received[None], np.eye(4), 0.09, grid=MOVING)
    errors = []
    for most in (joint.MOST_PLACES, 1200):
        monkeypatch.setattr(joint, "MOST_PLACES", most)
        errors.append(np.linalg.norm(estimate().channel.values[:, 0] - channels) ** 2)
    assert 1 < errors[0] / errors[1] < 1.02


@pytest.mark.parametrize("way", WAYS[:4], ids=str)
def test_one_tile_of_a_flat_channel_has_the_narrowband_estimates(way, rng):
    codes, received = gaussian(rng, 5, 3), gaussian(rng, 5, 8)
    narrow = pilotlab.estimate(received, codes, 0.1, estimator=way.get("estimator", "mmse"))
    found = pilotlab.estimate(received[None], codes, 0.1, grid={"delay_spread_s": 0}, **way)
    expected = np.broadcast_to(narrow.channel.values[:, None, None], found.channel.shape)
    np.testing.assert_allclose(found.channel, expected, atol=1e-8)


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_a_later_pilot_changes_no_earlier_causal_estimate(way, rng):
    received = noise_slot(rng, 2, 9, 12, 8)
    received[1, :7] = received[0, :7]
    grid = {"pilot_symbols": [1, 4, 7]} | MOVING
    estimate = partial(pilotlab.estimate, received, gaussian(rng, 3, 3), 0.01, grid=grid, **way)
    first, second = estimate(causal=True).channel.values
    np.testing.assert_array_equal(first[:, :7], second[:, :7])
    assert not np.allclose(first[:, 7], second[:, 7])
    assert not np.allclose(*estimate().channel.values[:, :, 6])


def test_named_axes_may_come_in_any_order():
    named = xarray.DataArray([SLOT[0]] * 2, dims=("slot", "symbol", "subcarrier", "antenna"))
    shuffled = named.transpose("antenna", "subcarrier", "slot", "symbol")
    found = pilotlab.estimate(shuffled, *SLOT[1:], estimator="ls", grid=GRID).channel
    np.testing.assert_allclose(found.isel(slot=1), SIONNA["linear"], atol=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": GRID}, "joint needs delay_spread_s"),
        ({"grid": GRID | MOVING | {"comb": 5}}, "do not fit the grid"),
        ({"grid": MOVING | {"pilot_symbols": [14]}}, "count from 0"),
        ({"grid": MOVING | {"antennas": 4}}, "grid takes no antennas"),
        ({"grid": MOVING | {"subcarriers": 12}}, "received has 24"),
        ({"grid": GRID, "estimator": "ls", "interpolation": "joint"}, "needs estimator = mmse"),
        ({"causal": True}, "need a `grid`"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.estimate(*SLOT, **keys)


def test_a_path_between_the_bins_of_delay_is_learned_up_to_the_bands_edges(rng):
    """A DFT of the bare band leaks a hundredth of the power."""
    hertz, antennas = 30e3 * np.arange(96)[:, None], np.arange(16)
    delays, angles = np.array([[[1.7e-7]], [[5.3e-7]]]), np.array([[[0.3]], [[-1.1]]])
    channels = np.exp(-2j * np.pi * delays * hertz + 1j * angles * antennas)
    codes = pilotlab.codebook("mub", 2, 4)[:, :, 0].T
    received = (np.tile(codes.T, 24)[..., None] * channels).sum(axis=0)
    received += 1e-3 * noise_slot(rng, 96, 16)
    found = pilotlab.estimate(received[None], codes, 1e-6, grid={}, correlation="learned")
    error = np.mean(abs(found.channel.values[:, 0] - channels) ** 2)
    assert error < 1e-3
