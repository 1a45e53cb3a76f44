"""A user's own clusters: a plain NumPy function of one drop."""

from functools import partial

import numpy as np

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.simulation.assignment.clusters import CLUSTERS, Rule
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.own.function import Kind, OwnFunction


def _serving(function: OwnFunction, gains: Real, codes: Integer, drop: Drop) -> Boolean:
    arguments = function.arguments(
        gains=gains[None],
        codes=codes[None],
        codebook=drop.codebooks[0, 0],
        rng=drop.streams.of("clusters").generator,
    )
    (serving,) = function((1,), arguments, (gains.shape,))
    if not np.isin(serving, (0, 1)).all():
        raise function.fault("returned values other than true and false.")
    if len(alone := np.argwhere(~serving.any(axis=1))):
        raise function.fault(f"left the user {alone[0, 1]} without an access point.")
    return serving[0] != 0


CLUSTER_KIND = Kind(
    "cluster",
    CLUSTERS,
    each=("gains", "codes"),
    shared=("codebook", "rng"),
    unit="drop",
    returns="whether each access point, a row, serves each user, a column",
    part=lambda function: Rule(
        partial(_serving, function),
        function.name,
        knows=function.knows_if("gains", Knowledge.ALL_GAINS),
    ),
)
