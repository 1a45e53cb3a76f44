"""A user's own uplink powers: a plain NumPy function of one drop."""

from functools import partial

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options, Part
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.power.uplink import UPLINK_POWER


def _powers(function: OwnFunction, drop: Drop, options: Options) -> list[Real]:
    """Where codes are not yet assigned, it is given the random ones that every drop starts with."""
    arguments = function.arguments(
        gains=drop.gains.reshape(len(drop), -1, drop.cells, drop.users),
        codes=drop.order[..., : drop.users],
        codebook=lambda: drop.codebooks[0],
        noise=drop.deployment.network.uplink_noise,
        rng=drop.streams.of("uplink powers").generator,
    )
    shapes: list[tuple[int, ...]] = [(drop.cells, drop.users)]
    if drop.cells == 1:
        shapes.append((drop.users,))
    powers = function((len(drop),), arguments, *((s,) * count for s in shapes for count in (1, 2)))
    if any(np.iscomplexobj(part) or (part < 0).any() for part in powers) or not powers[0].all():
        raise function.fault(
            "returned a power that is negative or complex, or a pilot's power of zero. Powers "
            "are linear, and 1 is that of the network's uplink SNR."
        )
    return [part.astype(float) for part in powers]


POWER_KIND = Kind(
    "power",
    UPLINK_POWER,
    each=("gains", "codes"),
    shared=("codebook", "noise", "rng"),
    unit="drop",
    returns="powers by cell and user, or those of the pilots and those of the data",
    part=lambda function: Part(
        partial(_powers, function),
        function.name,
        knows=function.knows_if("gains", Knowledge.ALL_GAINS),
    ),
)
