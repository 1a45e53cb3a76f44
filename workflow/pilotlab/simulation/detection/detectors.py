"""The table of detectors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Part, choice
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.codes import Codebook
from pilotlab.simulation.detection import jointly, scores
from pilotlab.simulation.detection.scores import Scores


@dataclass(frozen=True)
class PoolObservation:
    """What some stations have after training, when nobody has told them who is active."""

    codes: Codebook
    received: Complex  # Y, or L in its place, (D, J, Q, T)
    antennas: int
    noise: float
    users: int  # the active devices of a cell
    activity: float  # their share of its pool, ε
    gains: Real | None = None  # that the N devices would have, (D, J, N), if the design knows them
    active: Boolean | None = None  # (D, 1, N), for the one detector that knows
    is_joint: bool = False  # the stations are access points, and give one score together
    stations: Integer | None = None  # their numbers, and the drops' streams, for a user's function
    streams: Streams | None = None

    def together(self, values: Real) -> Real:
        """Add up the access points' values (D, J, N)."""
        return values.sum(axis=1, keepdims=True) if self.is_joint else values


def _over_gains(found: Real, seen: PoolObservation) -> Real:
    """Return ĝ/g if the gains are known. A device with no link scores zero."""
    if seen.gains is None:
        return seen.together(found)
    found, gains = seen.together(found), seen.together(seen.gains)
    return np.asarray(np.divide(found, gains, out=np.zeros_like(found), where=gains > 0))


def matched_filter(seen: PoolObservation) -> Scores:
    return Scores(
        _over_gains(scores.matched_filter(seen.codes, seen.received, seen.antennas), seen)
    )


def _fitted(
    alone: Callable[..., Scores], joint: Callable[..., Scores], seen: PoolObservation
) -> Scores:
    """Without the gains, the access points' fits have nothing in common, and so are made alone."""
    if seen.gains is None or not seen.is_joint:
        fit = alone(seen.codes, seen.received, seen.antennas, seen.noise)
        unconverged = seen.together(np.broadcast_to(fit.unconverged, fit.values.shape[:2])) > 0
        return Scores(_over_gains(fit.values, seen), unconverged)
    drops = zip(seen.received, seen.gains, strict=True)
    fits = [joint(seen.codes, signals, seen.noise, gains) for signals, gains in drops]
    return Scores(*(np.array(part)[:, None] for part in zip(*fits, strict=True)))


def nnls(seen: PoolObservation) -> Scores:
    return _fitted(scores.nnls, jointly.nnls, seen)


def ml(seen: PoolObservation) -> Scores:
    return _fitted(scores.ml, jointly.ml, seen)


def amp(seen: PoolObservation) -> Scores:
    assert seen.gains is not None
    told = seen.antennas, seen.gains, seen.activity
    return Scores(seen.together(scores.amp(seen.codes, seen.received, *told, seen.together)))


def perfect(seen: PoolObservation) -> Scores:
    """Score 1 for an active device: the ceiling for every detector."""
    assert seen.active is not None
    drops, stations = len(seen.received), 1 if seen.is_joint else seen.received.shape[1]
    return Scores(
        np.broadcast_to(seen.active, (drops, stations, len(seen.codes.rows))).astype(float)
    )


DEVICE_GAINS = choice(
    "device_gains",
    {
        "unknown": Part(None, "device gains unknown"),
        "known": Part(None, "known device gains", knows=Knowledge.ALL_GAINS),
    },
    takes="a pool, and the detector ml, nnls or matched_filter",
)
Detector = Part[Callable[[PoolObservation], Scores]]
MAY_ERR = dict.fromkeys(
    (Need.CHANNELS, Need.COVARIANCES, Need.ANTENNA_POWERS),
    "A false alarm has none. Set detector to perfect, or use another estimator.",
)


def cost_of_detecting(sizes: Sizes, per_code: float = 0, of_pairs: float = 0) -> Cost:
    """Each code's gain and score at each station, and sweeps over all codes. `ml` sets the pace."""
    scoring = 10 * sizes.codes * (200 + sizes.symbols**2 / 4)
    fixed = 3_000_000 + of_pairs * sizes.codes**2
    return Cost((8 + per_code) * sizes.codes, fixed=fixed, block_ns=scoring)


def _detector(run: Callable[[PoolObservation], Scores], title: str, **traits: Any) -> Detector:
    usual: dict[str, Any] = {
        "options": (DEVICE_GAINS,),
        "rules_out": MAY_ERR,
        "cost": cost_of_detecting,
    }
    return Part(run, title, allows_shortcut=True, **usual | traits)


DETECTORS = {
    "ml": _detector(ml, "ML detector"),
    "matched_filter": _detector(matched_filter, "matched filter"),
    "nnls": _detector(nnls, "NNLS detector", cost=partial(cost_of_detecting, of_pairs=2.5)),
    "amp": _detector(
        amp,
        "AMP",
        options=(),
        knows=Knowledge.ALL_GAINS,
        cost=lambda sizes: cost_of_detecting(sizes, min(sizes.symbols, sizes.antennas)),
    ),
    "perfect": _detector(
        perfect, "perfect detection", options=(), knows=Knowledge.CHANNELS, rules_out={}
    ),
}
DETECTOR = choice("detector", DETECTORS, takes=Need.POOL.value)
