"""Over many seeds, 95% intervals cover the truth that often, whatever else is drawn at random."""

import numpy as np
import pytest
import xarray
from scipy import stats

import pilotlab
from given import LEVELS
from harness import PYTHON_WITH_SIONNA, run, with_sionna
from pilotlab.analysis.quantities import DETECTION, RATE
from pilotlab.api.datasets import summary_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

SEEDS = 200


def own_gaussian(cells, pilot_length, users, rng):
    return (rng.normal(size=(users, pilot_length, cells, 2)) @ [1, 1j]).T


def estimates(codebooks, network, **keys):
    """The first codebook's statistics, and its leads over each of the others."""
    found = {}
    for quantity, entry, pool, names in (
        (RATE, {"scheme": "mr"}, {}, ("mean", "p05", "p50")),
        (DETECTION, {"detector": "matched_filter"}, {"pool": 6}, ("miss", "equal_error")),
    ):
        result = pilotlab.compare(
            entry | {"codebooks": codebooks},
            network=network | pool, metrics=quantity.name, users=2, cores=1, **keys,
        )  # fmt: skip
        first, *others = summary_of(result, quantity, None).results
        for name in names:
            found[name] = first[name]
            for other in others:
                found[f"{name} over {other.curve.codebook}"] = first[name].above(other[name])
    return found


def assert_covered(runs, truths):
    """A true 95% fails each of these bounds once in a thousand times, or less."""
    shares = {
        name: np.mean([found[name].low <= truth <= found[name].high for found in runs])
        for name, truth in truths.items()
    }
    print(shares)
    low, high = stats.binom.ppf([0.001, 0.9999], len(runs), 0.95) / len(runs)
    assert {name: share for name, share in shares.items() if not low <= share <= high} == {}
    assert np.mean([*shares.values()]) == pytest.approx(0.95, abs=0.02)


def test_intervals_cover_the_draw_of_a_random_codebook():
    """A user's function draws the same family, so no lead over it is real."""
    books = ["gaussian", own_gaussian, "random_phase"]
    network = {"cells": 3, "pilot_length": 4, "antennas": 8}
    long_run = estimates(books, network, drops=40_000, seed=0)
    truths = {name: 0 if "own" in name else found.value for name, found in long_run.items()}
    runs = [estimates(books, network, drops=200, seed=seed) for seed in range(1, SEEDS + 1)]
    assert_covered(runs, truths)


_DRAW = """
from pilotlab.model.network import Network
from pilotlab.results.stored_scenarios import write_scenario
from pilotlab.simulation.scenarios.outline import with_draws
from pilotlab.simulation.scenarios.tr38901 import draw_scenario
import pathlib

network = Network(scenario="umi", cells=3, antennas=4, scenario_points=1500, min_gain_db=-125)
write_scenario(pathlib.Path("umi.nc"), draw_scenario(with_draws(network, 2), 1), {"seed": 1}, "")
"""


@with_sionna
def test_intervals_cover_the_draw_of_a_scenario(tmp_path):
    """150 draws of UMi stand for all. Each seed takes ten of them, as the default does."""
    run([PYTHON_WITH_SIONNA, "-c", _DRAW], tmp_path)
    file = xarray.load_dataset(tmp_path / "umi.nc")
    channels, draw = file.channels.values @ [1, 1j], file.scenario_draw.values

    def on_draws(numbers, **keys):
        points = [np.flatnonzero(draw == number) for number in numbers]
        chosen = np.concatenate(points)
        gain_map = {"channels": channels[chosen], "cell": file.cell.values[chosen]}
        gain_map["scenario_draw"] = np.repeat(np.arange(len(numbers)), [*map(len, points)])
        gain_map["axes"] = "point,sample,station,antenna"
        network = LEVELS | {"gain_map": gain_map, "pilot_length": 5}
        return estimates(["mub_phase", "random_phase"], network, **keys)

    truths = {name: found.value for name, found in on_draws(range(150), drops=45_000).items()}
    rng = np.random.default_rng(0)
    runs = [on_draws(rng.integers(150, size=10), drops=1000, seed=n) for n in range(SEEDS)]
    assert_covered(runs, truths)
