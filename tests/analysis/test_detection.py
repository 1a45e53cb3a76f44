"""The summary of a detection, against all its scores, and the intervals against their promise."""

import numpy as np
import pytest
from scipy.stats import binomtest

import pilotlab
from literal_detection import error_rates
from pilotlab.analysis.aggregate import aggregate
from pilotlab.analysis.detection import Pool
from pilotlab.analysis.intervals import share_interval
from pilotlab.analysis.quantities import FALSE_ALARM_RATES
from pilotlab.report.figures.detection import carried
from pilotlab.simulation.measures.detection import idle_ranks

NETWORK = {"cells": 1, "pilot_length": 7, "pool": 49, "antennas": 16, "pathloss_exponent": 0}


def summarised(active, idle, parts=1):
    """From scores over (drop, device), as the drops of one cell would keep them."""
    kept = -np.sort(-idle)[:, idle_ranks(idle.shape[1])[0]]
    lowest_taken = np.sort(np.hstack([active, idle]))[:, [-active.shape[1]]]
    drops = {"active_score": active, "idle_score": kept, "missed": active < lowest_taken}
    chunks = [{k: v[n::parts, None] for k, v in drops.items()} for n in range(parts)]
    return aggregate(
        lambda: chunks, ["detection"], Pool(active.shape[1] + idle.shape[1], idle.shape[1])
    )


@pytest.mark.parametrize("gap", [1, 4, 8.6])
def test_the_kept_scores_give_the_error_rates_of_all_scores(gap):
    """At the widest gap the equal error is 10⁻⁵."""
    rng = np.random.default_rng(0)
    active, idle = rng.normal(gap, size=(2000, 500)), rng.normal(size=(2000, 1500))
    active, idle = active.astype("f4"), idle.astype("f4")
    found = summarised(active, idle, parts=3)
    is_active = np.broadcast_to(np.arange(2000) < 500, (2000, 2000))
    misses, false_alarms = error_rates(np.hstack([active, idle]), is_active)
    least = np.maximum(misses, false_alarms).min()
    assert found.intervals["equal_error"][0] == pytest.approx(least, rel=0.005)
    shown = FALSE_ALARM_RATES * idle.size >= 1
    expected = misses[(-false_alarms).searchsorted(-FALSE_ALARM_RATES[shown])]
    curve = found.cdfs["detection"][0]
    np.testing.assert_allclose(curve[shown], expected, rtol=0.03, atol=1e-3 * (gap < 8) + 1e-6)
    assert np.isnan(curve[~shown]).all()


def test_intervals_cover_the_truth_when_a_drops_errors_come_together():
    rng = np.random.default_rng(1)

    def run(drops):
        shifts = rng.normal(3, 0.8, (drops, 1))
        return summarised(shifts + rng.normal(size=(drops, 10)), rng.normal(size=(drops, 30)))

    truth, runs = run(40_000).intervals, [run(60).intervals for _ in range(250)]
    for name in ("miss", "equal_error"):
        _, lows, highs = np.array([found[name] for found in runs]).T
        assert 0.92 < np.mean((lows <= truth[name][0]) & (truth[name][0] <= highs)) < 0.99


def test_no_error_in_n_trials_has_clopper_and_pearsons_bound():
    exact = binomtest(0, 3000).proportion_ci()
    np.testing.assert_allclose(share_interval(0.0, np.array(0.0), 100, 3000), [0, 0, exact.high])


@pytest.fixture(scope="module")
def result():
    entry = {"codebooks": ["mub", "random_phase"], "detector": ["ml", "perfect"]}
    keys = {"users": [1, 4, 8, 12], "drops": 100, "metrics": "detection", "cores": 1}
    return pilotlab.compare(entry, network=NETWORK, sweep={"antennas": [16, 64]}, **keys)


@pytest.mark.slow
def test_a_comparison_has_the_rates_of_its_drops(result):
    drops = pilotlab.simulate("mub", users=12, drops=100, metrics="detection", network=NETWORK)
    is_it = (result.codebook == "mub") & (result.detector == "ml") & (result.K == 12)
    row = result.isel(case=np.flatnonzero(is_it & (result.antennas == 16))[0])
    assert row.miss.item() == pytest.approx(drops.missed.values.mean())
    rates = error_rates(drops.score.values, drops.active.values == 1)
    assert row.equal_error.item() == pytest.approx(np.maximum(*rates).min(), rel=0.01)


@pytest.mark.parametrize("name", ["roc", "sweep", "errors"])
def test_figures_are_logarithmic_and_show_no_error_as_a_bound(result, name):
    data = result.isel(case=result.antennas == 64) if name == "errors" else result
    figure = pilotlab.plot(data, name)
    assert {axes.get_yscale() for axes in figure.axes} == {"log"}
    lines = [line for axes in figure.axes for line in axes.lines]
    assert all((np.asarray(line.get_ydata()) > 0).all() for line in lines)
    assert any(line.get_marker() == 7 for line in lines)


def test_the_devices_carried_are_where_the_miss_rate_passes_one_percent():
    class Rates:
        def __init__(self, rate):
            self.intervals = {"miss": (rate, rate / 2, rate * 2)}

    value, low, high = carried({k: Rates(1e-4 * 2.0**k) for k in (2, 5, 9, 12)})
    np.testing.assert_allclose([value, low, high], np.log2(100) + np.array([0, -1, 1]))
    assert np.isnan(carried({k: Rates(1e-4) for k in (1, 2, 3)})).all()


@pytest.mark.parametrize("disguise", [lambda s: 1 - 1e-9 * np.exp(-s), lambda s: 1e9 + s])
def test_only_the_order_of_a_detectors_scores_matters(disguise):
    def plain(received, pilots):
        return np.log((abs(pilots.conj().T @ received) ** 2).mean(axis=1))

    def disguised(received, pilots):
        return disguise(plain(received, pilots))

    entry = {"codebooks": "mub", "detector": [plain, disguised]}
    keys = {"users": 6, "drops": 50, "metrics": "detection", "cores": 1}
    found = pilotlab.compare(entry, network=NETWORK, **keys)
    assert 0.05 < found.equal_error[0] < 0.4
    for name in ("miss", "equal_error"):
        assert found[name][1].item() == pytest.approx(found[name][0].item(), rel=1e-3)
