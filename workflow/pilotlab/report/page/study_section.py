"""What the page says about one study, from its summary and its stored verdicts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pilotlab.analysis.claims import departures
from pilotlab.analysis.league import Contrast, Group, Standing, Survival, league, survivals
from pilotlab.analysis.policies import PolicyLead, leads_by_policy
from pilotlab.analysis.quantities import RATE, Quantity, quantity_named
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import PAPER_MEASURE, Summary, nearest_to_paper
from pilotlab.analysis.winners import Win, wins
from pilotlab.config.curve_names import knowledge, without_measure
from pilotlab.config.curves import Curve
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.report.figures.style import Look
from pilotlab.report.page import explorer, wording
from pilotlab.report.page.downloads import FigureFiles, address
from pilotlab.report.page.verdicts import Verdict

_SIZES = (Network.cells, Network.antennas, Network.pilot_length)
_NEEDING_EVERY_CURVE = {"beta", "phase_only", "beats_random", "low_sinr"}  # between them
_PAPER_FIGURES = {
    "layout": "Figure 1. The system model",
    "cdf": "Figure 2. The distribution of effective user rates, by codebook and estimator",
    "cdf_by_users": "Figure 3. The distribution of effective user rates, at several K",
    "mean": "Figure 4. The average of effective user rates against K",
}
_PAPER_SCHEMES = ("nulling_zf", "local_zf")
_PAPER_CODEBOOKS = ("orthogonal", "random_unitary", "mub", "mub_phase")


@dataclass(frozen=True)
class Answer:
    """Who wins in one measure."""

    measure: str  # blank if it is the paper's, and the study has no other
    quantity: Quantity
    labels: dict[Curve, str]
    sentences: list[str]  # one for each statistic that has winners
    wins: list[tuple[Win, ...]]  # likewise, at each setting


@dataclass(frozen=True, eq=False)
class StudySection:
    summary: Summary
    images: dict[str, FigureFiles]
    looks: Mapping[Curve, Look]
    verdicts: dict[str, Verdict]
    config: str
    given_title: str | None = None
    description: str | None = None
    asks_for_claims: bool | None = None
    has_shipped_name: bool = False
    figure_width: float | None = None

    @property
    def name(self) -> str:
        return self.summary.name

    @property
    def title(self) -> str:
        unnamed = "The paper's study" if self.is_reproduction else "Your comparison"
        return self.given_title or (unnamed if self.name == "paper" else self.name)

    @property
    def config_address(self) -> str:
        return address("text/yaml", self.config.encode())

    @property
    def departures(self) -> list[str]:
        return departures(self.summary)

    def claims_that(self, verdict: str) -> list[str]:
        return [name for name, stored in self.verdicts.items() if stored.verdict == verdict]

    @property
    def tally(self) -> str:
        return wording.tally(Counter(stored.verdict for stored in self.verdicts.values()))

    @property
    def opening(self) -> str | None:
        """The file of the figure that answers the study."""
        several = len(self.summary.users) > 1
        wanted = ("capacity", "sweep", *("errors", "mean") * several, "roc", "cdf")
        files = (file for name in wanted for file in self.images if file.split("-")[0] == name)
        return next(files, next(iter(self.images), None))

    @property
    def paper_figures(self) -> dict[str, str]:
        """What the paper calls its figures, by their files."""
        return {
            f: n for f, n in _PAPER_FIGURES.items() if self.is_reproduction and f in self.images
        }

    @property
    def shows_claims(self) -> bool:
        if RATE.name not in self.summary.metrics:
            return False
        if self.asks_for_claims is not None:
            return self.asks_for_claims
        has_sizes = all(self.summary.network[size] == size.default for size in _SIZES)
        return has_sizes and _NEEDING_EVERY_CURVE.isdisjoint(self.claims_that("untested"))

    @cached_property
    def is_reproduction(self) -> bool:
        """Whether it is the paper's own study: its curves, on its network."""
        return (
            self.shows_claims
            and not self.departures
            and all(
                curve.has_scheme(*_PAPER_SCHEMES) and curve.has_codebook(*_PAPER_CODEBOOKS)
                for curve in self.summary.labels
            )
        )

    @property
    def is_shipped(self) -> bool:
        """The study `paper` takes the top level's settings, so those may make it the user's."""
        return self.has_shipped_name and (self.name != "paper" or self.is_reproduction)

    @cached_property
    def answers(self) -> list[Answer]:
        found = []
        for part in self.summary.by_measure:
            is_plain = part.measure == PAPER_MEASURE and part is self.summary
            labels = {curve: without_measure(curve, text) for curve, text in part.labels.items()}
            sentences = [wording.answer(part, labels, name) for name in part.quantity.ranked]
            sentences = sentences or [wording.extremes(part, labels)]
            rows = list(zip(*(wins(part, name) for name in part.quantity.ranked), strict=True))
            heading = "" if is_plain else part.measure_title
            found.append(Answer(heading, part.quantity, labels, sentences, rows))
        return found

    @property
    def has_ceiling(self) -> bool:
        return any(knowledge(curve) == Knowledge.CHANNELS for curve in self.summary.labels)

    @property
    def has_decibels(self) -> bool:
        return any(quantity_named(name).in_db for name in self.summary.metrics)

    @property
    def error_statistics(self) -> dict[str, str]:
        """The statistics of its metrics but the rate, with their descriptions."""
        found = (quantity_named(name) for name in self.summary.metrics if name != RATE.name)
        return {name: words for q in found for name, (words, _) in q.statistics.items()}

    @cached_property
    def explored(self) -> list[dict[str, Any]]:
        return [explorer.measure_data(part, self.looks) for part in self.summary.by_measure]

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
        """The K at which the proposal leads (+1) or trails (−1), beyond doubt."""
        contrasts = self.proposal_contrasts.items()
        return [users for users, c in contrasts if c.sure_sign(statistic) == sign]

    @property
    def _rates(self) -> Summary | None:
        """The first measure of the rate."""
        return next((part for part in self.summary.by_measure if part.is_of_rates), None)

    @property
    def p05(self) -> str:
        """What the 5th percentile of its rates is called, in a heading."""
        return (self._rates.quantity if self._rates else RATE).drawn["p05"]

    @cached_property
    def league(self) -> dict[Group, dict[int, Standing]]:
        return league(self._rates) if self._rates else {}

    @cached_property
    def leagues_of_errors(self) -> list[tuple[Summary, dict[Group, dict[int, Standing]]]]:
        found = ((part, league(part)) for part in self.summary.by_measure if part.quantity.is_error)
        return [(part, table) for part, table in found if len(table) > 1]

    @cached_property
    def sharing(self) -> list[tuple[Group, Result]]:
        """The results of a cell-free network, each with the group of its design."""
        counted = (r for r in self.summary.results if r.shared_signals > 0 and not r.point)
        return sorted(((Group.of(r.curve), r) for r in counted), key=lambda pair: pair[0])

    @property
    def has_league(self) -> bool:
        """Whether its designs differ in what they must know. A reading of the paper has none."""
        has_groups = len(self.league) > 1 or bool(self.leagues_of_errors or self.sharing)
        return has_groups and not (self.is_shipped and self.shows_claims)

    @cached_property
    def orthogonality(self) -> list[tuple[Group, int, Contrast, Contrast]]:
        """By group and K: non-orthogonal over orthogonal pilots, in the mean and in p05."""
        return [
            (group, users, mean, p05)
            for group, standings in self.league.items()
            for users, standing in standings.items()
            if (mean := standing.without_orthogonality("mean"))
            and (p05 := standing.without_orthogonality("p05"))
        ]

    @cached_property
    def policy_leads(self) -> list[PolicyLead]:
        return leads_by_policy(self._rates) if self._rates else []

    @cached_property
    def survivals(self) -> list[Survival]:
        return survivals(self._rates) if self._rates else []

    @cached_property
    def best(self) -> dict[Group, Contrast]:
        """At the K nearest to 3, each group's winner in p05 if it leads beyond doubt."""
        if not self.league:
            return {}
        users = nearest_to_paper(k for standings in self.league.values() for k in standings)
        standings = {group: by[users] for group, by in self.league.items() if users in by}
        return {
            group: best
            for group, standing in standings.items()
            if standing.surely_beats_baseline("p05") and (best := standing.winner("p05"))
        }
