"""The step that detects: hand the stations what their design knows, and take their scores."""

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
    codes: PoolCodes,
    received: Complex,
    drop: Drop,
    first: int,
) -> Detection:
    (drops, stations, *_), pool = received.shape, drop.order.shape[-1]
    knows, gains = knowledge_for(detector, options), drop.links.device_gains
    assert gains is not None
    seen = PoolObservation(
        codes,
        received,
        network.antennas,
        network.training_noise,
        drop.users,
        drop.users / pool,
        gains[:, first : first + stations] if knows >= Knowledge.ALL_GAINS else None,
        drop.is_active.reshape(drops, 1, -1) if knows >= Knowledge.CHANNELS else None,
        network.is_cell_free,
    )
    return Detection(detector.run(seen).reshape(drops, -1, network.user_cells, pool), drop, first)
