"""Which design works best, among those that need to know the same."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary
from pilotlab.analysis.winners import Win, win_among
from pilotlab.codebooks.families import FAMILIES
from pilotlab.config.curve_names import knowledge
from pilotlab.config.curves import Curve
from pilotlab.model.knowledge import Knowledge
from pilotlab.simulation.assignment.methods import ASSIGNMENT, ASSIGNMENT_ERROR
from pilotlab.simulation.fitting.weights import PROCESSING
from pilotlab.simulation.power.policy import policy_of

MEAN_TOLERANCE = 1.0  # percent of the baseline's mean that a design may give up for its p05
GROUPS = {
    Knowledge.NOTHING: "nothing",
    Knowledge.OWN_USERS: "its own users' gains",
    Knowledge.ALL_GAINS: "all gains",
    Knowledge.ALL_STATISTICS: "all stations' statistics",
    Knowledge.ALL_COVARIANCES: "all covariances",
    Knowledge.CHANNELS: "the channels themselves",
}
_SHARED = {"centralized": "its antennas' signals", "distributed": "a signal for each user"}


class Group(NamedTuple):
    """The designs that need the same of a cell, or of an access point."""

    knows: Knowledge
    processing: str = ""  # in a cell-free network

    @staticmethod
    def of(curve: Curve) -> "Group":
        return Group(knowledge(curve), curve.options.stored.get(PROCESSING.name, ""))

    @property
    def words(self) -> str:
        return GROUPS[self.knows] + (
            f", and shares {_SHARED[self.processing]}" if self.processing else ""
        )

    @property
    def sentence(self) -> str:
        return f"{'An access point' if self.processing else 'A cell'} knows {self.words}"


@dataclass(frozen=True)
class Contrast:
    """One result against another at the same K."""

    result: Result
    other: Result

    def lead(self, statistic: str) -> Statistic:
        return self.result.lead_over(self.other, statistic)

    def change(self, statistic: str) -> Statistic:
        return self.result[statistic] - self.other[statistic]

    def sure_sign(self, statistic: str) -> int:
        """+1 if the result surely leads the other, −1 if it surely trails, and else 0."""
        ours, theirs = self.result.merit(statistic), self.other.merit(statistic)
        return ours.surely_exceeds(theirs) - theirs.surely_exceeds(ours)


def _is_orthogonal(curve: Curve) -> bool:
    return FAMILIES[curve.codebook].shared


@dataclass(frozen=True)
class Standing:
    """The designs that need the same knowledge, at one K."""

    baseline: Result
    entrants: list[Result]

    def win(self, statistic: str) -> Win | None:
        """To win in the 5th percentile, a design must keep the baseline's mean."""
        if statistic != "p05":
            return win_among(self.entrants, statistic)
        least_mean = (1 - MEAN_TOLERANCE / 100) * self.baseline["mean"].value
        eligible = (result for result in self.entrants if result["mean"].value >= least_mean)
        return win_among(eligible, statistic)

    def winner(self, statistic: str) -> Contrast | None:
        """Against the baseline."""
        win = self.win(statistic)
        return Contrast(win.best, self.baseline) if win else None

    def is_clear(self, statistic: str) -> bool:
        """Whether the winner surely beats all others of its group."""
        return bool((win := self.win(statistic)) and win.is_sure)

    def surely_beats_baseline(self, statistic: str) -> bool:
        return bool((win := self.win(statistic)) and win.surely_beats(self.baseline))

    def without_orthogonality(self, statistic: str) -> Contrast | None:
        """The best on non-orthogonal pilots against the best on orthogonal.

        Both have the baseline's powers.
        """
        policy = policy_of(self.baseline.curve.options)
        known = [
            result
            for result in self.entrants
            if "codebook" not in result.curve.own and policy_of(result.curve.options) == policy
        ]
        other, orthogonal = (
            max(
                (r for r in known if _is_orthogonal(r.curve) == kind),
                key=lambda r: r.merit(statistic).value,
                default=None,
            )
            for kind in (False, True)
        )
        return Contrast(other, orthogonal) if other and orthogonal else None


def league(summary: Summary) -> dict[Group, dict[int, Standing]]:
    """For a summary of one measure; by group and K.

    Curves with errors in their gains have a table of their own.
    """
    baselines = summary.of(summary.reference if summary.quantity.is_error else summary.baseline)
    table: dict[Group, dict[int, Standing]] = {}
    for result in sorted(summary.results, key=lambda result: result.users):
        if result.users in baselines and not result.curve.options[ASSIGNMENT_ERROR]:
            standings = table.setdefault(Group.of(result.curve), {})
            standings.setdefault(result.users, Standing(baselines[result.users], []))
            standings[result.users].entrants.append(result)
    return dict(sorted(table.items()))


@dataclass(frozen=True)
class Survival:
    """One design three times: with errors in its gains, without them, and with random codes."""

    blurred: Result
    exact: Result
    random: Result

    @property
    def error_db(self) -> float:
        return self.blurred.curve.options[ASSIGNMENT_ERROR]

    def share(self, statistic: str) -> Statistic | None:
        """Of the gain over random codes, in percent; None unless there is a gain beyond doubt."""
        if not self.exact[statistic].surely_exceeds(self.random[statistic]):
            return None
        left, whole = (r[statistic] - self.random[statistic] for r in (self.blurred, self.exact))
        change = left.percent_above(whole)
        return Statistic(100 + change.value, change.errors)


def survivals(summary: Summary) -> list[Survival]:
    """For a summary of one measure of the rate."""
    found = []
    for blurred in summary.results:
        if blurred.curve.options[ASSIGNMENT_ERROR] and not blurred.point:
            exact = blurred.curve.without(ASSIGNMENT_ERROR.name)
            random = replace(exact.without(ASSIGNMENT.name), own=exact.own - {"assignment"})
            if pair := summary.pairs(exact, random).get(blurred.users):
                found.append(Survival(blurred, *pair))
    return found
