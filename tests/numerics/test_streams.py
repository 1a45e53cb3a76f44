"""The compiled streams against NumPy's own generator, and against each other."""

import numpy as np
import pytest
from scipy import stats

from pilotlab.numerics import kernels
from pilotlab.numerics.streams import Streams


def twice():
    """Return one stream, and NumPy's generator in the same state."""
    streams = Streams(5, 3, np.array([11]))
    return streams, streams.generator()


def test_the_normal_variates_are_numpys():
    """Four million reach the tail a thousand times."""
    ours, numpys = twice()
    np.testing.assert_allclose(
        ours.normal(4_000_000)[0], numpys.standard_normal(4_000_000), rtol=1e-11
    )
    assert ours.uniform(5).tolist() == [numpys.random(5).tolist()]


@pytest.mark.parametrize("shape", [2, 3, 128])
def test_the_gamma_variates_are_numpys(shape):
    ours, numpys = twice()
    values = kernels.variates.gammas(ours.words, 5000, shape)[0]
    np.testing.assert_allclose(values, numpys.standard_gamma(shape, 5000), rtol=1e-9)


def test_the_streams_of_neighbouring_drops_blocks_stations_and_purposes_are_unrelated():
    def first(seed=1, users=3, drop=0, block=0, station=0, purpose="a"):
        streams = Streams(seed, users, drop + 2 * np.arange(40_000)).of(purpose)
        return streams.in_blocks(range(block, block + 1)).at(np.array([station])).uniform(2)[:, 0]

    changes = {"seed": 2, "users": 4, "drop": 1, "block": 1, "station": 1, "purpose": "b"}
    values = np.hstack([first(), *(first(**{key: value}) for key, value in changes.items())]).T
    assert abs(np.corrcoef(values) - np.eye(14)).max() < 3.7 / 200
    assert min(stats.kstest(row, "uniform").pvalue for row in values) > 1e-3
