import numpy as np
import pytest

import literal
from pilotlab.numerics.kernels import fourier


@pytest.mark.parametrize("rows", [1, 8, 19])
@pytest.mark.parametrize(("bins", "count"), [(4, 1), (16, 16), (256, 5), (512, 128), (400, 100)])
def test_waves_sum_as_in_the_definition_of_the_dft(rows, bins, count, rng):
    spectra = literal.gaussian(rng, rows, bins) / np.sqrt(bins)
    expected = spectra @ np.exp(2j * np.pi * np.outer(range(bins), range(count)) / bins)
    found = fourier.sum_waves(spectra.astype(np.complex64), count)
    np.testing.assert_allclose(found, expected, atol=1e-6)
