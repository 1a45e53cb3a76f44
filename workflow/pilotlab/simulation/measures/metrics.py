"""The table of metrics."""

from typing import cast

import numpy as np

from pilotlab.model.array_types import power
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.errors import PilotlabError
from pilotlab.model.needs import Need
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.deployment.interface import in_own_cell
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.on_grid import CAUSAL, INTERPOLATION
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.measures.bounds import BOUND
from pilotlab.simulation.measures.detection import detection, of_the_one_block
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.outcome import Control, Measure, Outcome, Results
from pilotlab.simulation.measures.places import along_the_axes, by_place
from pilotlab.simulation.measures.rate import rates, received_powers
from pilotlab.simulation.power.uplink import UPLINK_POWER
from pilotlab.simulation.precoding.schemes import BEAM_NORM, SCHEME
from pilotlab.simulation.service import Clusters, in_slots


def nmse(outcome: Outcome) -> Results:
    """Return ‖ĥ − h‖²/E‖h‖² of each user, over the stations that serve it."""
    blocks, service = outcome.blocks, outcome.belief.service
    links, powers = blocks.links, blocks.links.drop.powers[:, blocks.links.own]
    heard = links.of_own_users(blocks.channels) * np.sqrt(powers)[..., None]
    errors = power(outcome.estimate.own_channels - heard).sum(axis=-1) + powers * blocks.left_out()
    antennas = (
        links.network.antennas
        if links.array_errors is None
        else power(links.array_errors).sum(axis=-1)
    )
    wrong, whole = (
        service.summed(in_slots(service, v))
        for v in (errors, antennas * powers * links.of_own_users(links.gains))
    )
    is_sending = links.drop.is_sending[:, links.own[: wrong.shape[1]]]
    is_judged = (whole > 0) & is_sending & ~outcome.belief.missed
    return {"nmse": np.divide(wrong, whole, out=np.ones_like(wrong), where=is_judged)}


def mean_errors(measured: Results, control: Control) -> Results:
    found = {"nmse": measured["nmse"].mean(axis=1)}
    if control.case.network.grid:
        found |= along_the_axes(
            "nmse", by_place(measured, control)["nmse"].mean(axis=1), control.drop
        )
    return found


def own_gains(outcome: Outcome) -> Results:
    return {"gains": outcome.estimate.observation.own_rows(outcome.estimate.gains)}


def gain_errors(measured: Results, control: Control) -> Results:
    """10·log₁₀(ĝ/g) of each user at its master, in the first fading block.

    A mean over the blocks would hide what one estimate is off by.
    """
    if not (drop := control.drop).is_sending.all():
        raise PilotlabError(
            f"uplink_power = {control.case.options[UPLINK_POWER]} gives a pilot the power zero, so "
            "that user has no gain to estimate. Leave gain_error out of `metrics`."
        )
    true = in_own_cell(drop.gains * drop.powers[:, None], drop.cells)
    masters = true.argmax(axis=1, keepdims=True)
    estimated = measured["gains"][:, 0].reshape(true.shape)
    return {
        "gain_error": 10
        * np.log10(np.take_along_axis(estimated, masters, axis=1)[:, 0] / true.max(axis=1))
    }


def _counts_training(case: Case) -> str | None:
    network, symbols = case.network, case.network.pilot_length
    if case.scheme == NO_SCHEME and "scheme" not in case.own:
        return NEEDS_SCHEME
    if case.users <= symbols or network.coherence_block or network.grid:
        return None
    return (
        f"users = {case.users} is above network.pilot_length = {symbols}, so the paper's "
        f"factor K/Q in the rate would exceed 1. Set network.coherence_block, or keep users "
        f"to {symbols}."
    )


def _cost_of_rates(sizes: Sizes) -> Cost:
    """Count every beam's amplitude at every user, and what each of a drop's blocks leaves."""
    amplitudes, kept = sizes.users**2, sizes.blocks * sizes.users * (12 + 3 * sizes.own_users)
    return Cost(
        per_block=4 * amplitudes,
        fixed=kept + 8 * sizes.own_users**2,
        block_ns=amplitudes * sizes.columns / 4 / sizes.stations,
    )


NEEDS_SCHEME = "A rate needs a scheme: name one, or leave rate out of `metrics`."
_OF_ESTIMATES = (SCHEME, CLUSTERS, TIMING, INTERPOLATION, CAUSAL)
OF_OWN_METRICS = (*_OF_ESTIMATES, ESTIMATOR)  # the options that a user's metric reads
METRICS = {
    "rate": Measure(
        received_powers,
        "rate",
        (*_OF_ESTIMATES, LINK, BOUND, BEAM_NORM),
        finish=rates,
        conflict=_counts_training,
        cost=_cost_of_rates,
    ),
    "nmse": Measure(
        nmse,
        "NMSE",
        (*_OF_ESTIMATES, ESTIMATOR),
        finish=mean_errors,
        cost=lambda sizes: Cost(
            4 * sizes.own_users * sizes.antennas, fixed=sizes.blocks * sizes.users
        ),
    ),
    "gain_error": Measure(
        own_gains,
        "gain error",
        (*_OF_ESTIMATES, GAINS, KNOWN_CODES),
        finish=gain_errors,
        requires=(Need.KNOWN_USERS,),
        cost=lambda sizes: Cost(fixed=sizes.blocks * sizes.stations * sizes.own_users),
    ),
    "detection": Measure(detection, "detection", finish=of_the_one_block, requires=(Need.POOL,)),
}


def _cluster_sizes(measured: Results, control: Control) -> Results:
    """Count the access points of each user, and the values that all of them share for a symbol."""
    serving, case = cast(Clusters, control.drop.service).serving, control.case
    found = {"cluster_size": serving.sum(axis=0, dtype=np.int16)[None, None]}
    if processing := case.options.stored.get("processing"):
        shared = (
            serving if processing == "distributed" else case.network.antennas * serving.any(axis=1)
        )
        if "weights" in case.options.stored and control.weights is not None:
            shared = control.weights * control.drop.service.is_filled != 0
        found["shared_signals"] = shared.sum(dtype=float, keepdims=True).ravel()
    return found


# A cell-free case records this whatever it measures. It takes no fading blocks.
CLUSTER_SIZES = Measure(lambda links, control: {}, finish=_cluster_sizes, is_exact=True)
