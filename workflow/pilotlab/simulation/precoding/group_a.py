"""Group a of the paper's proposal: the users whom a station estimates and nulls."""

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options, Part, choice
from pilotlab.numerics import kernels
from pilotlab.simulation.estimation.stations import Stations


def _strongest(stations: Stations, own: Integer, others: Integer, room: int) -> Integer:
    return others[..., :room]


def _independent(stations: Stations, own: Integer, others: Integer, room: int) -> Integer:
    """Skip another cell's user whose code depends on those before it."""
    order = np.concatenate([own, others], axis=-1)
    codes = stations.pilots.swapaxes(1, 2)
    chosen = kernels.inverse.first_independent(codes, order, stations.network.pilot_length)
    # Own users stay even if their codes are dependent, so pick the others out again.
    is_other = (chosen[..., None] != own[..., None, :]).all(axis=-1) & (chosen >= 0)
    places = np.argsort(~is_other, axis=-1, kind="stable")[..., :room]
    return np.take_along_axis(np.where(is_other, chosen, -1), places, axis=-1)


GROUP_A = choice(
    "group_a",
    {
        "strongest": Part(_strongest, "strongest group a", knows=Knowledge.NOTHING),
        "independent": Part(_independent, "independent group a", knows=Knowledge.NOTHING),
    },
    stored_at_default=True,
)


def _strongest_first(stations: Stations, gains: Real) -> Integer:
    """The users with ĝ > 0, then −1. Of equal gains, the code heard more strongly comes first."""
    order = np.argsort(-gains, axis=-1, kind="stable")
    ranked = np.take_along_axis(gains, order, axis=-1)
    if ((ranked[..., 1:] == ranked[..., :-1]) & (ranked[..., 1:] > 0)).any():
        order = np.lexsort((-stations.energy_by_code, -gains))
    return np.where(ranked > 0, order, -1)


def group_a(stations: Stations, gains: Real, options: Options) -> Integer:
    """The K own users, then the strongest others with ĝ > 0; (D, J, Q), padded with −1."""
    own = np.broadcast_to(stations.own, (len(gains), *stations.own.shape))
    room = stations.network.pilot_length - stations.users
    if room == 0:
        return own
    others = _strongest_first(stations, np.where(stations.is_own, 0, gains))
    return np.concatenate([own, GROUP_A.chosen(options).run(stations, own, others, room)], axis=-1)
