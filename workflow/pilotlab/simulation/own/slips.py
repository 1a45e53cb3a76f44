"""Catch an estimator whose result has the right shape, but is conjugated or transposed.

Any estimate of a channel leans towards that user's despread signal pᴴ·Y. If the conjugates or the
transposes of the estimates lean towards it far more than they do themselves, they are meant.
"""

from collections import defaultdict

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.own.function import OwnFunction

_ENOUGH_ROWS = 1000  # after which an estimator is trusted
# A lead in the mean cosine is a slip if it passes the first plus the second over √rows.
_LEAST_LEAD, _CHANCE = 0.1, 2


def _cosines(rows: Complex, despread: Complex) -> Real:
    norms = np.linalg.norm(rows, axis=-1) * np.linalg.norm(despread, axis=-1)
    return (np.vecdot(rows, despread).real / (norms + 1e-300)).ravel()


class SlipCheck:
    """It gathers evidence over batches, since one may hold only a few users."""

    def __init__(self, function: OwnFunction) -> None:
        self._function = function
        self._leads = defaultdict[tuple[int, ...], list[Real]](list)  # for each shape of result

    def __call__(self, seen: Observation, returned: Complex) -> None:
        """`returned` has the rows of the own users or of all, (B, J, K or N, M)."""
        leads = self._leads[returned.shape[2:]]
        if sum(lead.shape[1] for lead in leads) >= _ENOUGH_ROWS:
            return
        readings = {"": returned, "the conjugates": returned.conj()}
        if returned.shape[2] == returned.shape[3]:
            readings |= {"the transpose": returned.mT, "the conjugate transpose": adjoint(returned)}
        has_all, despread = (
            returned.shape[2] != seen.users,
            adjoint(seen.own_pilots) @ seen.received,
        )
        given, *others = (
            _cosines(seen.own_rows(rows) if has_all else rows, despread)
            for rows in readings.values()
        )
        leads.append(np.array(others) - given)
        gathered = np.hstack(leads)
        means = gathered.mean(axis=1)
        if means.max() > _LEAST_LEAD + _CHANCE / np.sqrt(gathered.shape[1]):
            raise self._function.fault(
                f"seems to return {[*readings][1 + means.argmax()]} of its estimates. The model is "
                "Y = P·H + W, so each user has a row of H, which is about pᴴ·Y."
            )
