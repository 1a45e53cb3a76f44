"""What the first steps hand on: a drop, and its channels in one fading block."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.simulation.assignment.clusters import Clusters
from pilotlab.simulation.assignment.methods import pilots_sent
from pilotlab.simulation.deployment.interface import LargeScaleFading


@dataclass(frozen=True)
class Drop:
    """Where the users of D drops are, which codes they send, and at what powers."""

    links: LargeScaleFading
    codebooks: Complex  # (D, J, Q, codes), or (1, …) if all drops have the same
    order: Integer  # of each cell's codes, (D, J, codes). The first K are sent; the rest are idle.
    users: int
    beam_powers: Real | None = None  # (D or 1, J, K) on the downlink; None if they are equal

    @cached_property
    def pilots(self) -> Complex:
        """P, (D, Q, N)."""
        return pilots_sent(self.codebooks, self.order[..., : self.users])

    @cached_property
    def clusters(self) -> Clusters:
        """Of a cell-free drop, or of its fading blocks."""
        assert self.links.serving is not None
        return Clusters(self.links.serving[0])

    @cached_property
    def is_active(self) -> Boolean:
        """Whether each code is sent; (D, J, codes)."""
        is_sent = np.zeros(self.order.shape, bool)
        np.put_along_axis(is_sent, self.order[..., : self.users], True, axis=-1)
        return is_sent

    def repeated(self, drop: int, count: int) -> "Drop":
        """Return one of the drops `count` times, for as many fading blocks."""
        order = np.broadcast_to(self.order[drop], (count, *self.order.shape[1:]))
        codebook = self.codebooks[drop % len(self.codebooks), None]
        return replace(
            self, links=self.links.repeated(drop, count), codebooks=codebook, order=order
        )

    @staticmethod
    def joined(parts: Sequence["Drop"]) -> "Drop":
        links = LargeScaleFading.joined([part.links for part in parts])
        order, codebooks = np.concatenate([part.order for part in parts]), parts[0].codebooks
        if any(part.codebooks is not codebooks for part in parts):
            each = (
                np.broadcast_to(p.codebooks, (len(p.order), *codebooks.shape[1:])) for p in parts
            )
            codebooks = np.concatenate([*each])
        return replace(parts[0], links=links, codebooks=codebooks, order=order)


def by_codebook(codebooks: Complex) -> list[tuple[slice, Complex]]:
    """Return each of a batch's codebooks, with the drops that have it."""
    if len(codebooks) == 1:
        return [(slice(None), codebooks[0])]
    return [(slice(drop, drop + 1), codebook) for drop, codebook in enumerate(codebooks)]


@dataclass(frozen=True)
class Channels:
    """The true channels (D, J, N, T) at some stations, each times the root of its pilot's power."""

    training: Complex
    data: Complex
    first: int = 0  # the number of the first station
    # If T < M: each own user's energy in the other directions, (D, J, K). All of it is error.
    left_out: Callable[[], Real] | None = None
    # If they turn during the pilot, `training` is in its middle, and this takes the place of P·H.
    signal: Complex | None = None  # (D, J, Q, T)

    @property
    def arrays(self) -> list[Complex]:
        return [values for values in (self.training, self.data, self.signal) if values is not None]

    @property
    def stations(self) -> slice:
        return slice(self.first, self.first + self.training.shape[1])


def of_own_users(values: Complex, users: int, first: int = 0) -> Complex:
    """Pick each station's own users from (D, J, N, …), for the stations from `first` on."""
    stations = np.arange(values.shape[1])[:, None]
    return values[:, stations, (first + stations) * users + np.arange(users)]
