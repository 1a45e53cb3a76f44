"""Which curve wins, where, by how much and how surely."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary
from pilotlab.config.curve_names import knowledge
from pilotlab.config.curves import Curve
from pilotlab.model.knowledge import Knowledge


@dataclass(frozen=True)
class Win:
    """The best of several results in one statistic."""

    statistic: str
    best: Result
    rivals: list[Result]  # the better ones first

    @property
    def runner_up(self) -> Result | None:
        """The rival that decides the verdict: the first that is not surely beaten, if any is."""
        unbeaten = (rival for rival in self.rivals if not self.surely_beats(rival))
        return next(unbeaten, next(iter(self.rivals), None))

    @property
    def lead(self) -> Statistic | None:
        """Over the runner-up, with the interval that the verdict rests on."""
        tail, rival = 0.05 / (1 + len(self.rivals)), self.runner_up
        return self.best.lead_over(rival, self.statistic, tail) if rival else None

    @property
    def has_enough_drops(self) -> bool:
        return self.best[self.statistic].has_enough_drops

    def surely_beats(self, other: Result) -> bool:
        """Allowing for the number of results that the best was picked from."""
        candidates = 1 + len(self.rivals) + all(other is not rival for rival in self.rivals)
        return self.best.merit(self.statistic).surely_exceeds(
            other.merit(self.statistic), candidates
        )

    @property
    def is_sure(self) -> bool:
        return self.has_enough_drops and all(map(self.surely_beats, self.rivals))


def win_among(results: Iterable[Result], statistic: str) -> Win | None:
    ranked = sorted(results, key=lambda result: -result.merit(statistic).value)
    return Win(statistic, ranked[0], ranked[1:]) if ranked else None


def settings_of(summary: Summary) -> list[list[Result]]:
    """The results that share a K and a point of the sweep."""
    groups: dict[tuple[Any, ...], list[Result]] = {}
    for result in summary.results:
        places = (values.index(result.point[key]) for key, values in summary.sweep.items())
        groups.setdefault((result.users, *places), []).append(result)
    return [groups[key] for key in sorted(groups)]


def wins(summary: Summary, statistic: str) -> list[Win]:
    """At each K and point of the sweep, for a summary of one measure.

    Perfect knowledge is a ceiling and no design, so it wins only where it has no other rival.
    """
    contests = (
        [result for result in rivals if knowledge(result.curve) < Knowledge.CHANNELS] or rivals
        for rivals in settings_of(summary)
    )
    return [win for rivals in contests if (win := win_among(rivals, statistic))]


def most_telling(summary: Summary, count: int) -> list[Curve]:
    """Return the baseline and the proposal, and then the curves that come nearest to winning."""
    ranks = dict.fromkeys(summary.labels, (len(summary.labels), 0))
    for statistic in summary.quantity.ranked:
        for win in wins(summary, statistic):
            for rank, result in enumerate([win.best, *win.rivals]):
                best, fewer = ranks[result.curve]
                ranks[result.curve] = min(best, rank), fewer - (rank == 0)
    first = filter(None, [summary.reference, summary.proposal])
    return [*dict.fromkeys([*first, *sorted(ranks, key=ranks.__getitem__)])][:count]
