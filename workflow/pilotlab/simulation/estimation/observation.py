"""What stations have after training: Y = P·H + W, the codes, and little else.

Their H is each channel times the root of its pilot's power, and their gains are p·g.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, adjoint
from pilotlab.model.grid import Places
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.network import Network
from pilotlab.model.options import Choice, Part, choice
from pilotlab.numerics.linalg import column_power
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.channels.grid import scored_places
from pilotlab.simulation.channels.model import ChannelModel
from pilotlab.simulation.channels.profiles import Profile, average_profiles, is_serving
from pilotlab.simulation.codes import pilots_sent, squared_overlaps
from pilotlab.simulation.detection.belief import Belief
from pilotlab.simulation.drop import DropSource, log_gain_statistics
from pilotlab.simulation.hardware.front_end import ADC_BITS, FrontEnd
from pilotlab.simulation.service import Cells, Service

Found = TypeVar("Found")
MAX_KNOWN_CODES = 2048  # a station's fit has a Gram matrix of this size squared

# How many of each cell's codes a station must reckon with, from its users and its codes.
KNOWN_CODES: Choice[Part[Callable[[int, int], int]]] = choice(
    "known_codes",
    {
        "in_use": Part(lambda users, codes: users, "codes in use known"),
        "all": Part(lambda users, codes: codes, "codes in use unknown", requires=(Need.CELLS,)),
    },
    takes="a scheme that works from MMSE estimates, such as multicell_mmse, with "
    "correlation = unknown",
)


class Slot(NamedTuple):
    """What stations know of a grid, beside its pilots."""

    places: Places  # where estimates are wanted
    # From a number of lags to the average profiles of the serving links, and of the others.
    profiles: Callable[[int], Sequence[Profile]]
    is_serving: Boolean  # (J, N)


@dataclass(frozen=True, eq=False)
class Observation:
    """The pilots are those that the stations know of, cell after cell.

    A cell's idle codes follow those in use, if the stations are not told which are which. An axis
    of blocks or of stations has the length 1 if all have the same.
    """

    network: Network
    pilots: Complex  # P, (B, J, Q, N)
    received: Complex  # Y, or L in its place, (B, J, Q, T)
    own: Integer  # the users of each station's cell, among the N; (J, K)
    may_be_active: Boolean  # all codes but the idle ones of that cell; (J, N)
    service: Service
    own_powers: Real | float = 1.0  # of its own users' pilots; (B, J, K)
    # The mean and the variance of log g in the deployment, each (J, N). A lone station has none.
    log_gain_statistics: Callable[[], Sequence[Real]] | None = None
    told: Mapping[str, Callable[[], Any]] = field(default_factory=dict)  # truths, by name
    front_end: FrontEnd | None = None  # if the hardware distorts, and the stations allow for that
    stations: Integer | None = None  # their numbers in the network
    streams: Streams | None = None  # of the fading blocks, for a user's function
    slot: Slot | None = None  # on a grid, where Y has a row for each pilot place
    pooled: "Observation | None" = None  # of a tile: the one with all tiles, to fit the gains from
    _found: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def true(self, name: str) -> Any:
        """Return a truth that the design has declared that it knows."""
        if name not in self.told:
            raise TypeError(f"A part reads the true {name}, so it must declare that in `knows=`.")
        return self.told[name]()

    def once(self, work: Callable[..., Found], *arguments: Hashable) -> Found:
        """Return work(self, *arguments). Estimators that do the same work share it."""
        if (work, arguments) not in self._found:
            self._found[work, arguments] = work(self, *arguments)
        return self._found[work, arguments]

    @cached_property
    def noise(self) -> Real:
        """The variance of an entry of W, with any distortion that is allowed for; (B, J, 1)."""
        noise = self.front_end.white_noise if self.front_end else self.network.training_noise
        return np.broadcast_to(noise, (*self.received.shape[:2], 1))

    @property
    def users(self) -> int:
        return self.own.shape[1]

    @cached_property
    def served(self) -> Integer:
        """The user in each of a station's slots, among the N; (J, S)."""
        return self.own[:, :1] + self.service.users

    def _among(self, users: Integer, is_counted: Boolean | bool) -> Boolean:
        mask = np.zeros(self.may_be_active.shape, dtype=bool)
        np.put_along_axis(mask, users, is_counted, axis=1)
        return mask

    @cached_property
    def is_own(self) -> Boolean:
        return self._among(self.own, True)

    @cached_property
    def is_served(self) -> Boolean:
        return self._among(self.served, self.service.is_filled)

    def pilots_of(self, chosen: Integer) -> Complex:
        """Return the codes (B, J, Q, n) of the users (B or 1, J, n) that the stations chose."""
        blocks, views, symbols, known = self.pilots.shape
        starts = known * np.arange(blocks * views).reshape(blocks, views, 1)
        return self.pilots.mT.reshape(-1, symbols).take(starts + chosen, axis=0).mT

    @cached_property
    def own_pilots(self) -> Complex:
        return self.pilots_of(self.own)

    def own_rows(self, rows: Complex) -> Complex:
        """(B, J, N, …) → (B, J, K, …)."""
        return rows[:, np.arange(len(self.own))[:, None], self.own]

    @cached_property
    def overlaps(self) -> Real:
        return squared_overlaps(self.pilots)

    @cached_property
    def energy_by_code(self) -> Real:
        """‖Yᴴ·p‖² for each of the N codes; (B, J, N)."""
        (blocks, stations, symbols, columns), views = self.received.shape, self.pilots.shape[1]
        despread = adjoint(self.received).reshape(blocks, views, -1, symbols) @ self.pilots
        return column_power(despread.reshape(blocks, stations, columns, -1))

    @cached_property
    def in_pilots_span(self) -> tuple[Complex, Complex]:
        """P and Y, in a basis of the pilots' span if that is much smaller. The rest is noise.

        But a converter's distortion there tells of that inside the span.
        """
        if self.pilots.shape[2] <= 4 * self.pilots.shape[3] or self.network[ADC_BITS]:
            return self.pilots, self.received
        basis, pilots = np.linalg.qr(self.pilots)
        return pilots, adjoint(basis) @ self.received


