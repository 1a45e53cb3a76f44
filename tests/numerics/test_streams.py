"""The compiled streams against a transcription of their generator, and against their laws."""

import numpy as np
import pytest
from scipy import stats

from pilotlab.numerics import kernels
from pilotlab.numerics.streams import Streams


def splitmix64(state, count):
    for _ in range(count):
        word = state = (state + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        yield word ^ word >> 31


def test_the_variates_are_box_and_mullers_from_splitmix64():
    assert next(splitmix64(0, 1)) == 0xE220A8397B1DCDAF  # its well-known first word
    streams = Streams(5, 3, np.array([11]))
    *words, last = splitmix64(int(streams.states[0]), 20_002)
    powers = -3 * np.log([((word >> 24) + 0.5) / 2**40 for word in words])
    turns = np.array([word % 2**24 / 2**24 for word in words])
    expected = np.sqrt(powers) * np.exp(2j * np.pi * turns)
    errors = abs(streams.complex_normal(20_001, variance=3)[0] - expected)
    assert np.median(errors) < 5e-7 and errors.max() < 1e-5
    assert streams.uniform().item() == (last >> 11) / 2**53


def test_each_row_can_have_its_own_variance():
    variances = np.array([[1e-200, 4, 9], [0, 1, 1e200]])
    scaled = Streams(5, 3, np.arange(2)).complex_normal(3, 13, variance=variances)
    white = Streams(5, 3, np.arange(2)).complex_normal(3, 13)
    np.testing.assert_allclose(scaled, np.sqrt(variances)[..., None] * white, rtol=1e-14)


def test_normal_variates_are_normal_and_independent():
    values = Streams(5, 3, np.arange(500)).complex_normal(2000, variance=2).view(float)
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    assert (abs(values) > 4).sum() == pytest.approx(4e6 * stats.norm.sf(4), abs=35)
    for series in (values, values.T, values**2 - 1):
        for lag in (1, 2, 3):
            products = series[:, lag:] * series[:, :-lag]
            assert abs(products.mean()) < 3.5 * stats.sem(products, axis=None)


@pytest.mark.parametrize("shape", [1, 2, 128])
def test_gamma_variates_have_their_law(shape):
    values = kernels.variates.gammas(Streams(5, 3, np.arange(1000)).states, 200, shape)
    assert stats.kstest(values.ravel(), stats.gamma(shape).cdf).pvalue > 0.01


def test_the_streams_of_neighbouring_drops_blocks_stations_and_purposes_are_unrelated():
    def first(seed=1, users=3, drop=0, block=0, station=0, purpose="a"):
        streams = Streams(seed, users, drop + 2 * np.arange(40_000)).of(purpose)
        return streams.in_blocks(range(block, block + 1)).at(np.array([station])).uniform(2)[:, 0]

    changes = {"seed": 2, "users": 4, "drop": 1, "block": 1, "station": 1, "purpose": "b"}
    values = np.hstack([first(), *(first(**{key: value}) for key, value in changes.items())]).T
    assert abs(np.corrcoef(values) - np.eye(14)).max() < 3.7 / 200
    assert min(stats.kstest(row, "uniform").pvalue for row in values) > 1e-3
