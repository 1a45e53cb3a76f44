"""A released call with a seed gives the same numbers and settings, drop by drop."""

import json
from pathlib import Path

import numpy as np
import pytest

import pilotlab

DATA = Path(__file__).parent / "data"
FIRST, SECOND = (np.load(DATA / folder / "numbers.npz") for folder in ("format1", "c824c42"))
FIRST_CALLS, SECOND_CALLS = (json.loads(str(stored["calls"])) for stored in (FIRST, SECOND))
CODEBOOKS = json.loads(str(FIRST["codebooks"]))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_same_variables(data, stored, number):
    names = [key.partition(".")[2] for key in stored if key.startswith(f"{number}.")]
    assert "rate" in names
    for name in set(names) - {"settings"}:
        np.testing.assert_allclose(data[name], stored[f"{number}.{name}"], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("number", range(len(FIRST_CALLS)))
def test_simulate_as_in_d115423(number):
    data = pilotlab.simulate(**FIRST_CALLS[number], drops=502).isel({"drop": FIRST["drops"]})
    assert data.attrs["settings"] == str(FIRST[f"{number}.settings"])
    if "local_scattering" in str(FIRST_CALLS[number]):  # c824c42 draws it in another way
        change = data.rate - FIRST[f"{number}.rate"]
        assert abs(change.mean()) < 3.5 * change.std() / change.size**0.5
    else:
        assert_same_variables(data, FIRST, number)


@pytest.mark.parametrize("number", range(len(SECOND_CALLS)))
def test_simulate_as_in_c824c42(number, monkeypatch):
    monkeypatch.chdir(DATA / "c824c42")
    data = pilotlab.simulate(**SECOND_CALLS[number]).isel({"drop": [0, 1, -2, -1]})
    assert data.attrs["settings"] == str(SECOND[f"{number}.settings"])
    assert_same_variables(data, SECOND, number)


@pytest.mark.parametrize("number", range(len(CODEBOOKS)))
def test_codebook(number):
    built = pilotlab.codebook(*CODEBOOKS[number])
    np.testing.assert_allclose(built, FIRST[f"codebook{number}"], atol=1e-12)
