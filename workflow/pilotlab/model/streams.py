"""Random streams. Each depends only on the seed, its purpose and its key."""

import zlib
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex

DROPS_IN_A_SET = 500


def stream(seed: int, purpose: str, *key: int) -> np.random.Generator:
    """The stream for one purpose."""
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *key))
    return np.random.Generator(np.random.SFC64(sequence))


@dataclass(frozen=True)
class DropSet:
    """DROPS_IN_A_SET consecutive drops, which every step draws in the same equal batches.

    No study, codebook, scheme or option keys their streams, so all curves see the same users.
    """

    seed: int
    users: int
    number: int
    batch_drops: int = DROPS_IN_A_SET

    def stream(self, purpose: str) -> np.random.Generator:
        """A new step takes a new purpose, and so leaves the other steps' numbers alone."""
        return stream(self.seed, purpose, self.users, self.number)

    @property
    def batches(self) -> list[slice]:
        starts = range(0, DROPS_IN_A_SET, self.batch_drops)
        return [slice(start, start + self.batch_drops) for start in starts]


def complex_normal(rng: np.random.Generator, *shape: int) -> Complex:
    """Independent CN(0, 1) values."""
    values = rng.standard_normal((*shape, 2))
    values *= np.sqrt(0.5)
    return values.view(np.complex128)[..., 0]
