"""A released call with a seed gives the same numbers and settings, drop by drop."""

import json
from pathlib import Path

import numpy as np
import pytest

import pilotlab

DATA = Path(__file__).parent / "data"
FIRST = np.load(DATA / "format1/numbers.npz")
FIRST_CALLS = json.loads(str(FIRST["calls"]))
LATER = {release: np.load(DATA / release / "numbers.npz") for release in ("c824c42", "e3bb559")}
LATER_CALLS = {
    (release, number): call
    for release, stored in LATER.items()
    for number, call in enumerate(json.loads(str(stored["calls"])))
}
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
        means = np.load(DATA / "format1/scattering.npz")[str(number)]
        rates = pilotlab.simulate(**FIRST_CALLS[number], drops=len(means)).rate
        change = rates.mean(["cell", "user"]) - means  # the users are the same
        assert abs(change.mean()) < 3 * change.std() / change.size**0.5 < 0.015 * means.mean()
    else:
        assert_same_variables(data, FIRST, number)


@pytest.mark.parametrize(("release", "number"), LATER_CALLS)
def test_simulate_as_in_a_later_release(release, number, monkeypatch):
    monkeypatch.chdir(DATA / release)
    data = pilotlab.simulate(**LATER_CALLS[release, number]).isel({"drop": [0, 1, -2, -1]})
    assert data.attrs["settings"] == str(LATER[release][f"{number}.settings"])
    assert_same_variables(data, LATER[release], number)


@pytest.mark.parametrize("number", range(len(CODEBOOKS)))
def test_codebook(number):
    built = pilotlab.codebook(*CODEBOOKS[number])
    np.testing.assert_allclose(built, FIRST[f"codebook{number}"], atol=1e-12)
