"""Which access points of a cell-free network serve which users.

A rule takes the gains (D, J, N) and the users' codes (D, N), and says who serves whom; (D, J, N).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part, choice

Rule = Callable[[Real, Integer, Complex], Boolean]  # its last argument is the codebook (Q, codes)


def master(gains: Real, codes: Integer, codebook: Complex) -> Boolean:
    """Each user has its strongest access point alone, as in small cells."""
    return np.asarray(gains.argmax(axis=1)[:, None] == np.arange(gains.shape[1])[:, None])


def per_pilot(gains: Real, codes: Integer, codebook: Complex) -> Boolean:
    """The book's rule: each access point also serves its strongest user on each code."""
    serving, stations = master(gains, codes, codebook), np.arange(gains.shape[1])
    for drop, sent in enumerate(codes):
        for senders in (np.flatnonzero(sent == code) for code in np.unique(sent)):
            serving[drop, stations, senders[gains[drop][:, senders].argmax(axis=1)]] = True
    return serving


def strongest(gains: Real, codes: Integer, codebook: Complex) -> Boolean:
    """Each access point also serves its Q strongest users, whatever their codes."""
    serving = master(gains, codes, codebook)
    np.put_along_axis(serving, np.argsort(-gains, kind="stable")[..., : len(codebook)], True, -1)
    return serving


def everyone(gains: Real, codes: Integer, codebook: Complex) -> Boolean:
    return np.ones(gains.shape, bool)


CLUSTER_RULES: dict[str, Part[Rule]] = {
    "strongest": Part(strongest, "clusters of the strongest", knows=Knowledge.OWN_USERS),
    "per_pilot": Part(per_pilot, "clusters by pilot", knows=Knowledge.OWN_USERS),
    "master": Part(master, "one access point a user", knows=Knowledge.OWN_USERS),
    "all": Part(everyone, "all serve all", knows=Knowledge.NOTHING),
}
CLUSTERS = choice("clusters", CLUSTER_RULES)


@dataclass(frozen=True)
class Clusters:
    """Those of one drop. Each access point has S slots for beams, and may leave some empty."""

    serving: Boolean  # (J, N)

    @cached_property
    def users(self) -> Integer:
        """The user of each slot; (J, S)."""
        most = self.serving.sum(axis=1).max()
        return np.ascontiguousarray(np.argsort(~self.serving, kind="stable")[:, :most])

    @cached_property
    def is_filled(self) -> Boolean:
        return self.in_slots(self.serving)

    @cached_property
    def slots(self) -> Integer:
        """The slot of each user, at the access points that serve it; (J, N)."""
        return np.asarray(self.serving.cumsum(axis=1) - 1)

    @cached_property
    def neighbours(self) -> Boolean:
        """Whether two users have an access point in common; (N, N)."""
        serving = self.serving.astype(np.float32)
        return np.asarray(serving.T @ serving > 0)

    @cached_property
    def _summing(self) -> Any:
        from scipy.sparse import csr_array

        filled, shape = np.flatnonzero(self.is_filled), (self.serving.shape[1], self.users.size)
        return csr_array((np.ones(len(filled)), (self.users.ravel()[filled], filled)), shape)

    def in_slots(self, values: Real) -> Real:
        """(J, N, …) → (J, S, …)."""
        return np.asarray(values[np.arange(len(values))[:, None], self.users])

    def summed(self, values: Complex) -> Complex:
        """Add up each user's slots: (J, S, …) → (N, …)."""
        sums = self._summing @ values.reshape(self.users.size, -1)
        return np.asarray(sums).reshape(-1, *values.shape[2:])
