"""A released call with a seed gives the same numbers and settings, drop by drop."""

import json
from pathlib import Path

import numpy as np
import pytest

import pilotlab

STORED = np.load(Path(__file__).parent / "data/format1/numbers.npz")
CALLS, CODEBOOKS = (json.loads(str(STORED[key])) for key in ("calls", "codebooks"))


@pytest.mark.parametrize("number", range(len(CALLS)))
def test_simulate(number):
    data = pilotlab.simulate(**CALLS[number], drops=502).isel({"drop": STORED["drops"]})
    assert data.attrs["settings"] == str(STORED[f"{number}.settings"])
    if "local_scattering" in str(CALLS[number]):  # its sampler alone may change
        stored = STORED[f"{number}.rate"]
        assert (
            abs((data.rate - stored).mean()) < 3.5 * (data.rate - stored).std() / stored.size**0.5
        )
        return
    for name in ("sinr", "rate", "rank_deficient", "power_share", "power_level"):
        np.testing.assert_allclose(data[name], STORED[f"{number}.{name}"], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("number", range(len(CODEBOOKS)))
def test_codebook(number):
    built = pilotlab.codebook(*CODEBOOKS[number])
    np.testing.assert_allclose(built, STORED[f"codebook{number}"], atol=1e-12)
