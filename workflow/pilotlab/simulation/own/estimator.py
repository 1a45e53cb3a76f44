"""A user's own estimator: a plain NumPy function of one station."""

import math
from functools import partial
from typing import cast

import numpy as np

from pilotlab.model.array_types import Complex, power
from pilotlab.model.case import Case
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.simulation.channels.grid import as_more_blocks
from pilotlab.simulation.covariances.residuals import (
    ChannelEstimates,
    Diagonal,
    Full,
    diagonal_residual,
)
from pilotlab.simulation.estimation.estimate import Estimate, Estimator
from pilotlab.simulation.estimation.estimators import ESTIMATOR, without_errors
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES, Observation
from pilotlab.simulation.estimation.on_grid import CAUSAL, INTERPOLATION, GridEstimate
from pilotlab.simulation.own.covariances import checked
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.own.slips import SlipCheck
from pilotlab.simulation.own.stations import options_for, station_arguments

OF_A_GRID = {"received_grid", "pilot_grid"}


def _errors(function: OwnFunction, matrices: Complex) -> Diagonal | Full:
    diagonals = matrices.diagonal(0, -2, -1)
    if (diagonals.real < -1e-6 * np.abs(diagonals).max()).any():
        raise function.fault("returned an error covariance with a negative variance.")
    if np.count_nonzero(matrices != 0) == np.count_nonzero(diagonals):  # which needs no inverse
        return Diagonal(diagonals.real.clip(min=0))
    return Full(checked(function, matrices.astype(complex), "an error covariance").at_antennas())


def _of_all_users(seen: Observation, rows: Complex) -> Complex:
    if rows.shape[2] == seen.pilots.shape[-1]:
        return rows
    channels = np.zeros((*rows.shape[:2], seen.pilots.shape[-1], rows.shape[-1]), complex)
    channels[:, np.arange(len(seen.own))[:, None], seen.own] = rows
    return channels


def _estimates(function: OwnFunction, check: SlipCheck, estimate: Estimate) -> ChannelEstimates:
    """Users whom the function leaves out have the estimate zero. Its summed errors count whole."""
    seen = estimate.observation
    (blocks, stations, _, antennas), known = seen.received.shape, seen.pilots.shape[-1]
    rows = [(count, antennas) for count in (seen.users, known)]
    forms = [*((shape,) for shape in rows), *((shape, (antennas, antennas)) for shape in rows)]
    given, *matrices = function((blocks, stations), station_arguments(function, estimate), *forms)
    check(seen, channels := np.asarray(given, complex))
    has_all, channels = given.shape[2] == known, _of_all_users(seen, channels)
    if not matrices:
        return without_errors(estimate, channels)
    errors = _errors(function, matrices[0])
    # If the other users' errors are in the sum, their estimates' power is what is left of them.
    _, others = without_errors(estimate, channels)
    if has_all:
        others = diagonal_residual(
            np.zeros((blocks, stations, known, 1)),
            lambda: power(channels).mean(axis=-1, keepdims=True),
        )
    return ChannelEstimates(
        channels,
        lambda estimated, ignored, at: errors.at(at).plus(
            cast(Diagonal, others(estimated, ignored, at)).variances
        ),
    )


def _on_the_grid(function: OwnFunction, estimate: Estimate) -> ChannelEstimates:
    """The function does its own interpolation, and returns every place."""
    assert isinstance(estimate, GridEstimate)
    seen, grid, places = estimate.whole, estimate.carry.grid, estimate.carry.places
    (blocks, stations, _, antennas), known = seen.received.shape, seen.pilots.shape[-1]

    def spread(rows: Complex) -> Complex:
        found = grid.spread(rows)
        return np.broadcast_to(found, (blocks, stations, *found.shape[2:]))

    tiles = math.prod(grid.tiles)
    of_tiles = station_arguments(function, estimate.tiles)
    arguments = {k: v[::tiles] if k in function.kind.each else v for k, v in of_tiles.items()}
    arguments |= function.arguments(
        received_grid=lambda: spread(seen.received),
        pilot_grid=lambda: spread(np.tile(seen.pilots, (tiles, 1))),
    )
    forms = (((count, grid.symbols, grid.subcarriers, antennas),) for count in (seen.users, known))
    (given,) = function((blocks, stations), arguments, *forms)
    channels = as_more_blocks(given[:, :, :, places.symbols, places.subcarriers] + 0j)
    return without_errors(estimate, _of_all_users(estimate.observation, channels))


def _needs_a_grid(function: OwnFunction, case: Case) -> str | None:
    if case.network.grid or not function.asks & OF_A_GRID:
        return None
    return f"The estimator {function.name} asks for a grid, so it needs network.subcarriers."


def _require_directions(function: OwnFunction, estimate: Estimate) -> None:
    if not estimate.own_channels.any(axis=-1).all():
        raise function.fault(
            "returned zeros for one of a station's own users, so that no beam can be aimed at it. "
            "Return a small estimate in their place, or leave rate out of `metrics`."
        )


def _estimator(function: OwnFunction) -> Estimator:
    knows_them = bool(function.asks & {"covariances", "means"})

    moot = [KNOWN_CODES.name] if knows_them else []
    if takes_the_grid := function.asks & OF_A_GRID:
        moot += [INTERPOLATION.name, CAUSAL.name]

    def cost(sizes: Sizes) -> Cost:
        """It may return an error covariance, and be given the true covariances."""
        matrices = sizes.antennas**2 * (4 + knows_them * sizes.users)
        return Cost(matrices + 3 * sizes.known_codes * sizes.antennas, block_ns=1e5 + matrices)

    return Estimator(
        partial(_estimates, function, SlipCheck(function)),
        function.name,
        options_for(function, gains=[GAINS, KNOWN_CODES], pilots=[KNOWN_CODES]),
        on_grid=partial(_on_the_grid, function) if takes_the_grid else None,
        displaces=tuple(moot),
        conflict=partial(_needs_a_grid, function),
        knows=Knowledge.ALL_COVARIANCES if knows_them else Knowledge.NOTHING,
        requires=(Need.COVARIANCES,) if knows_them else (),
        vet=partial(_require_directions, function),
        cost=cost,
    )


ESTIMATOR_KIND = Kind(
    "estimator",
    ESTIMATOR,
    each=(
        "received",
        "received_grid",
        "pilots",
        "pilot_grid",
        "own",
        "own_pilots",
        "gains",
        "covariances",
        "means",
        "station",
        "rng",
    ),
    shared=("training_noise", "antennas", "antenna_rows"),
    unit="station",
    returns="a row for each own user or for each pilot, and perhaps their summed error covariance",
    part=_estimator,
    truths=("channels", "own_channels", "true_gains"),
)
