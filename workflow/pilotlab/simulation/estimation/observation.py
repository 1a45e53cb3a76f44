"""Uplink training: every station receives Y = P·H + W, and observes that and little else."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Part, choice
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.assignment.clusters import Clusters
from pilotlab.simulation.assignment.methods import pilots_sent
from pilotlab.simulation.channels.fading import is_correlated
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.records import Channels, Drop

if TYPE_CHECKING:
    from pilotlab.simulation.estimation.correlated import TrueCovariances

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


def known_codes(case: Case) -> int:
    """How many of each cell's codes a station must reckon with."""
    codes = case.network[POOL] or case.codebook.codes
    return KNOWN_CODES.chosen(case.options).run(case.users, codes)


def receive(rng: np.random.Generator, pilots: Complex, channels: Channels, noise: float) -> Complex:
    """Return Y (D, J, Q, M), for P (D or 1, Q, N)."""
    drops, cells, _, antennas = channels.training.shape
    shape = drops, cells, pilots.shape[1], antennas
    received = kernels.normals.complex_normal(rng, *shape, variance=noise)
    received += pilots[:, None] @ channels.training if channels.signal is None else channels.signal
    return received


@dataclass(frozen=True)
class Observation:
    """What some stations have after training.

    The pilots are those that they know of, cell after cell. A cell's idle codes follow those in
    use, if the stations are not told which are which.
    """

    network: Network
    pilots: Complex  # P, (D, Q, N)
    received: Complex  # Y, or L in its place, (D, J, Q, T)
    own: Integer  # the users whom each station serves, among the N; (J, K)
    may_be_active: Boolean  # all codes but the idle ones of the station's own cell; (J, N)
    # The deployment's, each (J, N). A lone station has none.
    log_gain_statistics: Callable[[], tuple[Real, Real]] | None
    own_powers: Real  # of its own users' pilots; (D, J, K)
    told: dict[str, Any]  # the truths that the design has declared that it knows
    in_real_basis: bool = False  # Y's columns are those of `channels.real_basis`, not antennas
    serving: Boolean | None = None  # (J, N), in a cell-free network. All its users count as own.

    @cached_property
    def clusters(self) -> Clusters:
        assert self.serving is not None
        return Clusters(self.serving)

    def true(self, name: str) -> Any:
        """Return a truth: timing_errors, gains, uplink_powers, covariances or channels."""
        if name not in self.told:
            raise TypeError(f"A part reads the true {name}, so it must declare that in `knows=`.")
        return self.told[name]

    @property
    def users(self) -> int:
        return int(self.own.shape[1])

    @cached_property
    def is_own(self) -> Boolean:
        """Whether a code belongs to one of the station's users; (J, N)."""
        mask = np.zeros(self.may_be_active.shape, dtype=bool)
        mask[np.arange(len(mask))[:, None], self.own] = True
        return mask

    @cached_property
    def own_pilots(self) -> Complex:
        """P_own, (D, J, Q, K)."""
        if self.network.is_cell_free:
            return np.broadcast_to(self.pilots[:, None], (*self.received.shape[:3], self.users))
        return self.pilots[:, :, self.own].swapaxes(1, 2)

    @cached_property
    def energy_by_code(self) -> Real:
        """‖Yᴴ·p‖² for each of the N codes; (D, J, N)."""
        drops, cells, symbols, columns = self.received.shape
        despread = adjoint(self.received).reshape(drops, -1, symbols) @ self.pilots
        return column_power(despread.reshape(drops, cells, columns, -1))

    @cached_property
    def in_pilots_span(self) -> tuple[Complex, Complex]:
        """P and Y, in a basis of the pilots' span if that is much smaller. The rest is noise."""
        if self.pilots.shape[1] <= 4 * self.pilots.shape[2]:
            return self.pilots, self.received
        basis, pilots = np.linalg.qr(self.pilots)
        return pilots, adjoint(basis)[:, None] @ self.received

    def pilots_of(self, chosen: Integer) -> Complex:
        """The codes (D, J, Q, n) of the users (D, J, n) that each station has chosen."""
        drops, symbols, known = self.pilots.shape
        rows = self.pilots.swapaxes(1, 2).reshape(-1, symbols)
        taken: Complex = rows.take(chosen + known * np.arange(drops)[:, None, None], axis=0)
        return taken.swapaxes(-1, -2)

    def own_rows(self, rows: Complex) -> Complex:
        """(D, J, N, …) → (D, J, K, …)."""
        if self.network.is_cell_free:
            return rows
        return rows[:, np.arange(len(self.own))[:, None], self.own]


