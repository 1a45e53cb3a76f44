"""Channels that come with a map: from a file, from memory, or from a scenario of 3GPP."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Real

MOST_CLUSTERS = 24  # of a scenario's link: 20, of which the two strongest have three delays each
FEWEST_SAMPLES = 20  # of a link, for moments over its fading


@dataclass(frozen=True, eq=False)
class GivenChannels:
    """Path loss is included. Antenna m is column·rows + row."""

    samples: Complex  # (point, sample, station, antenna)
    rows: int | None = None  # of the array, if that is known
    # A scenario also has the clusters whose sum is the first sample, with their delays in seconds.
    clusters: Complex | None = None  # (point, station, cluster, antenna)
    delays: Real | None = None  # (point, station, cluster)
    # The samples are over (sample, symbol, subcarrier), and these are the last two's lengths.
    grid: tuple[int, ...] = (1, 1)

    @property
    def count(self) -> int:
        """The number of samples of each link."""
        return int(self.samples.shape[1])

    @property
    def antennas(self) -> int:
        return int(self.samples.shape[-1])

    @cached_property
    def power_and_delay(self) -> tuple[Real, Real]:
        """The summed power of each link's clusters, and their mean delay; each (point, station)."""
        assert self.clusters is not None
        powers = np.vecdot(self.clusters, self.clusters).real.astype(float) / self.antennas
        totals = powers.sum(axis=-1).clip(min=1e-300)
        return totals, (powers * self.delays).sum(axis=-1) / totals

    @property
    def bytes(self) -> int:
        return self.samples.nbytes + (0 if self.clusters is None else self.clusters.nbytes)


def mean_powers(samples: Complex) -> Real:
    """Return each link's gain, (point, station), with the values taken in single precision."""
    parts = np.ascontiguousarray(samples, dtype=np.complex64).view(np.float32)
    sums = np.einsum("psjm,psjm->pj", parts, parts, dtype=float)
    return np.asarray(sums / (samples.shape[1] * samples.shape[3]))
