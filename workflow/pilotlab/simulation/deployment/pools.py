"""A pool of devices in each cell, of which the users are those that are active."""

from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.values import optional, whole
from pilotlab.simulation.deployment.interface import LargeScaleFading

POOL: Option[int | None] = Option(
    "pool", None, optional(whole(1, 1_000_000)), title="Devices a cell"
)


def codes_needed(network: Network, users: int) -> int:
    """Return how many codes each cell must have."""
    return network[POOL] or users


def in_pool_order(of_active: Real, of_idle: Real, order: Integer) -> Real:
    """Join values (D, …, J·K) and (D, …, J·idle), so that device d has place d of its cell.

    `order` (D, J, pool) lists each cell's devices, the active ones first.
    """
    cells, leading = order.shape[1], of_active.shape[:-1]
    listed = np.concatenate([v.reshape(*leading, cells, -1) for v in (of_active, of_idle)], axis=-1)
    placed, places = np.empty_like(listed), order if len(leading) == 1 else order[:, None]
    np.put_along_axis(placed, np.broadcast_to(places, listed.shape), listed, axis=-1)
    return placed.reshape(*leading, -1)


def of_devices(values: Real, chosen: Integer) -> Real:
    """Pick the devices (D, J, n) of each cell from values (D, …, J·pool); (D, …, J·n)."""
    drops, cells, _ = chosen.shape
    places = (chosen + values.shape[-1] // cells * np.arange(cells)[:, None]).reshape(drops, -1)
    return np.take_along_axis(values, places if values.ndim == 2 else places[:, None], axis=-1)


def links_of(links: LargeScaleFading, chosen: Integer) -> LargeScaleFading:
    """Return the links with the gains and powers of these devices (D, J, K) as their users'."""
    assert links.device_gains is not None
    powers = None if links.device_powers is None else of_devices(links.device_powers, chosen)
    gains = of_devices(links.device_gains, chosen)
    masters = None if links.masters is None else gains.argmax(axis=1)
    return replace(links, gains=gains, uplink_powers=powers, masters=masters)
