"""A drop: where the users are, which codes they send, at what powers, and who serves them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, in_parts
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.codes import Codebook, CodeSource, pilots_sent
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import (
    Deployment,
    Placement,
    in_own_cell,
    own_gains_in,
)
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.service import Cells, Service

CROWD_SEED = 2**63  # above any of a study, so that no simulated drop is in a crowd
_CROWD, _MOST_CROWD_GAINS = 2000, 4_000_000  # users a cell, unless that takes more gains than this
_GAINS_AT_ONCE = 200_000
_SILENT = 1e-30  # stands for a pilot's power of zero, so that every estimate keeps a direction

Filled = dict[str, Any]  # the fields of a `Drop` that a step fills in


@dataclass(frozen=True, eq=False)
class Drop:
    """D drops. Each step of a `DropSource` fills in some of the optional fields."""

    streams: Streams
    deployment: Deployment
    placed: Placement
    codes: CodeSource
    service: Service
    order: (
        Integer  # of each cell's codes, (D, cell, code). The first K are sent; the rest are idle.
    )
    pilot_powers: Real | None = None  # (D, N), if they are controlled
    data_powers: Real | None = None  # (D, N) on the uplink, if they differ from the pilots'
    # With a pool, the same of all its devices. Device d owns the code d of its cell.
    device_gains: Real | None = None  # (D, J, cell·pool)
    device_powers: Real | None = None

    def __len__(self) -> int:
        return len(self.gains)

    def __getitem__(self, number: int) -> "Drop":
        """Return one of the drops."""

        def of_one(record: Mapping[str, Any]) -> Filled:
            return {k: v[number, None] for k, v in record.items() if isinstance(v, np.ndarray)}

        streams = replace(self.streams, drops=self.streams.drops[number, None])
        given = of_one({key.name: getattr(self, key.name) for key in fields(self)})
        placed = Placement(**of_one(self.placed._asdict()), states=of_one(self.placed.states))
        return replace(self, streams=streams, placed=placed, **given)

    @property
    def gains(self) -> Real:
        return self.placed.gains

    @property
    def cells(self) -> int:
        return self.codes.cells

    @property
    def users(self) -> int:
        """K."""
        return self.gains.shape[-1] // self.cells

    @property
    def own_gains(self) -> Real:
        return own_gains_in(self.gains, self.cells)

    def at_master(self, values: Real) -> Real:
        """Pick each user's link to its master: (B, J, N) → (B, cell, K)."""
        masters = in_own_cell(self.gains, self.cells).argmax(axis=1, keepdims=True)
        return np.take_along_axis(in_own_cell(values, self.cells), masters, axis=1)[:, 0]

    @cached_property
    def powers(self) -> Real:
        """Of the pilots, (D, N). A power of 1 is the one that the network's noises refer to."""
        if self.pilot_powers is None:
            return np.ones(self.gains[:, 0].shape)
        return self.pilot_powers.clip(min=_SILENT)

    @cached_property
    def is_sending(self) -> Boolean:
        """Whether each user's pilot has any power; (D, N). One that has none gets no rate."""
        return self.powers > _SILENT

    @cached_property
    def codebooks(self) -> Complex:
        """(D or 1, cell, Q, code)."""
        return self.codes.draw(self.streams.of("codebooks"))

    def by_codebook(self) -> list[tuple[slice, Codebook]]:
        """Return each codebook, with the drops that have it."""
        if not self.codes.is_redrawn:
            return [(slice(None), self.codes.fixed)]
        return [(slice(n, n + 1), Codebook(codes)) for n, codes in enumerate(self.codebooks)]

    @cached_property
    def sent_codes(self) -> Complex:
        """P, (D, Q, N)."""
        return pilots_sent(self.codebooks, self.order[..., : self.users])

    @cached_property
    def pilots(self) -> Complex:
        """What the users send: their codes, at their powers."""
        return (
            self.sent_codes * np.sqrt(self.powers)[:, None]
            if self.pilot_powers is not None
            else self.sent_codes
        )


@dataclass(frozen=True)
class OneByOne:
    """Let a step take the drops singly, so that each has its own codebook and its own `rng`."""

    step: Callable[[Drop], Filled]

    def __call__(self, drop: Drop) -> Filled:
        found = [self.step(drop[number]) for number in range(len(drop))]
        return {name: np.concatenate([each[name] for each in found]) for name in found[0]}


@dataclass(frozen=True)
class DropSource:
    """How a case draws its drops. Users start with random codes, full power and their own cell."""

    network: Network
    users: int
    codes: CodeSource
    steps: tuple[Callable[[Drop], Filled], ...] = ()
    gain_map: GainMap | None = field(default=None, compare=False)  # the network has its digest
    set_up: Deployment | None = None  # the user's own

    @property
    def deployment(self) -> Deployment:
        return self.set_up or deploy(self.network, self.gain_map)

    def __call__(self, seed: int, numbers: range) -> Drop:
        streams, deployment = Streams(seed, self.users, np.array(numbers)), self.deployment
        # More users than codes use the codes evenly.
        count = self.codes.count
        order = streams.of("codes").shuffled(self.codes.cells, max(count, self.users)) % count
        drop = Drop(
            streams,
            deployment,
            deployment.draw(streams, self.users),
            self.codes,
            Cells(self.users),
            order,
        )
        for step in self.steps:
            drop = replace(drop, **step(drop))
        return drop

    def crowd(self, least_drops: int = 1) -> Real:
        """Return the gains times the powers (D, J, N) of many drops that no study simulates.

        A silent user counts at full power, since no statistic of logarithms could take it.
        """
        links = self.network.cells * self.codes.cells
        count = max(-(-min(_CROWD, _MOST_CROWD_GAINS // links) // self.users), least_drops)
        drops = (
            self(CROWD_SEED, numbers)
            for numbers in in_parts(range(count), _GAINS_AT_ONCE // (links * self.users))
        )
        return np.concatenate(
            [d.gains * np.where(d.is_sending, d.powers, 1)[:, None] for d in drops]
        )


@lru_cache(maxsize=2)
def log_gain_statistics(source: DropSource) -> tuple[Real, Real]:
    """Return the mean and the variance of log(p·g) from each cell's users to each station."""
    gains = source.crowd().clip(min=source.deployment.faintest_gain)
    levels = np.log(gains).reshape(*gains.shape[:2], -1, source.users)
    return levels.mean(axis=(0, 3)), levels.var(axis=(0, 3))
