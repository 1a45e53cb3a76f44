"""The factors on the slots' beams, where beams keep their scale from block to block.

docs/reference/cell-free.md has the rules of a cell-free network, which are the book's.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from pilotlab.model.array_types import Real, adjoint, power
from pilotlab.model.case import Case
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Choice, Part, choice
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.covariances.priors import Moments
from pilotlab.simulation.covariances.residuals import Diagonal
from pilotlab.simulation.measures.bounds import BOUND, BOUNDS
from pilotlab.simulation.measures.links import LINK, WITH_A_RATE
from pilotlab.simulation.measures.moments import sampled_moments
from pilotlab.simulation.measures.outcome import Control, Measure, Outcome, Results
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.service import Clusters, in_slots

_TINY = 1e-300


def _ratio(values: Real, divisors: Real) -> Real:
    """A user without any link gets nothing."""
    return np.divide(values, divisors, out=np.zeros_like(divisors), where=divisors > 0)


def decoding_weights(measured: Results, control: Control) -> Results:
    """Return those of large-scale fading decoding: a regularised beam over a user's access points.

    The users' mean amplitudes take the place of their channels, and all that fades is noise.
    """
    clusters, sent = cast(Clusters, control.drop.service), control.user_powers[0]
    counted = sent * (clusters.neighbours | (control.case.options[WEIGHTS] == "optimal"))
    by_user = Clusters(clusters.serving.T)  # so its slots are each user's access points
    slots = by_user.users, clusters.slots[by_user.users, np.arange(len(sent))[:, None]]
    means, seconds, energies = (measured[name][0, 0][slots] for name in Moments._fields)
    variances = (seconds - power(means)).clip(min=0)
    if "distortion" in measured:
        variances += measured["distortion"][0, 0][slots]
    noises = np.vecdot(variances, counted[:, None]) + control.noise * energies
    rows = (means * np.sqrt(counted)[:, None] * by_user.is_filled[..., None]).mT
    found = Diagonal(noises[None] + _TINY).beams(rows[None], np.arange(len(sent))[:, None])[
        0, ..., 0
    ]
    weights = np.zeros(clusters.users.shape, complex)
    weights[tuple(index[by_user.is_filled] for index in slots)] = found[by_user.is_filled]
    return {"weights": weights[None]}


def rates_alone(outcome: Outcome) -> Results:
    """Add up the rate that each slot's access point would give its user without the others."""
    control, beams = outcome.control, outcome.beams.vectors
    if control.bound is BOUNDS["hardening"]:
        return sampled_moments(outcome)
    channels = outcome.blocks.data_channels * np.sqrt(control.user_powers)[:, None, :, None]
    unknown = control.noise * column_power(beams) + _TINY
    if control.bound.estimates:
        (channels, residual), everyone = outcome.true_estimate().of_all, control.user_powers >= 0
        unknown += residual(everyone, ~everyone, slice(None)).along(beams).clip(min=0)
    signals = power(np.vecdot(adjoint(beams), in_slots(outcome.belief.service, channels)))
    rest = (column_power(channels @ beams) - signals).clip(min=0)
    return {"nats": np.log1p(signals / (rest + unknown)).sum(axis=0, keepdims=True)}


def best_access_points(measured: Results, control: Control) -> Results:
    """Weigh each user's best access point by one, and the others by zero, as in small cells."""
    clusters = cast(Clusters, control.drop.service)
    if "nats" in measured:
        merits = measured["nats"][0, 0]
    else:
        means, seconds, energies = (measured[name][0, 0] for name in Moments._fields)
        own = np.take_along_axis(power(means) * control.user_powers, clusters.users[..., None], -1)
        merits = own[..., 0] / (seconds @ control.user_powers[0] + control.noise * energies + _TINY)
    by_user = np.where(clusters.serving, np.take_along_axis(merits, clusters.slots, axis=1), -1)
    is_best = by_user.argmax(axis=0)[clusters.users] == np.arange(len(merits))[:, None]
    return {"weights": (1.0 * is_best)[None]}


