"""Random streams. Each depends only on the seed, its purpose and its place."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import Complex, Integer, Real, phasors
from pilotlab.numerics import kernels

_MOST_STATIONS, _PARTS_APART = 2**16, 2**36


def _sequence(seed: int, purposes: tuple[str, ...], *key: int) -> np.random.SeedSequence:
    numbers = (zlib.crc32(purpose.encode()) for purpose in purposes)
    return np.random.SeedSequence(seed, spawn_key=(*numbers, *key))


def stream(seed: int, purpose: str, *key: int) -> np.random.Generator:
    """Return the stream of something that belongs to no drop, such as a search."""
    return np.random.Generator(np.random.SFC64(_sequence(seed, (purpose,), *key)))


def complex_normal(rng: np.random.Generator, *shape: int) -> Complex:
    """Return independent CN(0, 1) values."""
    return (np.sqrt(0.5) * rng.standard_normal((*shape, 2))).view(np.complex128)[..., 0]


@lru_cache(maxsize=256)
def _key(seed: int, purposes: tuple[str, ...], users: int) -> np.uint64:
    return _sequence(seed, purposes, users).generate_state(1, np.uint64)[0]


@dataclass(frozen=True, eq=False)
class Streams:
    """A stream for each of some drops, or for each of their fading blocks and stations.

    Every method draws the same shape from each stream, and puts the streams' axes first. So no
    batch decides a number. No codebook, scheme or option keys a stream, so all curves see the same
    users. A new step takes a new purpose, and leaves the other steps' numbers alone.
    """

    seed: int
    users: int
    drops: Integer  # their numbers
    places: Integer | int = 0  # within a drop: the fading block and the station
    purposes: tuple[str, ...] = ()

    def of(self, purpose: str) -> "Streams":
        return Streams(self.seed, self.users, self.drops, self.places, (*self.purposes, purpose))

    def in_blocks(self, blocks: range) -> "Streams":
        """Return those of the fading blocks of one drop, or of one fading block of each drop."""
        return replace(self, places=_MOST_STATIONS * (1 + np.array(blocks)))

    def split(self, count: int) -> "Streams":
        """Return so many for each fading block of one drop. The first is the block's own."""
        return replace(
            self, places=np.add.outer(self.places, _PARTS_APART * np.arange(count)).ravel()
        )

    def at(self, stations: Integer) -> "Streams":
        """Add an axis for these stations."""
        places = np.reshape(self.places, (-1, 1)) + 1 + stations
        return Streams(self.seed, self.users, self.drops[:, None], places, self.purposes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(self.drops, self.places).shape

    @cached_property
    def states(self) -> Integer:
        """One word for each stream, which kernels advance as they draw."""
        drops, places = (np.full(self.shape, v).ravel() for v in (self.drops, self.places))
        key = _key(self.seed, self.purposes, self.users)
        return kernels.variates.first_states(key, drops, places)

    def generator(self) -> np.random.Generator:
        """Return NumPy's generator, seeded by the first of the streams, for a user's function."""
        return np.random.default_rng(self.states[0])

    def generators(self) -> NDArray[Any]:
        """Return an array with such a generator for each of the streams."""
        return np.array([*map(np.random.default_rng, self.states)]).reshape(self.shape)

    def ragged(self, counts: Integer | int) -> Real:
        """Return so many uniform variates from each stream, in one list."""
        return kernels.variates.uniforms(self.states, np.full(self.shape, counts).ravel())

    def uniform(self, *shape: int) -> Real:
        return self.ragged(math.prod(shape)).reshape(*self.shape, *shape)

    def normal(self, *shape: int, deviation: float = 1.0) -> Real:
        return self.complex_normal(*shape, variance=2 * deviation**2).real

    def complex_normal(self, *shape: int, variance: Real | float = 1.0) -> Complex:
        """An array of variances has the streams' axes, and then the first of the shape."""
        rows = shape[0] if np.ndim(variance) else 1
        deviations = np.full((*self.shape, rows), np.sqrt(variance)).reshape(-1, rows)
        values = kernels.variates.normals(self.states, deviations, math.prod(shape) // rows)
        return values.reshape(*self.shape, *shape)

    def integers(self, high: int, *shape: int) -> Integer:
        return (high * self.uniform(*shape)).astype(int)

    def phasors(self, *shape: int) -> Complex:
        return phasors(2 * np.pi * self.uniform(*shape))

    def shuffled(self, *shape: int) -> Integer:
        """Return random permutations along the last axis."""
        return self.uniform(*shape).argsort()
