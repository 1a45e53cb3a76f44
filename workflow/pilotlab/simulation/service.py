"""Who serves whom. A station has S slots, each for the beam of one user of its cell."""

from collections import defaultdict
from functools import cached_property
from typing import Protocol

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer
from pilotlab.numerics import kernels


class Service(Protocol):
    users: Integer  # the user of each slot, within the station's cell; (J or 1, S)
    is_filled: Boolean  # likewise. A station may leave its last slots empty.

    def summed(self, values: Complex) -> Complex:
        """Add up each user's slots: (B, J, S, …) → (B, cell, K, …)."""

    def amplitudes(self, channels: Complex, beams: Complex) -> Complex:
        """Return what each user's beam delivers to every user; (B, cell, K, N).

        The channels are (B, J, N, T), and the beams (B, J, T, S).
        """

    def joined(self, rows: Complex) -> Complex:
        """Put the antennas of a cell's stations side by side: (B, J, n, M) → (B, cell, n, …)."""

    def whole(self, beams: Complex) -> Complex:
        """Return each user's beam over those antennas; (B, cell, …, K)."""


class Cells:
    """Each station serves the K users of its cell, so a user's beam is a single slot's."""

    def __init__(self, users: int) -> None:
        self.users, self.is_filled = np.arange(users)[None], np.ones((1, users), bool)

    def summed(self, values: Complex) -> Complex:
        return values

    def amplitudes(self, channels: Complex, beams: Complex) -> Complex:
        return beams.mT @ channels.mT

    def joined(self, rows: Complex) -> Complex:
        return rows

    def whole(self, beams: Complex) -> Complex:
        return beams


class Clusters:
    """Several access points serve each user of one drop, as `serving` (J, N) says."""

    def __init__(self, serving: Boolean) -> None:
        from scipy.sparse import csr_array

        self.serving = serving
        self.users = np.argsort(~serving, kind="stable")[:, : serving.sum(axis=1).max()].copy()
        self.is_filled = np.take_along_axis(serving, self.users, axis=1)
        filled, shape = np.flatnonzero(self.is_filled), (serving.shape[1], self.users.size)
        self._summing = csr_array(
            (np.ones(len(filled)), (self.users.ravel()[filled], filled)), shape
        )

    @cached_property
    def slots(self) -> Integer:
        """The slot of each user, at the access points that serve it; (J, N)."""
        return self.serving.cumsum(axis=1) - 1

    @cached_property
    def neighbours(self) -> Boolean:
        """Whether two users have an access point in common; (N, N)."""
        serving = self.serving.astype(np.float32)
        return serving.T @ serving > 0

    @cached_property
    def shared(self) -> list[tuple[Integer, Integer]]:
        """The access points of each distinct cluster, and the users who have that cluster."""
        alike = defaultdict[bytes, list[int]](list)
        for user, serving in enumerate(self.serving.T):
            alike[serving.tobytes()].append(user)
        return [
            (np.flatnonzero(self.serving[:, users[0]]), np.array(users)) for users in alike.values()
        ]

    def summed(self, values: Complex) -> Complex:
        sums = self._summing @ np.moveaxis(values, 0, 2).reshape(self.users.size, -1)
        return sums.reshape(-1, 1, len(values), *values.shape[3:]).swapaxes(0, 2)

    def amplitudes(self, channels: Complex, beams: Complex) -> Complex:
        return kernels.clusters.joint_amplitudes(channels, beams, self.users, self.is_filled)

    def joined(self, rows: Complex) -> Complex:
        return rows.swapaxes(1, 2).reshape(len(rows), 1, rows.shape[2], -1)

    def whole(self, beams: Complex) -> Complex:
        by_user = np.take_along_axis(beams, self.slots[None, :, None], axis=-1)
        return (by_user * self.serving[:, None]).reshape(len(beams), 1, -1, self.serving.shape[1])


def in_slots(service: Service, values: Complex, first: Integer | int = 0) -> Complex:
    """Pick each slot's user from (B, J, n, …), with zeros for the empty slots.

    The users of each station's cell start at `first`.
    """
    picked = values[:, np.arange(values.shape[1])[:, None], first + service.users]
    picked[:, np.broadcast_to(~service.is_filled, picked.shape[1:3])] = 0
    return picked
