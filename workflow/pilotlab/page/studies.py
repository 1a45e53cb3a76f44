"""What the page says about one study. Every finding is computed here from its summary."""

from dataclasses import dataclass
from functools import cached_property

from pilotlab.analysis.claims import Judgement, departures, judge_all
from pilotlab.analysis.estimates import Estimate
from pilotlab.analysis.summary import MUB_FAMILIES, Result, Summary, nearest_to_paper
from pilotlab.engine.gains import GAINS

MEAN_TOLERANCE = 1.0  # percent of the baseline's mean that a design may give up for the edge
_PAPER_SCHEMES = ("nulling_zf", "local_zf", "mr")
_PAPER_CODEBOOKS = ("orthogonal", "random_unitary", *MUB_FAMILIES)


@dataclass(frozen=True)
class Contrast:
    """One result against another at the same K."""

    result: Result
    other: Result

    def lead(self, statistic: str) -> Estimate:
        return self.result.lead_over(self.other, statistic)

    def change(self, statistic: str) -> Estimate:
        return self.result[statistic] - self.other[statistic]


@dataclass(frozen=True)
class StudySection:
    summary: Summary
    images: dict[str, str]
    given_title: str | None
    description: str | None

    @property
    def name(self) -> str:
        return self.summary.name

    @property
    def title(self) -> str:
        return self.given_title or self.name

    @cached_property
    def judgements(self) -> dict[str, Judgement]:
        return judge_all(self.summary)

    @property
    def departures(self) -> list[str]:
        return departures(self.summary)

    def claims_that(self, verdict: str) -> list[str]:
        return [name for name, judged in self.judgements.items() if judged.verdict == verdict]

    @property
    def tests_claims(self) -> bool:
        return any(judged.checks for judged in self.judgements.values())

    @property
    def goes_past_the_paper(self) -> bool:
        return any(
            not (curve.has_scheme(*_PAPER_SCHEMES) and curve.has_codebook(*_PAPER_CODEBOOKS))
            for curve in self.summary.labels
        )

    @cached_property
    def proposal_contrasts(self) -> dict[int, Contrast]:
        """The paper's proposal against its baseline."""
        pairs = self.summary.pairs(self.summary.proposal, self.summary.baseline)
        return {users: Contrast(*pair) for users, pair in pairs.items()}

    @property
    def featured_contrast(self) -> Contrast | None:
        contrasts = self.proposal_contrasts
        return contrasts[nearest_to_paper(contrasts)] if contrasts else None

    def users_where_proposal(self, statistic: str, sign: int) -> list[int]:
        """The K at which the proposal leads (+1) or trails (−1), its interval clear of zero."""
        contrasts = self.proposal_contrasts.items()
        return [users for users, c in contrasts if (c.change(statistic) * sign).low > 0]

    @cached_property
    def baseline_contrasts(self) -> dict[int, list[Contrast]]:
        """Every other curve against the baseline, by K."""
        summary = self.summary.by_measure[0]
        return {
            users: rivals
            for users, base in summary.of(summary.baseline).items()
            if (
                rivals := [
                    Contrast(r, base) for r in summary.results if r.users == users and r is not base
                ]
            )
        }

    @cached_property
    def best(self) -> dict[int, Contrast]:
        """At each K, the highest 5th percentile among the designs that keep the baseline's mean.

        A design must lead at the cell edge beyond doubt, and may not use the true gains.
        """
        chosen = {}
        for users, contrasts in self.baseline_contrasts.items():
            eligible = [
                contrast
                for contrast in contrasts
                if contrast.result.curve.options[GAINS] != "known"
                and contrast.lead("mean").value >= -MEAN_TOLERANCE
                and contrast.lead("p05").low > 0
            ]
            if eligible:
                chosen[users] = max(eligible, key=lambda contrast: contrast.result["p05"].value)
        return chosen
