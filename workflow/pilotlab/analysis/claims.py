"""The paper's eight claims, each with a rule fixed from its words. See docs/findings/claims.md."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from pilotlab.analysis.intervals import FEWEST_DROPS, Statistic, slope
from pilotlab.analysis.summary import MUB_FAMILIES, PAPER_USERS, Summary
from pilotlab.config.curve_names import codebook_title, variations
from pilotlab.config.curves import Curve
from pilotlab.model.options import spelled
from pilotlab.simulation.catalogue import NETWORK_OPTIONS
from pilotlab.simulation.deployment.mapped import GAIN_MAP

ALIKE = 5.0  # percent: "almost alike" is inside this, and "clearly better" is beyond it
MUCH = 10.0  # percent: "much better"

_WORST_FIRST = ("fails", "inconclusive", "holds")
_WORDS = {"mean": "mean rate", "p05": "5th percentile", "p95": "95th percentile"}


@dataclass(frozen=True)
class Check:
    """A statistic, and the open range in which the claim needs it to lie."""

    statistic: str
    estimate: Statistic
    users: tuple[int, ...]
    above: float = -math.inf
    below: float = math.inf
    unit: str = "%"

    @property
    def verdict(self) -> str:
        return self.verdict_of_interval if self.estimate.has_enough_drops else "inconclusive"

    @property
    def verdict_of_interval(self) -> str:
        low, high = self.estimate.low, self.estimate.high
        if self.above < low and high < self.below:
            return "holds"
        return "fails" if high <= self.above or low >= self.below else "inconclusive"

    @property
    def room(self) -> float:
        if not self.estimate.is_defined:
            return math.inf
        return min(self.estimate.value - self.above, self.below - self.estimate.value)


def _like_proposal(summary: Summary, codebook: str = "", beta: float = 0.0) -> Curve | None:
    if (proposal := summary.proposal) is None:
        return None
    return replace(proposal, codebook=codebook or proposal.codebook).with_options(beta=beta)


def _leads(
    summary: Summary, first: Curve | None, second: Curve | None, statistic: str, what: str
) -> dict[int, Check]:
    return {
        k: Check(f"{_WORDS[statistic]}, {what}, K = {k}", a.lead_over(b, statistic), (k,))
        for k, (a, b) in summary.pairs(first, second).items()
    }


def _at_paper_users(leads: dict[int, Check], above: float) -> list[Check]:
    return [replace(leads[PAPER_USERS], above=above)] if PAPER_USERS in leads else []


def _over_baseline(summary: Summary, statistic: str) -> dict[int, Check]:
    return _leads(summary, summary.proposal, summary.baseline, statistic, "MUB over orthogonal")


def _gaps(summary: Summary, second: Curve | None) -> dict[int, Statistic]:
    pairs = summary.pairs(summary.proposal, second)
    return {k: a["mean"] - b["mean"] for k, (a, b) in pairs.items()}


def _beta(summary: Summary) -> list[Check]:
    beta_one = _like_proposal(summary, beta=1.0)
    leads = _leads(summary, summary.proposal, beta_one, "mean", "β = 0 over β = 1")
    return _at_paper_users(leads, MUCH)


def _phase_only(summary: Summary) -> Iterator[Check]:
    for beta in (0.0, 1.0):
        general, phase_only = (_like_proposal(summary, name, beta) for name in MUB_FAMILIES)
        what = f"phase-only MUB over MUB, β = {beta:g}"
        for check in _leads(summary, phase_only, general, "mean", what).values():
            yield replace(check, above=-ALIKE, below=ALIKE)


def _beats_random(summary: Summary) -> Iterator[Check]:
    random = _like_proposal(summary, "random_unitary")
    for name in MUB_FAMILIES:
        if curve := _like_proposal(summary, name):
            what = f"{codebook_title(curve)} over random unitary"
            yield from _at_paper_users(_leads(summary, curve, random, "mean", what), ALIKE)


def _gap_grows(summary: Summary) -> Iterator[Check]:
    if len(gaps := _gaps(summary, summary.baseline)) > 1:
        unit = "bit/s/Hz per K"
        yield Check("slope of MUB's lead against K", slope(gaps), tuple(gaps), 0, unit=unit)
        yield replace(_over_baseline(summary, "mean")[max(gaps)], above=0)


def _beta_gap_shrinks(summary: Summary) -> Iterator[Check]:
    network = summary.network
    gaps = _gaps(summary, _like_proposal(summary, beta=1.0))
    gaps = {k: gap for k, gap in gaps.items() if network.cells * k > network.pilot_length}
    if len(gaps) > 1:
        what = "slope of the gap between β = 0 and β = 1 against K"
        yield Check(what, slope(gaps), tuple(gaps), below=0, unit="bit/s/Hz per K")


@dataclass(frozen=True)
class Claim:
    short: str
    text: str
    rule: str
    needs: str
    checks: Callable[[Summary], Iterator[Check] | list[Check]]


_RIVALS = "an MUB with nulling_zf at β = 0, and orthogonal with local_zf or mr"

CLAIMS = {
    "beta": Claim(
        "β = 0 beats β = 1",
        "At K = 3, β = 0 is much better than β = 1.",
        f"The MUB's mean rate is more than {MUCH:g}% higher with β = 0.",
        "an MUB with nulling_zf at β = 0 and 1, at K = 3",
        _beta,
    ),
    "phase_only": Claim(
        "phase-only MUB costs nothing",
        "MUB and phase-only MUB perform almost alike.",
        f"Their mean rates are within ±{ALIKE:g}% at every K and β run.",
        "mub and mub_phase with nulling_zf at β = 0",
        _phase_only,
    ),
    "beats_random": Claim(
        "MUB beats random bases",
        "At K = 3, both are clearly better than random unitary bases.",
        f"With β = 0, each mean rate is more than {ALIKE:g}% higher.",
        "an MUB and random_unitary with nulling_zf at β = 0, at K = 3",
        _beats_random,
    ),
    "low_sinr": Claim(
        "MUB keeps up at low SINR",
        "At K = 3, MUB is almost as good as orthogonal training at low SINR.",
        f"Its 5th percentile is less than {ALIKE:g}% lower, or is higher.",
        f"{_RIVALS}, at K = 3",
        lambda summary: _at_paper_users(_over_baseline(summary, "p05"), -ALIKE),
    ),
    "high_sinr": Claim(
        "MUB is much better at high SINR",
        "At K = 3, MUB is much better than orthogonal training at high SINR.",
        f"Its 95th percentile is more than {MUCH:g}% higher.",
        f"{_RIVALS}, at K = 3",
        lambda summary: _at_paper_users(_over_baseline(summary, "p95"), MUCH),
    ),
    "always_better": Claim(
        "MUB leads at every K",
        "With β = 0 the mean rate is above orthogonal training's for every K.",
        "The lead is above zero at every K run.",
        _RIVALS,
        lambda summary: [replace(c, above=0) for c in _over_baseline(summary, "mean").values()],
    ),
    "gap_grows": Claim(
        "its lead grows with K",
        "That lead grows with K.",
        "The lead's least-squares slope against K is positive, and at the largest K it is a lead.",
        f"{_RIVALS}, at two K or more",
        _gap_grows,
    ),
    "beta_gap_shrinks": Claim(
        "the β gap shrinks with K",
        "The gap between β = 0 and β = 1 shrinks as K grows.",
        "The gap in mean rate has a negative least-squares slope over the K with JK > Q.",
        "an MUB with nulling_zf at β = 0 and 1, at two K or more with JK > Q",
        _beta_gap_shrinks,
    ),
}


@dataclass(frozen=True)
class Judgement:
    verdict: str
    checks: list[Check]  # the deciding one first
    note: str = ""

    @property
    def users(self) -> list[int]:
        return sorted({count for check in self.checks for count in check.users})


def judge(summary: Summary, claim: Claim) -> Judgement:
    """A claim holds if all its checks do, and fails if one does."""
    if "rate" not in summary.metrics:
        return Judgement("untested", [], "It needs the metric rate.")
    if summary.sweep:
        return Judgement("untested", [], "A sweep has no one setting to test it at.")
    checks = sorted(
        claim.checks(summary),
        key=lambda c: (_WORST_FIRST.index(c.verdict_of_interval), c.unit == "%", c.room),
    )
    if not checks:
        return Judgement("untested", [], f"It needs {claim.needs}.")
    if not checks[0].estimate.has_enough_drops:
        return Judgement("inconclusive", checks, f"A verdict needs {FEWEST_DROPS} drops or more.")
    note = "" if checks[0].estimate.is_defined else "A lead over a rate of zero is undefined."
    return Judgement(checks[0].verdict, checks, note)


def judge_all(summary: Summary) -> dict[str, Judgement]:
    return {name: judge(summary, claim) for name, claim in CLAIMS.items()}


def departures(summary: Summary) -> list[str]:
    """Where the study, as far as the claims use it, leaves the paper's settings."""
    network, swept = summary.network, summary.settings["swept_settings"]
    found = [
        f"{key} = {spelled(network[option])} (paper: {spelled(option.default)})"
        for key, option in NETWORK_OPTIONS.items()
        if network[option] != option.default and key not in swept and option is not GAIN_MAP
    ]
    if network[GAIN_MAP]:
        found.insert(0, "the gains come from a map (paper: hexagons)")
    found += [f"{key} is swept" for key in summary.sweep]
    if "rate" not in summary.metrics:
        return [*found, "it measures no rate"]
    if (blocks := summary.by_measure[0].results[0].case.realisations) > 1:
        found.append(f"realisations = {blocks} (paper: 1)")
    if summary.baseline and summary.baseline.scheme != "local_zf":
        found.append(f"the baseline's scheme is {summary.baseline.scheme} (paper: local_zf)")
    if summary.proposal:
        found += [f"{key} = {value}" for key, value in variations(summary.proposal).items()]
    return found
