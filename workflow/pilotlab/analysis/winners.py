"""Which curve wins, where, by how much and how surely."""

from dataclasses import dataclass
from typing import Any

from pilotlab.analysis.claims import FEWEST_DROPS
from pilotlab.analysis.estimates import Estimate
from pilotlab.analysis.summary import Result, Summary


@dataclass(frozen=True)
class Win:
    """The best curve of one measure at one K and one point of the sweep."""

    best: Result
    runner_up: Result | None
    statistic: str
    has_enough_drops: bool

    @property
    def lead(self) -> Estimate | None:
        return self.best.lead_over(self.runner_up, self.statistic) if self.runner_up else None

    @property
    def is_sure(self) -> bool:
        """Whether the lead's paired 95% interval is above zero, and is more than rounding."""
        return bool(self.has_enough_drops and (lead := self.lead) and lead.low > 1e-6)


def settings_of(summary: Summary) -> list[list[Result]]:
    """The results that share a K and a point of the sweep."""
    groups: dict[tuple[Any, ...], list[Result]] = {}
    for result in summary.results:
        groups.setdefault((result.users, *result.point.values()), []).append(result)
    return [groups[key] for key in sorted(groups)]


def wins(summary: Summary, statistic: str) -> list[Win]:
    found = []
    for rivals in settings_of(summary):
        best, *rest = sorted(rivals, key=lambda result: -result[statistic].value)
        found.append(Win(best, next(iter(rest), None), statistic, summary.drops >= FEWEST_DROPS))
    return found
