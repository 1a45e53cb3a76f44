"""The simulation's estimators and detectors, on a training signal that the user has captured."""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pilotlab.api.captured_arrays import captured, device_gains
from pilotlab.api.captured_slot import estimate_on_grid
from pilotlab.api.execution import one_thread
from pilotlab.config import arguments
from pilotlab.model.array_types import Complex, Real
from pilotlab.model.costs import BYTES_OF_A_VALUE, Sizes
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.numerics.memory import require_memory
from pilotlab.results.netcdf import as_dataset, variable
from pilotlab.simulation.codes import Codebook
from pilotlab.simulation.detection.detectors import DETECTORS, PoolObservation
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.observation import MAX_KNOWN_CODES, lone_station
from pilotlab.simulation.notices import UNCONVERGED_DETECTOR

if TYPE_CHECKING:
    import xarray

_VALUES_AT_ONCE = 2_000_000
_MOST_DEVICES = 1_000_000


def _estimates(
    received: Complex, pilots: Complex, network: Network, options: Options
) -> tuple[Real, Complex]:
    """Return ĝ (D, N) and Ĥ (D, N, M). The estimators take codes of norm one."""
    norms = np.linalg.norm(pilots, axis=1)
    found = Estimate(
        lone_station(network, pilots / norms[:, None], received), ESTIMATOR.chosen(options), options
    )
    return found.gains[:, 0] / norms**2, found.own_channels[:, 0] / norms[..., None]


