"""The beams of every MMSE-like scheme: v = (Σ ĥᵢᴴ·ĥᵢ + Z + σ²·I)⁻¹·ĥᴴ.

The sum is over the users whom the scheme counts, and Z is what their estimates leave unexplained.
docs/reference/schemes.md has the formulas.
"""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from pilotlab.model.array_types import Boolean, Complex
from pilotlab.model.options import Option, Options
from pilotlab.model.values import to_number
from pilotlab.numerics import kernels
from pilotlab.simulation.covariances.residuals import NOTHING, Residual
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.service import Clusters

# No config sets this. It is σ², which a scheme finds among its options.
LOADING = Option("loading_noise", 0.0, to_number)


@dataclass(frozen=True)
class Regularised:
    counts_everyone: bool = False  # or else only the users who are served near by
    counts_errors: bool = True  # of the counted users' estimates
    hears_others: bool = False  # the remaining users count as noise, by their covariances

    def _loading(
        self, estimate: Estimate, counted: Boolean, stations: Any, options: Options
    ) -> Residual:
        if not self.counts_errors:
            return NOTHING.plus(options[LOADING])
        return estimate.of_all.residual(counted, ~counted & self.hears_others, stations).plus(
            options[LOADING]
        )

    def at_each_station(self, estimate: Estimate, options: Options) -> Complex:
        """Each station forms its beams alone, and those near by are the users whom it serves."""
        seen = estimate.observation
        loading = self._loading(
            estimate, seen.is_served | self.counts_everyone, slice(None), options
        )
        if self.counts_everyone:
            return loading.beams(estimate.of_all.channels, seen.served)
        return loading.beams(estimate.served_channels, np.arange(seen.served.shape[1])[None])

    def over_each_cluster(self, estimate: Estimate, options: Options) -> Complex:
        """A user's access points act as one array. Those near by share an access point with it."""
        clusters, channels = cast(Clusters, estimate.observation.service), estimate.of_all.channels
        antennas = channels.shape[-1]
        beams = np.zeros((len(channels), *clusters.users.shape, antennas), complex)
        for stations, users in clusters.shared:  # users of one cluster share a system
            counted = clusters.neighbours[users[:1]] | self.counts_everyone
            whitening = self._loading(estimate, counted, stations, options).whitening(antennas)
            whitening = np.broadcast_to(
                whitening, (len(whitening), len(stations), *whitening.shape[2:])
            )
            rows = kernels.hermitian.over_a_cluster(
                channels, whitening, stations, np.flatnonzero(counted), users
            )
            beams[:, stations, clusters.slots[stations, users[:, None]]] = rows.conj()
        return beams.mT
