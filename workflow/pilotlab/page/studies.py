"""What the page says about one study. Every finding is computed here from its summary."""

from dataclasses import dataclass
from functools import cached_property

from pilotlab.analysis.claims import Judgement, departures, judge_all
from pilotlab.analysis.league import Contrast, Standing, Survival, knowledge, league, survivals
from pilotlab.analysis.summary import MUB_FAMILIES, Summary, nearest_to_paper
from pilotlab.engine.assignment import Knowledge

_PAPER_SCHEMES = ("nulling_zf", "local_zf", "mr")
_PAPER_CODEBOOKS = ("orthogonal", "random_unitary", *MUB_FAMILIES)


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
            or knowledge(curve)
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
    def league(self) -> dict[Knowledge, dict[int, Standing]]:
        return league(self.summary)

    @property
    def has_rivals(self) -> bool:
        """Whether any design stands beside the baseline."""
        return sum(len(s.entrants) for by in self.league.values() for s in by.values()) > len(
            self.summary.of(self.summary.baseline)
        )

    @cached_property
    def orthogonality(self) -> list[tuple[Knowledge, int, Contrast, Contrast]]:
        """By group and K: non-orthogonal over orthogonal pilots, in the mean and at the edge."""
        return [
            (group, users, mean, edge)
            for group, standings in self.league.items()
            for users, standing in standings.items()
            if (mean := standing.without_orthogonality("mean"))
            and (edge := standing.without_orthogonality("p05"))
        ]

    @cached_property
    def survivals(self) -> list[Survival]:
        return survivals(self.summary)

    @cached_property
    def best(self) -> dict[Knowledge, Contrast]:
        """At the K nearest to 3, each group's winner at the cell edge if it leads beyond doubt."""
        users = nearest_to_paper(k for standings in self.league.values() for k in standings)
        winners = {g: by[users].winner("p05") for g, by in self.league.items() if users in by}
        return {group: best for group, best in winners.items() if best and best.lead("p05").low > 0}
