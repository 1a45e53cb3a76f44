"""Every rule can hold, fail and be inconclusive, on worlds made up for the purpose."""

from dataclasses import replace

import numpy as np
import pytest

from pilotlab.analysis.claims import CLAIMS, departures, judge_all
from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.league import Group, league, survivals
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary
from pilotlab.config.curve_names import title
from pilotlab.config.curves import Curve
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Options

MUB = Curve("nulling_zf", "mub", Options(beta=0.0))
BETA_1 = MUB.with_options(beta=1.0)
PHASE = replace(MUB, codebook="mub_phase")
RANDOM = replace(MUB, codebook="random_unitary")
BASELINE = Curve("local_zf", "orthogonal")
AS_THE_PAPER_SAYS = {
    MUB: lambda k: 1 + 0.1 * k,
    BETA_1: lambda k: 1 + 0.1 * k - 0.6 / k,
    PHASE: lambda k: 1.01 + 0.1 * k,
    RANDOM: lambda k: 1.1,
    BASELINE: lambda k: 1.0,
}


def world(rates, users=range(1, 8), error=1e-4, drops=1000, **network):
    rng = np.random.default_rng(0)
    settings = {"study": "s", "drops": drops, "sweep": {}, "swept_settings": []}
    results = []
    for curve, rate in rates.items():
        for k in users:
            values = dict(zip(("mean", "p05", "p95"), np.broadcast_to(rate(k), 3), strict=True))
            statistics = {
                name: Statistic(v, rng.normal(0, error / 10, min(drops, 100)))
                for name, v in values.items()
            }
            book = CodebookSpec(curve.codebook, 7, 7, 7)
            case = Case(curve.scheme, book, curve.options, k, 1, Network(**network), "shortcut")
            results.append(Result(case, {}, statistics, {"rate": None}))
    return Summary(settings, {}, {curve: title(curve) for curve in rates}, results, np.empty(0))


def verdicts(*arguments, **named):
    return {name: judged.verdict for name, judged in judge_all(world(*arguments, **named)).items()}


def test_all_claims_can_hold():
    assert verdicts(AS_THE_PAPER_SAYS) == dict.fromkeys(CLAIMS, "holds")


def test_noise_or_too_few_drops_decide_nothing():
    assert set(verdicts(AS_THE_PAPER_SAYS, error=3).values()) == {"inconclusive"}
    assert set(verdicts(AS_THE_PAPER_SAYS, drops=10).values()) == {"inconclusive"}


@pytest.mark.parametrize(
    ("change", "failing"),
    [
        ({BETA_1: lambda k: 1 + 0.1 * k - 0.33 / k}, {"beta"}),
        ({BETA_1: lambda k: 0.5}, {"beta_gap_shrinks"}),
        ({PHASE: lambda k: (1 + 0.1 * k) * (1.06 if k == 6 else 1)}, {"phase_only"}),
        ({PHASE: lambda k: (1 + 0.1 * k) * 0.94}, {"phase_only"}),
        ({RANDOM: lambda k: 1.243}, {"beats_random"}),
        ({BASELINE: lambda k: (1, 1.38, 1)}, {"low_sinr"}),
        ({BASELINE: lambda k: (1, 1.36, 1.19)}, {"high_sinr"}),
        ({BASELINE: lambda k: 1.21 if k == 2 else 1}, {"always_better"}),
        ({BASELINE: lambda k: (0.5 + 0.12 * k, 1, 1)}, {"gap_grows"}),
        ({BASELINE: lambda k: (2, 1, 1)}, {"always_better", "gap_grows"}),  # a shrinking deficit
    ],
)
def test_each_claim_fails_just_past_its_threshold(change, failing):
    assert verdicts(AS_THE_PAPER_SAYS | change) == {
        c: "fails" if c in failing else "holds" for c in CLAIMS
    }


def test_what_the_config_lacks_is_untested():
    tested = {c for c, v in verdicts(AS_THE_PAPER_SAYS, users=[2]).items() if v != "untested"}
    assert tested == {"phase_only", "always_better"}
    assert set(verdicts({BASELINE: lambda k: 1}).values()) == {"untested"}


def test_a_verdict_says_which_k_it_rests_on():
    judged = judge_all(world(AS_THE_PAPER_SAYS, users=[1, 3, 7]))
    assert [judged[c].users for c in ("beta", "always_better", "beta_gap_shrinks")] == [
        [3],
        [1, 3, 7],
        [3, 7],
    ]


def test_departures_are_named():
    assert departures(world(AS_THE_PAPER_SAYS, antennas=128)) == []
    rates = dict.fromkeys([MUB.with_options(gains="known"), Curve("mr", "orthogonal")], lambda k: 1)
    assert departures(world(rates, antennas=64)) == [
        "antennas = 64 (paper: 128)",
        "the baseline's scheme is mr (paper: local_zf)",
        "gains = known",
    ]


def test_the_best_design_keeps_the_mean_and_has_no_oracle():
    fair = Curve("full_pilot_zf", "mub")
    rates = {
        BASELINE: lambda k: 1,
        fair: lambda k: (0.995, 1.2 if k == 1 else 0.9, 1),
        Curve("multicell_mmse", "mub", Options(gains="known")): lambda k: 2,
        Curve("multicell_mmse", "mub", Options(gains="ml")): lambda k: (0.98, 2, 1),
    }
    standings = league(world(rates, users=[1, 2]))[Group(Knowledge.NOTHING)]
    assert [standings[k].winner("p05").result.curve for k in (1, 2)] == [fair, BASELINE]


def test_the_league_groups_designs_by_what_they_know():
    random, tilted = Curve("full_pilot_zf", "orthogonal"), Curve("full_pilot_zf", "tilted")
    local = random.with_options(assignment="local")
    rates = {
        BASELINE: 1,
        random: 1.1,
        random.with_options(power_exponent=-1.0): (1, 3, 1),
        local: 1.5,
        local.with_options(assignment_error_db=3.0): 1.4,
        tilted.with_options(assignment="local"): (1.2, 1.8, 1),
        random.with_options(assignment="smart"): 1.6,
        random.with_options(assignment="coordinated"): 1.60001,
    }
    summary = world({curve: lambda k, r=rate: r for curve, rate in rates.items()}, users=[3])
    nothing, own, everything = (standings[3] for standings in league(summary).values())
    assert [len(group.entrants) for group in (nothing, own, everything)] == [2, 3, 2]
    assert own.winner("mean").result.curve == local
    assert own.winner("p05").lead("p05").value == pytest.approx(200)
    assert (own.is_clear("mean"), everything.is_clear("mean")) == (True, False)
    leads = [own.without_orthogonality(name).lead(name).value for name in ("mean", "p05")]
    assert leads == pytest.approx([-20, 20])
    (survival,) = survivals(summary)
    assert survival.share("mean").value == pytest.approx(75)
