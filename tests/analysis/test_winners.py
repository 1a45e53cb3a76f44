"""One rule says who surely wins."""

from itertools import permutations

import numpy as np
import pytest

import pilotlab
from pilotlab.analysis.aggregate import Histogram
from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.league import Contrast, Group, league
from pilotlab.analysis.quantities import RATE
from pilotlab.analysis.result import Result
from pilotlab.analysis.winners import win_among, wins
from pilotlab.api.datasets import summary_of
from pilotlab.model.knowledge import Knowledge

NETWORK = {"cells": 3, "pilot_length": 3, "antennas": 16}
BASELINE = {"scheme": "local_zf", "codebooks": "orthogonal"}


def summary(*entries, **keys):
    result = pilotlab.compare(entries, users=2, network=NETWORK, cores=1, **keys)
    return summary_of(result, RATE, None)


def with_own_powers(received, own_pilots, own_powers):
    return received.conj().T @ own_pilots


def with_all_powers(received, own_pilots, uplink_powers):
    return received.conj().T @ own_pilots


def test_a_policy_that_all_curves_follow_keeps_the_baseline():
    gap, local = {"uplink_power": "gap"}, BASELINE | {"scheme": "mr", "assignment": "smart"}
    assert summary(BASELINE | gap, local | gap, drops=2).baseline.scheme == "local_zf"
    assert summary(BASELINE | gap, local, drops=2).baseline is None


def test_each_design_competes_under_what_it_must_know():
    mmse = {"scheme": "multicell_mmse", "codebooks": "mub"}
    needs = {
        "map": ({"gains": "map"}, Knowledge.NOTHING),
        "power": ({"power_exponent": -0.2}, Knowledge.OWN_USERS),
        "gains": ({"gains": "known"}, Knowledge.ALL_GAINS),
        "both": ({"assignment": "smart", "power_exponent": 1}, Knowledge.ALL_GAINS),
        "covariances": ({"correlation": "known"}, Knowledge.ALL_COVARIANCES),
        "gap": ({"uplink_power": "gap"}, Knowledge.OWN_USERS),
        "fractional": ({"uplink_power": "fractional", "compensation": 1}, Knowledge.OWN_USERS),
        "max_product": ({"downlink_power": "max_product"}, Knowledge.ALL_STATISTICS),
        "spectral": ({"assignment": "spectral"}, Knowledge.ALL_COVARIANCES),
        "perfect": ({"estimator": "perfect"}, Knowledge.CHANNELS),
        "diagonals": ({"estimator": "element_wise"}, Knowledge.ALL_COVARIANCES),
        "own estimator": ({"estimator": lambda received, own_pilots: own_pilots.T @ received}, 0),
        "told": ({"estimator": lambda covariances: covariances[:, 0]}, Knowledge.ALL_COVARIANCES),
        "fixed powers": ({"uplink_power": lambda: np.ones((3, 2))}, Knowledge.NOTHING),
        "by gains": ({"uplink_power": lambda gains: gains[0]}, Knowledge.ALL_GAINS),
        "own powers": ({"scheme": with_own_powers}, Knowledge.NOTHING),
        "all powers": ({"scheme": with_all_powers}, Knowledge.ALL_GAINS),
    }
    study = summary(
        BASELINE, *(mmse | keys | {"label": n} for n, (keys, _) in needs.items()), drops=2
    )
    found = {
        study.labels[r.curve]: group.knows
        for group, by in league(study).items()
        for r in by[2].entrants
    }
    assert found == {"orthogonal, local ZF": 0} | {
        name: group for name, (_, group) in needs.items()
    }


@pytest.mark.parametrize(("drops", "is_sure"), [(29, False), (30, True)])
def test_no_winner_is_sure_below_30_drops(drops, is_sure):
    study = summary(
        BASELINE | {"scheme": "mr"}, {"scheme": "full_pilot_zf", "codebooks": "reuse"}, drops=drops
    )
    (win,), standing = wins(study, "mean"), league(study)[Group(Knowledge.NOTHING)][2]
    assert win.lead.low > 0
    assert (
        win.is_sure
        == standing.is_clear("mean")
        == standing.surely_beats_baseline("mean")
        == is_sure
    )


def test_a_winner_among_equals_is_seldom_sure(rng):
    """Eight curves with one mean, some noisier than others."""

    def is_sure():
        rates = rng.normal(size=(8, 40)) * rng.choice([0.1, 1], (8, 1))
        results = [
            Result(None, {}, {"mean": Statistic(row.mean(), (row - row.mean()) / 40)}, None)
            for row in rates
        ]
        return win_among(results, "mean").is_sure

    assert np.mean([is_sure() for _ in range(2000)]) < 0.05


def test_the_bar_rises_with_the_number_of_candidates():
    errors = np.resize([1.0, -1.0], 1000) / 1000**0.5
    ahead, behind = Statistic(2.2, errors), Statistic(0, 0 * errors)
    assert [ahead.surely_exceeds(behind, count) for count in (2, 3, 4)] == [True, True, False]


def test_zero_stays_zero_and_a_lead_over_it_is_undefined():
    (histogram := Histogram()).add(np.array([0.0, 0, 0, 1e-30, 2]))
    low, tiny = histogram.quantile_function()(np.array([0.05, 0.75]))
    assert (low, tiny) == (0, pytest.approx(1e-30, rel=1e-3, abs=0))
    assert not Statistic(1.0, np.ones(3)).percent_above(Statistic(0.0, np.zeros(3))).is_defined


@pytest.mark.parametrize("seed", range(3))
def test_a_verdict_and_the_interval_beside_it_agree(seed):
    """Few drops of a noisy percentile give close calls, and leads over almost nothing."""
    entries = {"scheme": "mr", "codebooks": ["dft", "mub"], "power_exponent": [0, 2]}
    study = summary(entries, drops=30, seed=seed)
    for statistic in ("mean", "p05", "p95"):
        for win in wins(study, statistic):
            assert win.is_sure == (win.lead.low > 0)
        for ours, theirs in permutations(study.results, 2):
            lead, sign = (
                ours.lead_over(theirs, statistic),
                Contrast(ours, theirs).sure_sign(statistic),
            )
            assert sign == (lead.low > 0) - (lead.high < 0)
            assert (ours[statistic].low, ours[statistic].high) == (*ours.intervals[statistic][1:],)


def test_a_leads_interval_ends_where_the_paired_test_turns():
    rng = np.random.default_rng(0)
    for noise in (0.01, 0.05, 0.2):  # at the last, the base may be zero
        ours, base = (Statistic(value, noise * rng.normal(size=40)) for value in (5.0, 1.0))
        lead = ours.percent_above(base)
        assert (ours - base * (1 + lead.low / 100)).low == pytest.approx(0, abs=1e-12)
        if noise < 0.2:
            assert (ours - base * (1 + lead.high / 100)).high == pytest.approx(0, abs=1e-12)
    assert lead.high == np.inf
