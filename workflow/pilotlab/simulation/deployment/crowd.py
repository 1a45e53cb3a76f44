"""A large sample of a deployment's users, from which plans and priors are learned."""

from itertools import count, islice

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.streams import DropSet
from pilotlab.simulation.deployment.interface import UserSource

CROWD_SEED = 2**63  # above any of a study, so no simulated drop is in the crowd


def crowd_gains(source: UserSource, users: int, drops: int) -> Real:
    """The gains (D, station, N) of drops that no study simulates."""
    drop_sets = (DropSet(CROWD_SEED, users, number, 10) for number in count())
    batches = (links.gains for drop_set in drop_sets for links in source.draw(drop_set))
    return np.concatenate(list(islice(batches, -(-drops // 10))))
