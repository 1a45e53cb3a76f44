"""The one model of cost. It sizes batches, shards and jobs, and refuses what cannot fit.

Each part states its own `Cost`, from the `Sizes` of a case. The figures are rough. Memory must err
on the high side, which a test checks, and a time is that of one core of a recent processor.
"""

from collections.abc import Iterable
from typing import NamedTuple

BYTES_OF_A_VALUE = 16


class Sizes(NamedTuple):
    """The defaults are those of one station that only listens."""

    symbols: int  # Q
    antennas: int  # M
    columns: int  # T, of the training signal that estimators get: M, or Q once it is reduced
    codes: int  # of all cells' codebooks
    stations: int = 1  # J
    users: int = 0  # N, of the whole network
    own_users: int = 0  # K
    slots: int = 0  # S, the most users that a station is likely to serve
    cluster: int = 0  # the most access points that are likely to form a beam together
    known_codes: int = 0  # that a station tells apart
    views: int = 1  # how many ideas of those codes the stations have: 1, or J
    overlap: int = 1  # the pilot dimensions that must be estimated together: 1, or Q
    blocks: int = 1  # the most fading blocks of a drop, scored or fitted on


class Cost(NamedTuple):
    """Memory is counted in complex values, and time in nanoseconds at each station."""

    per_signal: float = 0  # for each training signal of a batch: one fading block at one station
    per_block: float = 0  # for each fading block of a batch, whatever its stations
    per_station: float = 0  # for each drop of a batch, at each of its stations
    fixed: float = 0
    block_ns: float = 0
    drop_ns: float = 0

    def for_blocks(self, count: int) -> "Cost":
        """Return it for so many fading blocks in place of each one."""
        names = "per_signal", "per_block", "block_ns"
        return self._replace(**{name: count * getattr(self, name) for name in names})

    def values(self, drops: int, blocks: int, stations: int) -> float:
        """Return what a batch holds, if it has so many fading blocks over all its drops."""
        at_a_station = blocks * self.per_signal + drops * self.per_station
        return stations * at_a_station + blocks * self.per_block + self.fixed


def total_of(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))