def estimate(
    received: ArrayLike,
    pilots: ArrayLike,
    noise: float,
    *,
    gains: str = "nnls",
    correlation: str = "unknown",
    antenna_rows: int = 1,
    estimator: str = "mmse",
    grid: Mapping[str, Any] | None = None,
    interpolation: str = "usual",
    causal: bool = False,
) -> "xarray.Dataset":
    """Estimate the gains and channels behind a training signal Y = P·H + W.

    Parameters
    ----------
    received
        Y, over (…, symbol, antenna). The axes of an xarray go by their names.
    pilots
        P, over (…, symbol, code), with any norms. Its leading axes broadcast with those of Y.
    noise
        The variance of each entry of W.
    gains
        How the gains are fitted: "nnls", which is the paper's way, or "ml".
    correlation
        "unknown" takes the antennas as independent. "learned" finds each code's angles in Y, and
        its gain with them, so `gains` then has no effect.
    antenna_rows
        Of a planar array, for "learned". docs/reference/multipath.md has the order of the antennas.
    estimator
        "mmse", or least squares, "ls".
    grid
        For an OFDM slot, the keys of its grid, such as `pilot_symbols` and `comb`; and for "joint"
        its `delay_spread_s` and `speed_kmh`. Y is then over (…, symbol, subcarrier, antenna), and P
        is one tile's. See docs/reference/grid.md.
    interpolation
        On a grid: "nearest", "linear" or "joint". The "usual" one is "joint" for "mmse".
    causal
        On a grid: whether a symbol's estimate must do without later pilot symbols.

    Returns
    -------
    xarray.Dataset
        `gain` over (…, code), and `channel` over (…, code, antenna), or on a grid over (…, code,
        symbol, subcarrier, antenna). Every code counts as the station's own, so equal codes share
        their gain equally.

    Examples
    --------
    >>> import numpy as np, pilotlab
    >>> pilots, channels = np.eye(2), np.array([[3, 3j, -3], [1, 1, 1]])
    >>> pilotlab.estimate(pilots @ channels, pilots, 1e-6).gain.values.round(3).tolist()
    [9.0, 1.0]
    """
    given = arguments.capture(
        noise=noise,
        gains=gains,
        correlation=correlation,
        antenna_rows=antenna_rows,
        estimator=estimator,
        interpolation=interpolation,
        causal=causal,
    )
    if grid is not None:
        return estimate_on_grid(received, pilots, given, grid)
    if given.causal or given.interpolation != "usual":
        raise PilotlabError("interpolation and causal need a `grid`.")
    signals, codes, dims, coords = captured(received, pilots, given.antenna_rows, MAX_KNOWN_CODES)
    leading = signals.shape[:-2]
    (symbols, antennas), count = signals.shape[-2:], codes.shape[-1]
    sizes: dict[str, Any] = {"cells": 1, "pilot_length": symbols, "antennas": antennas}
    network = Network(**sizes, uplink_noise=given.noise, antenna_rows=given.antenna_rows)
    options = Options(gains=given.gains, correlation=given.correlation, estimator=given.estimator)
    signals, codes = signals.reshape(-1, symbols, antennas), codes.reshape(-1, symbols, count)
    step = max(_VALUES_AT_ONCE // (count * (count + antennas)), 1)
    with one_thread():
        parts = [
            _estimates(signals[at : at + step].copy(), codes[at : at + step], network, options)
            for at in range(0, len(signals), step)
        ]
    found_gains, channels = (np.concatenate(values) for values in zip(*parts, strict=True))
    blocks = ["block"] if len(leading) == 1 else [f"block_{n}" for n in range(len(leading))]
    axes = " ".join(blocks)
    variables = {
        "gain": variable(f"{axes} code", found_gains.reshape(*leading, -1), "estimated gain"),
        "channel": variable(
            f"{axes} code antenna", channels.reshape(*leading, count, -1), "estimated channel"
        ),
    }
    found = as_dataset(variables, {"noise": given.noise} | options.stored)
    return found.rename(dict(zip(blocks, dims, strict=False))).assign_coords(coords)


def detect(
    received: ArrayLike,
    pilots: ArrayLike,
    noise: float,
    *,
    detector: str = "ml",
    gains: ArrayLike | None = None,
    activity: float | None = None,
) -> Real:
    """Score how likely each code is to have been sent, from a training signal Y = P·H + W.

    Parameters
    ----------
    received
        Y, over (…, symbol, antenna). The axes of an xarray go by their names.
    pilots
        The codes of all devices, over (…, symbol, code), with any norms. Its leading axes broadcast
        with those of Y.
    noise
        The variance of each entry of W.
    detector
        "ml" or "nnls", whose score is the estimated gain; "matched_filter"; or "amp", whose score
        is a log-likelihood ratio. See docs/reference/activity.md.
    gains
        The gain that each device would have, over (…, code). "amp" needs them, and the other
        detectors divide their scores by them.
    activity
        The share of the devices that is active, for "amp".

    Returns
    -------
    numpy.ndarray
        The scores, over (…, code). A higher one speaks for an active device.

    Examples
    --------
    >>> import numpy as np, pilotlab
    >>> pilots = pilotlab.codebook("mub", cells=1, pilot_length=3, codes=9)[0]
    >>> scores = pilotlab.detect(pilots[:, [4]] @ [[2, 2j, -2]], pilots, 1e-6)
    >>> int(scores.argmax()), round(float(scores.max()), 3)
    (4, 4.0)
    """
    given = arguments.detection(noise=noise, detector=detector, activity=activity)
    if given.detector == "amp" and (gains is None or given.activity is None):
        raise PilotlabError("detector = amp needs `gains` and `activity`.")
    arrays = captured(received, pilots, 1, _MOST_DEVICES)
    signals, codes, leading = arrays.received, arrays.pilots, arrays.leading
    symbols, count = codes.shape[-2:]
    antennas = signals.shape[-1]
    cost = DETECTORS[given.detector].cost(Sizes(symbols, antennas, antennas, codes=count))
    require_memory(
        int(BYTES_OF_A_VALUE * cost.values(1, 1, 1)),
        f"detector = {given.detector} on {count:,} codes",
        "Use ml, or fewer codes.",
    )
    scores = np.empty((*leading, codes.shape[-1]))
    known = None if gains is None else device_gains(gains, arrays)
    pool, unconverged = None, 0
    with one_thread():
        for at in np.ndindex(leading):
            if pool is None or any(codes.strides[:-2]):  # else all blocks have the same codes
                energies = np.linalg.norm(codes[at], axis=0) ** 2
                pool = Codebook(
                    (np.ascontiguousarray(codes[at].T) / np.sqrt(energies)[:, None]).T[None]
                )
            heard = None if known is None else (known[at] * energies)[None, None]
            seen = PoolObservation(
                pool,
                signals[at][None, None],
                signals.shape[-1],
                given.noise,
                0,
                given.activity or 0,
                heard,
            )
            found = DETECTORS[given.detector].run(seen)
            scores[at] = found.values[0, 0]
            unconverged += int(np.any(found.unconverged))
            if given.detector == "matched_filter":  # pᴴSp, of the codes as they were given
                scores[at] *= energies if known is None else energies**2
            elif known is None:
                scores[at] /= energies
    if unconverged:
        blocks = math.prod(leading)
        warnings.warn(f"In {unconverged} of {blocks} blocks, {UNCONVERGED_DETECTOR}", stacklevel=2)
    return scores
