"""What the stations know when they choose their beams."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Options, Part, choice
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.estimation.channel_estimates import (
    Estimates,
    ResidualCovariance,
    TrueResidual,
    white_estimates,
)
from pilotlab.simulation.estimation.correlated import CorrelatedStation

# Codes whose squared overlap is above this are one code, even in a file saved with three digits.
SAME_CODE = 1 - 1e-5


def _codes_in_use(users: int, codes: int) -> int:
    return users


def _all_codes(users: int, codes: int) -> int:
    return codes


# How many of each cell's codes the stations must reckon with.
KNOWN_CODES = choice(
    "known_codes",
    {
        "in_use": Part(_codes_in_use, "codes in use known", knows=Knowledge.NOTHING),
        "all": Part(_all_codes, "codes in use unknown", knows=Knowledge.NOTHING),
    },
    stored_at_default=True,
)
CORRELATION = choice(
    "correlation",
    {
        "unknown": Part(None, "unknown correlation", knows=Knowledge.NOTHING),
        "known": Part(
            None,
            "known correlation",
            displaces=("gains", KNOWN_CODES.name),
            knows=Knowledge.ALL_COVARIANCES,
        ),
        "learned": Part(
            None, "learned angles", (KNOWN_CODES,), displaces=("gains",), knows=Knowledge.NOTHING
        ),
    },
)


def known_codes(case: Case) -> int:
    """How many of each cell's codes a station must reckon with."""
    return KNOWN_CODES.chosen(case.options).run(case.users, case.codebook.codes)


def learns_angles(options: Options) -> bool:
    return options[CORRELATION] == "learned"


@dataclass(frozen=True)
class Stations:
    """The J stations of a batch of drops, or some of them from the number `first` on.

    The pilots are those that the stations know of, cell after cell. A cell's first K are in use.
    Its idle codes follow only if the stations are not told which codes are in use.
    """

    network: Network
    users: int
    pilots: Complex  # P, (D, Q, N)
    received: Complex  # Y, or L in its place, (D, J, Q, T)
    true_gains: Real  # (D, J, N); for the options that say `known`
    log_gain_statistics: Callable[[], tuple[Real, Real]]  # the deployment's
    first: int = 0
    correlated: CorrelatedStation | None = None  # then Y is in its basis, and J = 1
    uplink_powers: Real | None = None  # (D, users in use), if controlled; gains include them
    # Estimates that several curves share.
    cache: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @property
    def _cells(self) -> Integer:
        return self.first + np.arange(self.received.shape[1])

    @property
    def codes_per_cell(self) -> int:
        return int(self.pilots.shape[-1]) // self.network.cells

    @cached_property
    def own(self) -> Integer:
        """Each station's own users among the N; (J, K)."""
        return np.asarray(self.codes_per_cell * self._cells[:, None] + np.arange(self.users))

    @cached_property
    def is_own(self) -> Boolean:
        """Whether a code belongs to one of the station's users; (J, N)."""
        mask = np.zeros((len(self._cells), self.pilots.shape[-1]), dtype=bool)
        np.put_along_axis(mask, self.own, True, axis=-1)
        return mask

    @cached_property
    def may_be_active(self) -> Boolean:
        """All codes but the idle ones of the station's own cell; (J, N)."""
        own_cell = np.eye(self.network.cells, dtype=bool)[self._cells].repeat(
            self.codes_per_cell, axis=1
        )
        active: Boolean = self.is_own | ~own_cell
        return active

    @cached_property
    def own_pilots(self) -> Complex:
        """P_own, (D, J, Q, K)."""
        return self.pilots[:, :, self.own].swapaxes(1, 2)

    @cached_property
    def energy_by_code(self) -> Real:
        """‖Yᴴ·p‖² for each of the N codes; (D, J, N)."""
        drops, cells, symbols, columns = self.received.shape
        despread = adjoint(self.received).reshape(drops, -1, symbols) @ self.pilots
        return column_power(despread.reshape(drops, cells, columns, -1))

    def pilots_of(self, chosen: Integer) -> Complex:
        """The codes (D, J, Q, n) of the users (D, J, n) that each station has chosen."""
        drops, symbols, known = self.pilots.shape
        rows = self.pilots.swapaxes(1, 2).reshape(-1, symbols)
        taken: Complex = rows.take(chosen + known * np.arange(drops)[:, None, None], axis=0)
        return taken.swapaxes(-1, -2)

    def estimates_with(self, gains: Real) -> Estimates[ResidualCovariance]:
        noise = self.network.training_noise
        return white_estimates(self.pilots, self.received, gains, noise, self.is_own)

    @cached_property
    def true_estimates(self) -> Estimates[TrueResidual]:
        if self.correlated:
            return self.correlated.estimate(self.received)
        return self.estimates_with(self.true_gains)

    def own_rows(self, rows: Complex) -> Complex:
        """(D, J, N, …) → (D, J, K, …)."""
        return rows[:, np.arange(len(self.own))[:, None], self.own]
