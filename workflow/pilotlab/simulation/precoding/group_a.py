"""Group a of the paper's proposal: the users whom a station estimates and nulls."""

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.options import Option, Options, Part, choice
from pilotlab.model.values import number
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import linear_estimates
from pilotlab.simulation.estimation.estimate import Estimate, Estimator, as_if_white
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES, Observation
from pilotlab.simulation.hardware.front_end import HARDWARE

BETA = Option(
    "beta",
    0.0,
    number(0, 1),
    title="β",
    takes="the scheme nulling_zf, or your own with that parameter",
)


def _strongest(observation: Observation, own: Integer, others: Integer, room: int) -> Integer:
    return others[..., :room]


def _independent(observation: Observation, own: Integer, others: Integer, room: int) -> Integer:
    """Skip another cell's user whose code depends on those before it."""
    order = np.concatenate([own, others], axis=-1)
    symbols, known = observation.pilots.shape[2:]
    codes = np.broadcast_to(observation.pilots.mT, (*own.shape[:2], known, symbols))
    chosen = kernels.inverse.first_independent(
        codes.reshape(-1, known, symbols), order.reshape(-1, order.shape[-1]), symbols
    )
    chosen = chosen.reshape(*own.shape[:2], symbols)
    # Own users stay even if their codes are dependent, so pick the others out again.
    is_other = (chosen[..., None] != own[..., None, :]).all(axis=-1) & (chosen >= 0)
    places = np.argsort(~is_other, axis=-1, kind="stable")[..., :room]
    return np.take_along_axis(np.where(is_other, chosen, -1), places, axis=-1)


GROUP_A = choice(
    "group_a",
    {
        "strongest": Part(_strongest, "strongest group a"),
        "independent": Part(_independent, "independent group a"),
    },
    takes="the scheme nulling_zf",
)


def _strongest_first(observation: Observation, gains: Real) -> Integer:
    """The users with ĝ > 0, then −1. Of equal gains, the code heard more strongly comes first."""
    order = np.argsort(-gains, axis=-1, kind="stable")
    ranked = np.take_along_axis(gains, order, axis=-1)
    if ((ranked[..., 1:] == ranked[..., :-1]) & (ranked[..., 1:] > 0)).any():
        order = np.lexsort((-observation.energy_by_code, -gains))
    return np.where(ranked > 0, order, -1)


def group_a(observation: Observation, gains: Real, options: Options) -> Integer:
    """The K own users, then the strongest others with ĝ > 0; (B, J, Q), padded with −1."""
    own = np.broadcast_to(observation.own, (len(gains), *observation.own.shape))
    room = observation.network.pilot_length - observation.users
    if room <= 0:
        return own
    others = _strongest_first(observation, np.where(observation.is_own, 0, gains))
    return np.concatenate(
        [own, GROUP_A.chosen(options).run(observation, own, others, room)], axis=-1
    )


def _estimates(
    seen: Observation, estimator: Estimator, options: Options
) -> tuple[Complex, Complex, Real]:
    gains = Estimate(seen, estimator, options).gains
    group = group_a(seen, gains, options)
    members = np.where(group >= 0, group, group[..., :1])  # padding repeats a user, at zero gain
    member_gains, weights = np.take_along_axis(gains, members, axis=-1), options[BETA] * gains
    np.put_along_axis(weights, members, member_gains, axis=-1)
    rows, _ = linear_estimates(seen.pilots, weights, seen.noise, seen.received, members)
    rows[group < 0] = 0
    return rows, seen.pilots_of(members), member_gains * (group >= 0)


def group_a_estimates(estimate: Estimate) -> tuple[Complex, Complex, Real]:
    """Return Ĥᵃ = Ĝᵃ·Pᵃᴴ·(Pᵃ·Ĝᵃ·Pᵃᴴ + β·Pᵇ·Ĝᵇ·Pᵇᴴ + σᵤ²·I)⁻¹·Y, then Pᵃ and the diagonal of Ĝᵃ."""
    return estimate.of_group(lambda e: e.observation.once(_estimates, e.estimator, e.options))


GROUP_A_ESTIMATOR = Estimator(
    as_if_white,
    "the paper's estimates",
    (BETA, GAINS, GROUP_A, KNOWN_CODES, HARDWARE),
    of_own_users=lambda estimate: group_a_estimates(estimate)[0][
        :, :, : estimate.observation.users
    ],
    allows_shortcut=True,
)
