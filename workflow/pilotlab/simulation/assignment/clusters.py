"""The rules for which access points of a cell-free network serve which users.

A rule takes one drop's gains (J, N), its users' codes (N) and the drop itself. It says who
serves whom, as (J, N).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part, choice
from pilotlab.simulation.drop import Drop, Filled
from pilotlab.simulation.service import Clusters


def master(gains: Real, codes: Integer, drop: Drop) -> Boolean:
    """Each user has its strongest access point alone, as in small cells."""
    return gains.argmax(axis=0) == np.arange(len(gains))[:, None]


def per_pilot(gains: Real, codes: Integer, drop: Drop) -> Boolean:
    """The book's rule: each access point also serves its strongest user on each code."""
    serving = master(gains, codes, drop)
    for senders in (np.flatnonzero(codes == code) for code in np.unique(codes)):
        serving[np.arange(len(gains)), senders[gains[:, senders].argmax(axis=1)]] = True
    return serving


def strongest(gains: Real, codes: Integer, drop: Drop) -> Boolean:
    """Each access point also serves its Q strongest users, whatever their codes."""
    serving = master(gains, codes, drop)
    np.put_along_axis(
        serving, np.argsort(-gains, kind="stable")[:, : drop.codes.spec.pilot_length], True, -1
    )
    return serving


def everyone(gains: Real, codes: Integer, drop: Drop) -> Boolean:
    return np.ones(gains.shape, bool)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Part[Callable[[Real, Integer, Drop], Boolean]]):
    slots: Callable[[Case], int] = lambda case: case.users  # that an access point fills, roughly


def _few_slots(case: Case) -> int:
    return min(case.network.pilot_length + 2 * case.users // case.network.cells + 2, case.users)


_BY_GAINS = Knowledge.OWN_USERS
CLUSTER_RULES = {
    "strongest": Rule(strongest, "clusters of the strongest", knows=_BY_GAINS, slots=_few_slots),
    "per_pilot": Rule(per_pilot, "clusters by pilot", knows=_BY_GAINS, slots=_few_slots),
    "master": Rule(master, "one access point a user", knows=_BY_GAINS, slots=_few_slots),
    "all": Rule(everyone, "all serve all"),
}
CLUSTERS = choice(
    "clusters",
    CLUSTER_RULES,
    takes="network.service = cell_free, and a metric other than detection",
)


@dataclass(frozen=True)
class FormClusters:
    """The step of a `DropSource` that says who serves whom. It takes one drop at a time."""

    rule: Rule

    def __call__(self, drop: Drop) -> Filled:
        codes = drop.order[0, 0, : drop.users]
        return {"service": Clusters(self.rule.run(drop.gains[0], codes, drop))}
