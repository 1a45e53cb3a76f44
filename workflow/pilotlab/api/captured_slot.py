"""The grid's estimators, on an OFDM slot that the user has captured."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.api.captured_arrays import in_order, numbers_of
from pilotlab.api.execution import one_thread
from pilotlab.config.arguments import Capture, captured_network
from pilotlab.model.array_types import Complex, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.options import Options
from pilotlab.results.netcdf import as_dataset, variable
from pilotlab.simulation.channels.grid import grid_of
from pilotlab.simulation.channels.profiles import Profile, scattered_profile
from pilotlab.simulation.channels.radio import DELAY_SPREAD, TIMING_ERROR
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.estimation.estimators import ESTIMATORS
from pilotlab.simulation.estimation.interpolation import Interpolation
from pilotlab.simulation.estimation.learned_delays import learn_delays
from pilotlab.simulation.estimation.observation import Observation, Slot, lone_station
from pilotlab.simulation.estimation.on_grid import (
    CODES_SPAN_SYMBOLS,
    INTERPOLATION,
    by_tile,
    joint_filters,
)

if TYPE_CHECKING:
    import xarray

_AXES = "symbol", "subcarrier", "antenna"


def _channels(seen: Observation, given: Capture) -> tuple[Real, Complex]:
    """Return ĝ (N) and Ĥ (N, T, F, M) of one slot."""
    grid, options = grid_of(seen.network), Options(gains=given.gains, correlation=given.correlation)
    tiles = Estimate(by_tile(seen, given.causal), ESTIMATORS[given.estimator], options)
    if given.is_joint and given.correlation == "learned":
        pooled = tiles.observation.pooled
        (channels, _), powers = learn_delays(seen, grid.listed_places, given.causal, pooled)
        return powers[0, 0].mean(axis=-1), channels[:, 0].swapaxes(0, 1)
    if given.is_joint:
        received = seen.received.reshape(len(grid.pilot_symbols), -1, seen.network.antennas)
        return tiles.gains[0, 0], next(joint_filters(seen, tiles)).everywhere(
            received, given.causal
        )
    carry = Interpolation(
        grid, grid.all_places, INTERPOLATION.table[given.interpolation].run, given.causal
    )
    return tiles.gains[:, 0].mean(axis=0), carry(tiles.own_channels, seen.pilots)[0, 0]


def estimate_on_grid(received: Any, pilots: Any, given: Capture, keys: Any) -> "xarray.Dataset":
    received = in_order("received", received, *_AXES)
    signals = numbers_of("received", received, ", ".join(_AXES))
    codes = numbers_of("pilots", in_order("pilots", pilots, "symbol", "code"), "symbol, code") + 0j
    if signals.ndim < 3 or codes.ndim > 2 or np.isrealobj(signals) or not codes.any(axis=0).all():
        raise PilotlabError(
            "With `grid`, received must be complex, over (…, symbol, subcarrier, antenna), and "
            "pilots must be one tile's, Q×N, with no column of zeros."
        )
    *leading, symbols, subcarriers, antennas = signals.shape
    sizes = {"symbols": symbols, "subcarriers": subcarriers, "antennas": antennas}
    network = captured_network(keys, given, sizes | {"pilot_length": len(codes)})
    grid = grid_of(network)
    if given.causal and grid.codes_span_symbols:
        raise PilotlabError(CODES_SPAN_SYMBOLS)

    def profiles(lags: int) -> list[Profile]:
        """All codes are the station's own users', whose timing centres their delays on zero."""
        in_time, in_frequency = scattered_profile(network, lags)
        hertz = np.arange(lags) * grid.spacing_hz
        centred = np.exp(2j * np.pi * hertz * network[DELAY_SPREAD]) * np.sinc(
            2 * hertz * network[TIMING_ERROR]
        )
        return [Profile(in_time, in_frequency * centred)]

    norms = np.linalg.norm(codes, axis=0)
    slot = Slot(grid.all_places, profiles, np.ones((1, codes.shape[1]), bool))
    gains = np.empty((*leading, len(norms)))
    channels = np.empty((*leading, len(norms), *signals.shape[-3:]), complex)
    with one_thread():
        for at in np.ndindex(*leading):
            seen = lone_station(
                network, (codes / norms)[None], signals[at][None, *grid.pilot_places[:2]]
            )
            gains[at], found = _channels(replace(seen, slot=slot), given)
            np.multiply(
                found.reshape(channels[at].shape), 1 / norms[:, None, None, None], out=channels[at]
            )

    blocks = ["block"] if len(leading) == 1 else [f"block_{n}" for n in range(len(leading))]
    axes = " ".join(blocks)
    variables = {
        "gain": variable(f"{axes} code", gains / norms**2, "estimated gain"),
        "channel": variable(f"{axes} code {' '.join(_AXES)}", channels, "estimated channel"),
    }
    data = as_dataset(variables, {"noise": given.noise, "estimator": given.estimator})
    dims = getattr(received, "dims", ())[:-3]
    coords = {dim: received[dim].values for dim in dims if dim in received.coords}
    return data.rename(dict(zip(blocks, dims, strict=False))).assign_coords(coords)
