"""Which design works best, among those that need to know the same."""

from dataclasses import dataclass, replace

from pilotlab.analysis.estimates import Estimate
from pilotlab.analysis.summary import Result, Summary
from pilotlab.codebooks.families import FAMILIES
from pilotlab.engine.assignment import ASSIGNMENT, ASSIGNMENT_ERROR, Knowledge
from pilotlab.engine.gains import GAINS
from pilotlab.engine.links import POWER_EXPONENT
from pilotlab.model.case import Curve

MEAN_TOLERANCE = 1.0  # percent of the baseline's mean that a design may give up for the edge
GROUPS = {
    Knowledge.NOTHING: "nothing",
    Knowledge.OWN_USERS: "its own users' gains",
    Knowledge.ALL_GAINS: "all gains",
}


@dataclass(frozen=True)
class Contrast:
    """One result against another at the same K."""

    result: Result
    other: Result

    def lead(self, statistic: str) -> Estimate:
        return self.result.lead_over(self.other, statistic)

    def change(self, statistic: str) -> Estimate:
        return self.result[statistic] - self.other[statistic]


def knowledge(curve: Curve) -> Knowledge:
    """What a cell must know to hand out codes and powers. A user's function may know all."""
    if curve.own_assignment:
        return Knowledge.ALL_GAINS
    for_power = Knowledge.OWN_USERS if curve.options[POWER_EXPONENT] else Knowledge.NOTHING
    return max(ASSIGNMENT.chosen(curve.options).knows, for_power)


def _is_orthogonal(curve: Curve) -> bool:
    return FAMILIES[curve.codebook].shared


@dataclass(frozen=True)
class Standing:
    """One group at one K."""

    baseline: Result
    entrants: list[Result]

    def _best(self, entrants: list[Result], statistic: str) -> Result | None:
        if statistic != "mean":
            kept = -MEAN_TOLERANCE
            entrants = [r for r in entrants if r.lead_over(self.baseline, "mean").value >= kept]
        return max(entrants, key=lambda result: result[statistic].value, default=None)

    def winner(self, statistic: str) -> Contrast | None:
        """Against the baseline. To win at the cell edge, a design must keep the baseline's mean."""
        best = self._best(self.entrants, statistic)
        return Contrast(best, self.baseline) if best else None

    def is_clear(self, statistic: str) -> bool:
        """Whether the winner's paired interval over the runner-up is above zero."""
        best = self._best(self.entrants, statistic)
        second = self._best([result for result in self.entrants if result is not best], statistic)
        return not (best and second) or (best[statistic] - second[statistic]).low > 0

    def without_orthogonality(self, statistic: str) -> Contrast | None:
        """The best on non-orthogonal pilots against the best on orthogonal, at equal powers."""
        known = [
            result
            for result in self.entrants
            if not (result.curve.own_codebook or result.curve.options[POWER_EXPONENT])
        ]
        other, orthogonal = (
            max(
                (r for r in known if _is_orthogonal(r.curve) == kind),
                key=lambda r: r[statistic].value,
                default=None,
            )
            for kind in (False, True)
        )
        return Contrast(other, orthogonal) if other and orthogonal else None


def league(summary: Summary) -> dict[Knowledge, dict[int, Standing]]:
    """By group and K. Curves with the true gains or with errors in them are references."""
    summary = summary.by_measure[0]
    baselines = summary.of(summary.baseline)
    table: dict[Knowledge, dict[int, Standing]] = {group: {} for group in GROUPS}
    for result in sorted(summary.results, key=lambda result: result.users):
        options = result.curve.options
        if (
            result.users in baselines
            and options[GAINS] != "known"
            and not options[ASSIGNMENT_ERROR]
        ):
            standings = table[knowledge(result.curve)]
            standings.setdefault(result.users, Standing(baselines[result.users], []))
            standings[result.users].entrants.append(result)
    return {group: standings for group, standings in table.items() if standings}


@dataclass(frozen=True)
class Survival:
    """One design with an error in its gains, without it, and with random codes."""

    blurred: Result
    exact: Result
    random: Result

    @property
    def error_db(self) -> float:
        return self.blurred.curve.options[ASSIGNMENT_ERROR]

    def share(self, statistic: str) -> Estimate | None:
        """Of the gain over random codes, in percent; None unless there is a gain beyond doubt."""
        left, whole = (r[statistic] - self.random[statistic] for r in (self.blurred, self.exact))
        change = left.percent_above(whole) if whole.low > 0 else None
        return change and Estimate(100 + change.value, change.errors)


def survivals(summary: Summary) -> list[Survival]:
    found = []
    for blurred in summary.by_measure[0].results:
        if blurred.curve.options[ASSIGNMENT_ERROR] and not blurred.point:
            exact = blurred.curve.without(ASSIGNMENT_ERROR.name)
            random = replace(exact.without(ASSIGNMENT.name), own_assignment=False)
            if pair := summary.pairs(exact, random).get(blurred.users):
                found.append(Survival(blurred, *pair))
    return found