@dataclass(frozen=True)
class Observer:
    """The step that gives stations Y, so many of each cell's codes, and the truth they know."""

    codes: int
    knows: Knowledge
    model: ChannelModel
    crowd: DropSource  # whose statistics every station may have
    allows_for_hardware: bool = False

    def __call__(self, blocks: Blocks, belief: Belief) -> Observation:
        links, drop = blocks.links, blocks.links.drop
        users, cells = drop.users, links.stations % drop.cells
        front_end = links.front_end if self.allows_for_hardware else None

        def with_idle_codes(values: Real) -> Real:
            padded = np.zeros((*values.shape[:-1], drop.cells, self.codes))
            padded[..., :users] = values.reshape(*padded.shape[:-1], users)
            return padded.reshape(*values.shape[:-1], -1)

        truths: dict[Knowledge, dict[str, Callable[[], Any]]] = {
            Knowledge.OWN_USERS: {
                "timing_errors": lambda: links.timing_errors[:, links.own] * ~belief.missed,
            },
            Knowledge.ALL_GAINS: {
                "gains": lambda: with_idle_codes(belief.gains),
                "uplink_powers": lambda: with_idle_codes(belief.powers),
            },
            Knowledge.ALL_COVARIANCES: {
                "diagonals": partial(self.model.antenna_prior, links, belief.gains, front_end),
                "covariances": partial(self.model.prior, links, belief.gains, front_end),
                "means": lambda: links.heard_means,
                "links": lambda: links,
            },
            Knowledge.CHANNELS: {
                "channels": lambda: blocks.channels * np.sqrt(belief.powers)[..., None]
            },
        }
        slot = None
        if links.network.grid:
            profiles = partial(average_profiles, self.model, self.crowd)
            slot = Slot(scored_places(drop), profiles, with_idle_codes(is_serving(links)) > 0)
        cell, place = np.divmod(np.arange(drop.cells * self.codes), self.codes)
        return Observation(
            links.network,
            pilots_sent(drop.codebooks, belief.order[..., : self.codes]),
            blocks.signal,
            self.codes * cells[:, None] + np.arange(users),
            (cell != cells[:, None]) | (place < users),
            belief.service,
            np.take_along_axis(belief.powers, links.own[None], axis=-1),
            lambda: [values[links.stations][:, cell] for values in log_gain_statistics(self.crowd)],
            {
                name: truth
                for level, named in truths.items()
                if level <= self.knows
                for name, truth in named.items()
            },
            front_end,
            links.stations,
            blocks.streams,
            slot,
        )


def lone_station(network: Network, pilots: Complex, received: Complex) -> Observation:
    """Return the observation of a station that serves all of P (B, Q, N), from Y (B, Q, M)."""
    own = np.arange(codes := pilots.shape[-1])[None]
    return Observation(network, pilots[:, None], received[:, None], own, own >= 0, Cells(codes))