def mean_energies(outcome: Outcome) -> Results:
    """Add up the energy of each slot's beam, and that of its estimate if a policy needs it."""
    found = {"energy": column_power(outcome.beams.vectors)}
    if outcome.control.case.options[DOWNLINK_POWER] == "by_estimate":
        found["estimate_energy"] = power(outcome.estimate.served_channels).sum(axis=-1)
    return {name: values.sum(axis=0, keepdims=True) for name, values in found.items()}


def of_unit_mean_energy(measured: Results, control: Control) -> Results:
    return {"weights": 1 / np.sqrt(measured["energy"][0])}


def shared_by_each_access_point(measured: Results, control: Control) -> Results:
    """Each spends its whole budget of 1, as the roots of its users' gains or as their estimates."""
    drop = control.drop
    if control.case.options[DOWNLINK_POWER] == "by_estimate":
        claims = (
            measured["estimate_energy"][0]
            / drop.powers[:, drop.service.users]
            * drop.service.is_filled
        )
    else:
        claims = np.sqrt(in_slots(drop.service, drop.gains))
    return {
        "weights": np.sqrt(
            _ratio(claims, claims.sum(axis=-1, keepdims=True) * measured["energy"][0])
        )
    }


def shared_among_whole_beams(measured: Results, control: Control) -> Results:
    """The mean energies of a centralized beam fix its access points' shares.

    A user's power goes as 1/√(its gain times its beam's largest share), and leaves all its access
    points within their budgets on average.
    """
    clusters = cast(Clusters, control.drop.service)
    energies = clusters.serving * np.take_along_axis(
        measured["energy"][0, 0], clusters.slots, axis=1
    )
    whole = energies.sum(axis=0)
    largest = _ratio(energies.max(axis=0), whole)
    claims = _ratio(
        np.ones(1), np.sqrt(largest * (clusters.serving * control.drop.gains[0]).sum(axis=0))
    )
    fullest = (clusters.serving * (clusters.serving @ (largest * claims))[:, None]).max(axis=0)
    return {"weights": np.sqrt(_ratio(claims, fullest * whole))[None, clusters.users]}


def _cost_of_moments(sizes: Sizes) -> Cost:
    return Cost(
        fixed=10 * sizes.stations * sizes.users * sizes.slots,
        block_ns=sizes.slots * sizes.users * sizes.columns,
    )


def by_moments(finish: Callable[[Results, Control], Results]) -> Measure:
    return Measure(
        sampled_moments, "the beams' moments", finish=finish, is_summed=True, cost=_cost_of_moments
    )


def by_energies(finish: Callable[[Results, Control], Results]) -> Measure:
    return Measure(mean_energies, finish=finish, is_summed=True)


_DECODING = by_moments(decoding_weights)
_BEST_RATE = replace(
    by_moments(best_access_points),
    run=rates_alone,
    cost=lambda sizes: _cost_of_moments(sizes)._replace(
        per_signal=sizes.users * (sizes.slots + 2 * sizes.antennas)
    ),
)
# Of the access points' outputs, on a distributed uplink.
WEIGHTS: Choice[Part[Measure | None]] = choice(
    "weights",
    {
        "nearly_optimal": Part(_DECODING, "nearly optimal weights", knows=Knowledge.ALL_STATISTICS),
        "optimal": Part(_DECODING, "optimal weights", knows=Knowledge.ALL_STATISTICS),
        "equal": Part(None, "equal weights"),
        "best_rate": Part(_BEST_RATE, "the best access point", knows=Knowledge.ALL_STATISTICS),
    },
    takes="a rate with processing = distributed and link = uplink",
)


def _centre_knows_only_means(case: Case) -> str | None:
    is_alone = case.options[WEIGHTS] == "best_rate" and "weight" not in case.own
    if is_alone or case.options[LINK] == "downlink" or case.options[BOUND] == "hardening":
        return None
    return "On a distributed uplink the centre knows only means, so set bound: hardening."


# Each has its fit of the downlink's weights.
PROCESSING = choice(
    "processing",
    {
        "centralized": Part(by_energies(shared_among_whole_beams), "centralized"),
        "distributed": Part(
            by_energies(shared_by_each_access_point),
            "distributed",
            (WEIGHTS,),
            conflict=_centre_knows_only_means,
        ),
    },
    takes=f"network.service = cell_free, and {WITH_A_RATE}",
)
MEAN_ENERGY = by_energies(of_unit_mean_energy)
