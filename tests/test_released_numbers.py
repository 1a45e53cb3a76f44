"""A released call agrees with the release in distribution. A seed's exact numbers may change."""

import json
from pathlib import Path

import numpy as np
import pytest

import pilotlab

FOLDER = Path(__file__).parent / "data/453d220"
STORED = np.load(FOLDER / "numbers.npz")
CALLS = json.loads(str(STORED["calls"]))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("number", range(len(CALLS)))
def test_simulate_as_in_0_4_0(number, monkeypatch):
    """The changelog lists what has changed on purpose. These calls have none of that."""
    monkeypatch.chdir(FOLDER)
    data = pilotlab.simulate(**CALLS[number])
    names = [key.partition(".")[2] for key in STORED if key.startswith(f"{number}.")]
    assert names
    for name in names:
        old = STORED[f"{number}.{name}"]
        change = data[name].mean(["cell", "user"]).values - old
        error = change.std() / len(change) ** 0.5
        assert abs(change.mean()) <= 3.5 * error + 1e-6 * abs(old).mean()
