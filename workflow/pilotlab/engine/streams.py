"""Random streams that depend on nothing but their key."""

import zlib

import numpy as np

from pilotlab.arrays import Complex

BLOCK_DROPS = 500


def stream(seed: int, purpose: str, *key: int) -> np.random.Generator:
    """The stream for one purpose. For drops, the key is (K, the block of drops).

    No study, codebook or scheme is in the key, so all curves see the same users and pair up.
    """
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *key))
    return np.random.Generator(np.random.SFC64(sequence))


def complex_normal(rng: np.random.Generator, *shape: int) -> Complex:
    """Independent CN(0, 1) values."""
    values = rng.standard_normal((*shape, 2))
    values *= np.sqrt(0.5)
    return values.view(np.complex128)[..., 0]
