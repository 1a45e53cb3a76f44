"""The step that detects: hand the stations what their design knows, and take their scores."""

from collections.abc import Iterable

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.simulation.detection.detectors import (
    Detection,
    Detector,
    PoolObservation,
    knowledge_for,
)
from pilotlab.simulation.detection.scores import PoolCodes
from pilotlab.simulation.records import Drop


def detect(
    detector: Detector,
    options: Options,
    network: Network,
    codes: Iterable[tuple[slice, PoolCodes]],
    received: Complex,
    drop: Drop,
    first: int,
) -> Detection:
    """`codes` has each of the batch's codebooks, with the drops that have it."""
    (drops, stations, *_), pool = received.shape, drop.order.shape[-1]
    knows, gains = knowledge_for(detector, options), drop.links.device_gains
    assert gains is not None
    found = []
    for at, their_codes in codes:
        seen = PoolObservation(
            their_codes,
            received[at],
            network.antennas,
            network.training_noise,
            drop.users,
            drop.users / pool,
            gains[at, first : first + stations] if knows >= Knowledge.ALL_GAINS else None,
            drop.is_active.reshape(drops, 1, -1)[at] if knows >= Knowledge.CHANNELS else None,
            network.is_cell_free,
        )
        found.append(detector.run(seen))
    scores = np.concatenate([each.values for each in found])
    unconverged = np.concatenate(
        [np.broadcast_to(e.unconverged, e.values.shape[:2]) for e in found]
    )
    return Detection(scores.reshape(drops, -1, network.user_cells, pool), drop, first, unconverged)
