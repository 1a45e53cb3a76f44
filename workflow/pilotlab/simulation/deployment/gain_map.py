"""A gain map: the gain from each of J stations to each of P points."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.simulation.deployment.given import GivenChannels
from pilotlab.simulation.deployment.paths import Paths

UNITS = ("linear", "gain_db", "loss_db")
FAINTEST_DB = -300  # a ray tracer may write −999 dB for no link


def digest(*arrays: Any) -> str:
    """Of numbers in single precision, so that a table of their digits is the same map."""
    hashed = hashlib.sha256()
    for values in arrays:
        hashed.update(str(np.shape(values)).encode())
        if values is not None:
            with np.errstate(over="ignore"):
                hashed.update(np.ascontiguousarray(values, dtype="<f4") + np.float32(0))  # −0 is 0
    return hashed.hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class GainMap:
    gains: Real  # (P, J), linear; zero for no link
    cell: Integer  # (P,), the serving station; −1 for none
    unit: str  # as the numbers were given
    digest: str  # of all that decides a drop's gains
    notices: tuple[str, ...]  # what was assumed
    grid: tuple[int, ...] = ()  # (rows, columns), if the points were given as one
    weight: Real | None = None  # (P,)
    bearing_deg: Real | None = None  # (P, J)
    positions: Real | None = None  # (P, 2), x and y in metres
    station_positions: Real | None = None  # (J, 2)
    bearing_doubt: str = ""  # why its bearings or positions cannot be trusted, and the remedy
    paths: Paths | None = None  # whose powers sum to the gains
    frequency_hz: float | None = None  # of the carrier, if the file says
    channels: GivenChannels | None = None  # whose mean powers are the gains
    # (P,): of a scenario, the independent draw that each point belongs to. A drop stays within one.
    draw: Integer | None = None

    @cached_property
    def draws(self) -> int | None:
        return None if self.draw is None else int(self.draw.max()) + 1

    @property
    def stations(self) -> int:
        return int(self.gains.shape[1])

    @property
    def has_clusters(self) -> bool:
        """Whether it is a scenario's, whose channels come with their clusters."""
        return bool(self.channels and self.channels.clusters is not None)

    @property
    def has_subcarriers(self) -> bool:
        """Whether its channels were given on a grid."""
        return bool(self.channels and self.channels.grid != (1, 1))

    @property
    def has_bearings(self) -> bool:
        placed = self.positions is not None and self.station_positions is not None
        return (placed or self.bearing_deg is not None) and not self.bearing_doubt

    @cached_property
    def bearing_digest(self) -> str:
        if self.bearing_deg is not None:
            return digest(self.bearing_deg)
        return digest(self.positions, self.station_positions)

    @cached_property
    def delay_digest(self) -> str:
        """Of what decides the delays: the paths', and the distances."""
        return (
            digest(self.paths and self.paths.delays, self.channels and self.channels.grid)
            + self.bearing_digest
        )

    @cached_property
    def picture_digest(self) -> str:
        return digest(self.grid, self.positions, self.station_positions)

    @cached_property
    def best_gains(self) -> Real:
        return np.asarray(self.gains.max(axis=1))


def linear_gains(values: Real, unit: str) -> tuple[Real, str]:
    """The gains, and the digest of the numbers as given: a power rounds differently by the CPU."""
    if unit == "linear":
        gains = np.where(values > 10 ** (FAINTEST_DB / 10), values, 0)
        return gains, digest(gains)
    levels = values * (1 if unit == "gain_db" else -1)
    levels[~(levels > FAINTEST_DB)] = -np.inf
    return 10 ** (levels / 10), digest(levels, None)
