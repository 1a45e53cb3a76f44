"""A user's own uplink powers: a plain NumPy function of one drop."""

from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.power.uplink import UPLINK_POLICIES


@dataclass(frozen=True, eq=False)
class OwnPolicy:
    """A rule for `Controlled`. Where codes are not yet assigned, it takes random ones."""

    function: OwnFunction
    codebook: Complex
    noise: float

    def __call__(
        self, gains: Real, rng: np.random.Generator, codes: Integer | None = None
    ) -> list[Real]:
        drops, cells, function = len(gains), len(self.codebook), self.function
        users = gains.shape[-1] // cells

        def assigned() -> Integer:
            count = self.codebook.shape[2]
            shape = drops, cells, max(count, users)
            return (rng.random(shape).argsort() % count if codes is None else codes)[..., :users]

        arguments = function.arguments(
            gains=gains.reshape(drops, -1, cells, users),
            codes=assigned,
            codebook=self.codebook,
            noise=self.noise,
            rng=rng,
        )
        shapes = [(cells, users), *[(users,)] * (cells == 1)]
        powers = function((drops,), arguments, *((s,) * count for s in shapes for count in (1, 2)))
        if any(np.iscomplexobj(part) or (part < 0).any() for part in powers) or not powers[0].all():
            raise function.fault(
                "returned a power that is negative or complex, or a pilot's power of zero. Powers "
                "are linear, and 1 is that of the network's uplink SNR."
            )
        return [part.reshape(drops, -1).astype(float) for part in powers]


POWER_KIND = Kind(
    "power",
    UPLINK_POLICIES,
    each=("gains", "codes"),
    shared=("codebook", "noise", "rng"),
    unit="drop",
    returns="powers by cell and user, or those of the pilots and those of the data",
    part=lambda function, name, asks: Part(function, name),
    knows={"gains": Knowledge.ALL_GAINS},
)
