"""A pool of devices in each cell, of which the users are those that are active.

Device d owns the code d of its cell, so a drop's `order` lists the active devices first.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.case import Case
from pilotlab.model.needs import Need
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import optional, whole
from pilotlab.simulation.deployment.interface import Placement
from pilotlab.simulation.drop import Drop, Filled

_ONE_BLOCK = (
    "With a pool a drop is one fading block, since devices wake for one. Leave that key out."
)


def _has_enough_devices(case: Case) -> str | None:
    if case.users <= (pool := codes_needed(case.network, case.users)):
        return None
    return (
        f"users = {case.users} are the active devices of a cell, and network.pool is only {pool}."
    )


def _only_detects(case: Case) -> str | None:
    if case.metrics == ("detection",):
        return None
    return (
        "With network.activity = independent the number of users differs from drop to drop, and "
        "only detection can be averaged over that. Set `metrics` to it alone."
    )


ACTIVITY = choice(
    "activity",
    {
        "fixed": Part(None, "K active devices"),
        "independent": Part(None, "independent activity", conflict=_only_detects),
    },
    takes="a pool",
)
POOL: Option[int | None] = Option(
    "pool",
    None,
    optional(whole(1, 1_000_000)),
    title="Devices a cell",
    when_set=Part(
        None,
        options=(ACTIVITY,),
        displaces=("assignment",),
        rules_out={
            Need.MOMENTS: _ONE_BLOCK,
            Need.MANY_BLOCKS: _ONE_BLOCK,
            Need.KNOWN_USERS: "With a pool they may miss one. Leave that key out.",
        },
        conflict=_has_enough_devices,
    ),
    when_unset=Part(None, displaces=("detector",), rules_out={Need.POOL: "Set it."}),
)


def codes_needed(network: Network, users: int) -> int:
    """Return how many codes each cell must have."""
    return network[POOL] or users


def most_active(network: Network, users: int) -> int:
    """Return the places that a cell keeps for its users. Those beyond the active ones are silent.

    By Bernstein's inequality, more would wake in less than one of 10⁹ cells.
    """
    if network[ACTIVITY] == "fixed":
        return users
    return min(math.ceil(users + 7 + math.sqrt(49 + 42 * users)), codes_needed(network, users))


def most_idle(case: Case) -> int:
    """Return how many of a cell's devices may send nothing. The user's powers may be zero."""
    may_vary = case.network[ACTIVITY] == "independent" or "power" in case.own
    return codes_needed(case.network, case.users) - (0 if may_vary else case.users)


def of_devices(values: Real, chosen: Integer) -> Real:
    """Pick the devices (…, cell, n) of each cell from values (…, cell·pool); (…, cell·n)."""
    cells = chosen.shape[-2]
    places = chosen + values.shape[-1] // cells * np.arange(cells)[:, None]
    return np.take_along_axis(values, places.reshape(*chosen.shape[:-2], -1), axis=-1)


def place_idle_devices(drop: Drop) -> Filled:
    """The step of a `DropSource` that gives the whole pool its gains."""
    parts, idle = [drop.gains], drop.codes.count - drop.users
    if idle:
        parts.append(drop.deployment.idle_gains(drop.streams.of("idle devices"), drop.placed, idle))
    listed = np.concatenate(
        [gains.reshape(*gains.shape[:2], drop.cells, -1) for gains in parts], -1
    )
    by_device = np.take_along_axis(listed, drop.order.argsort()[:, None], axis=-1)
    return {"device_gains": by_device.reshape(*listed.shape[:2], -1)}


@dataclass(frozen=True)
class PickUsers:
    """The step in its stead, where the deployment has placed the whole pool, device by device."""

    users: int

    def __call__(self, drop: Drop) -> Filled:
        placed, (drops, cells, pool) = drop.placed, drop.order.shape
        chosen = (drop.order[..., : self.users] + pool * np.arange(cells)[:, None]).reshape(
            drops, -1
        )

        def of_users(values: Real) -> Real:
            return np.array([links[:, users] for links, users in zip(values, chosen, strict=True)])

        states = {name: of_users(values) for name, values in placed.states.items()}
        users = Placement(of_users(placed.gains), of_users(placed.sight_lines), states=states)
        return {"placed": users, "device_gains": placed.gains}


@dataclass(frozen=True)
class WakeIndependently:
    """The step that leaves as many users sending as wake, if each device does so by itself."""

    mean: int

    def __call__(self, drop: Drop) -> Filled:
        uniforms = drop.streams.of("activity").uniform(drop.cells, pool := drop.codes.count)
        is_awake = np.arange(drop.users) < (uniforms < self.mean / pool).sum(axis=-1, keepdims=True)
        return {"pilot_powers": drop.powers * drop.is_sending * is_awake.reshape(len(drop), -1)}


@dataclass(frozen=True)
class PowerWholePool:
    """The step that sets the powers of all devices, before any of them wakes."""

    step: Callable[[Drop], Filled]

    def __call__(self, drop: Drop) -> Filled:
        assert drop.device_gains is not None
        owned = np.broadcast_to(np.arange(drop.codes.count), drop.order.shape)
        found = self.step(
            replace(drop, placed=drop.placed._replace(gains=drop.device_gains), order=owned)
        )
        of_users = {
            name: of_devices(powers, drop.order[..., : drop.users])
            for name, powers in found.items()
        }
        return of_users | {"device_powers": found["pilot_powers"]}
