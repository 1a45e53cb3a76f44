"""A user's estimator that is conjugated or transposed is refused, and a poor one is not."""

import numpy as np
import pytest

import pilotlab
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore:The gain map")

SQUARE = {"antennas": 4}


def simulate(change, network, users=4, columns="own_pilots", **keys):
    def mine(received, own_pilots, pilots):
        return change((own_pilots if columns == "own_pilots" else pilots).conj().T @ received)

    return pilotlab.simulate("mub", "mr", users, estimator=mine, network=network, drops=20, **keys)


@pytest.mark.parametrize(
    ("change", "network", "keys", "words"),
    [
        (np.conj, {}, {}, "the conjugates"),
        (np.conj, MUNICH, {"users": 1, "columns": "pilots"}, "the conjugates"),
        (np.conj, {"antennas": 1}, {}, "the conjugates"),
        (np.transpose, SQUARE, {}, "the transpose"),
        (np.transpose, {"antennas": 2}, {"users": 2}, "the transpose"),
        (np.transpose, {"antennas": 14}, {"users": 2, "columns": "pilots"}, "the transpose"),
        (lambda rows: rows.conj().T, SQUARE, {}, "the conjugate transpose"),
    ],
)
def test_a_slip_is_named(change, network, keys, words):
    with pytest.raises(pilotlab.PilotlabError, match=f"estimator mine seems to return {words} of"):
        simulate(change, network, **keys)


@pytest.mark.parametrize("seed", range(5))
def test_a_poor_estimator_runs_and_is_scored_as_poor(seed):
    rng = np.random.default_rng(seed)
    plain = simulate(np.copy, SQUARE, seed=seed).rate.mean()
    for change in (np.real, np.ones_like, lambda rows: rng.normal(size=(4, 4, 2)) @ [1, 1j]):
        assert simulate(change, SQUARE, seed=seed).rate.mean() < plain
