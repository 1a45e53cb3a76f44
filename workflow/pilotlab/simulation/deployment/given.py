"""Channels that come with a map: from a file, from memory, or from a scenario of 3GPP."""

from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex, Real

FEWEST_SAMPLES = 20  # of a link, for moments over its fading


@dataclass(frozen=True, eq=False)
class GivenChannels:
    """Path loss is included. Antenna m is column·rows + row."""

    samples: Complex  # (point, sample, station, antenna)
    rows: int | None = None  # of the array, if that is known
    # A scenario also has the clusters whose sum is the first sample, with their delays in seconds.
    clusters: Complex | None = None  # (point, station, cluster, antenna)
    delays: Real | None = None  # (point, station, cluster)

    @property
    def count(self) -> int:
        """The number of samples of each link."""
        return int(self.samples.shape[1])

    @property
    def antennas(self) -> int:
        return int(self.samples.shape[-1])

    @property
    def fewest_for_covariances(self) -> int:
        """Fewer samples than antennas span a subspace, which the true covariance would betray."""
        return max(FEWEST_SAMPLES, self.antennas)

    @property
    def bytes(self) -> int:
        return self.samples.nbytes + (0 if self.clusters is None else self.clusters.nbytes)


def mean_powers(samples: Complex) -> Real:
    """Return each link's gain, (point, station), with the values taken in single precision."""
    parts = np.ascontiguousarray(samples, dtype=np.complex64).view(np.float32)
    sums = np.einsum("psjm,psjm->pj", parts, parts, dtype=float)
    return np.asarray(sums / (samples.shape[1] * samples.shape[3]))
