"""What the steps have made of one fading block, for the metrics to measure."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case
from pilotlab.simulation.detection.detectors import Detection
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.precoding.schemes import Beams
from pilotlab.simulation.records import Channels, Drop, of_own_users

Results = dict[str, NDArray[Any]]  # each has the drop as its first axis


class Air(Protocol):
    """What a metric may ask of `Steps`."""

    def transmit(self, beams: Beams, channels: Complex) -> Complex: ...
    def best_estimate(self) -> Estimate: ...


@dataclass(frozen=True)
class Outcome:
    """One fading block of D drops, at some stations."""

    case: Case
    drop: Drop
    channels: Channels
    detection: Detection | None  # if there is a pool
    estimated: Estimate | None  # None, as the beams are, if no metric needs it
    beams: Beams | None
    air: Air

    @property
    def estimate(self) -> Estimate:
        assert self.estimated is not None
        return self.estimated

    def amplitudes(self) -> Complex:
        """Return each beam's at each user on the case's link, at a power of 1; (D, J, K, N)."""
        assert self.beams is not None
        amplitudes, links = self.air.transmit(self.beams, self.channels.data), self.drop.links
        # The channels have the pilots' powers in them, and the data may have others.
        data = links.data_powers if self.case.options[LINK] == "uplink" else 1.0
        if links.uplink_powers is None or data is None:
            return amplitudes
        return np.asarray(amplitudes * np.sqrt(data / links.uplink_powers)[:, None, None])

    def of_own_users(self, values: Complex) -> Complex:
        """(D, J, N, …) → (D, J, K, …)."""
        return of_own_users(values, self.case.users, self.channels.first)

    def in_own_cell(self, amplitudes: Complex) -> Complex:
        """(D, J, K, N) → (D, J, K, K)."""
        return self.of_own_users(amplitudes.mT).mT