@lru_cache(maxsize=256)
def _roles(cells: int, users: int, codes: int) -> tuple[Integer, Boolean]:
    """Return `own` and `may_be_active` of all stations, if each cell has so many known codes."""
    own = codes * np.arange(cells)[:, None] + np.arange(users)
    is_idle = np.eye(cells, dtype=bool).repeat(codes, 1) & (
        np.arange(cells * codes) % codes >= users
    )
    return own, ~is_idle


def observe(
    network: Network,
    received: Complex,
    codes: int,
    statistics: Callable[[], tuple[Real, Real]],
    knows: Knowledge,
    drop: Drop,
    channels: Channels,
    correlated: "TrueCovariances | None" = None,
) -> Observation:
    """Give the stations Y, so many of each cell's codes, and as much of the truth as they know."""
    stations, users, drops = channels.stations, drop.users, len(received)

    def with_idle_codes(values: Real) -> Real:
        by_cell = values.reshape(*values.shape[:-1], -1, users)
        idle = [(0, 0)] * values.ndim + [(0, codes - users)]
        return np.pad(by_cell, idle).reshape(*values.shape[:-1], -1) if codes > users else values

    def prior() -> tuple[Real, Real]:
        mean, variance = (of_cells[stations].repeat(codes, axis=1) for of_cells in statistics())
        return mean, variance

    powers, told = drop.links.uplink_powers, dict[str, Any]()
    powers = np.ones((drops, network.user_cells * users)) if powers is None else powers
    if knows >= Knowledge.OWN_USERS and (late := drop.links.timing_errors) is not None:
        told["timing_errors"] = late.reshape(drops, -1, users)[:, stations]
    if knows >= Knowledge.ALL_GAINS:
        told["gains"] = with_idle_codes(drop.links.gains[:, stations])
        told["uplink_powers"] = with_idle_codes(powers)
    if knows >= Knowledge.ALL_COVARIANCES and (correlated or not is_correlated(network)):
        told["covariances"] = correlated  # None under Rayleigh fading, where they are g·I
    if knows >= Knowledge.CHANNELS:
        told["channels"] = channels.training
    pilots = drop.pilots if codes == users else pilots_sent(drop.codebooks, drop.order[..., :codes])
    own, may_be_active = (role[stations] for role in _roles(network.user_cells, users, codes))
    own_powers, serving = powers.reshape(drops, -1, users)[:, stations], drop.links.serving
    if network.is_cell_free:
        own, may_be_active = (role.repeat(network.cells, axis=0) for role in (own, may_be_active))
        own_powers = np.broadcast_to(own_powers, (drops, network.cells, users))
    return Observation(
        *(network, pilots, received, own, may_be_active, prior, own_powers, told),
        in_real_basis=bool(correlated and correlated.in_real_basis),
        serving=None if serving is None else serving[0],
    )


def lone_station(network: Network, pilots: Complex, received: Complex) -> Observation:
    """Return the observation of a station that serves all of P (D, Q, N), from Y (D, Q, M)."""

    drops, _, codes = pilots.shape
    powers = np.ones((drops, 1, codes))
    return Observation(
        network, pilots, received[:, None], *_roles(1, codes, codes), None, powers, {}
    )
