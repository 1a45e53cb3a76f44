"""The table of detectors, and whom a station takes for active once it has their scores."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options, Part, choice
from pilotlab.simulation.deployment.pools import links_of
from pilotlab.simulation.detection import jointly, scores
from pilotlab.simulation.detection.scores import PoolCodes, Scores
from pilotlab.simulation.records import Drop


@dataclass(frozen=True)
class PoolObservation:
    """What some stations have after training, when nobody has told them who is active."""

    codes: PoolCodes
    received: Complex  # Y, or L in its place, (D, J, Q, T)
    antennas: int
    noise: float
    users: int  # the active devices of a cell
    activity: float  # their share of its pool, ε
    gains: Real | None = None  # that the N devices would have, (D, J, N), if the design knows them
    active: Boolean | None = None  # (D, 1, N), for the one detector that knows
    is_joint: bool = False  # the stations are access points, and give one score together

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
        "unknown": Part(None, "device gains unknown", knows=Knowledge.NOTHING),
        "known": Part(None, "known device gains", knows=Knowledge.ALL_GAINS),
    },
)
Detector = Part[Callable[[PoolObservation], Scores]]


def _detector(
    run: Callable[[PoolObservation], Scores], title: str, knows: Knowledge = Knowledge.NOTHING
) -> Detector:
    options: tuple[Option[str], ...] = () if knows else (DEVICE_GAINS,)
    return Part(run, title, options, knows=knows, allows_shortcut=True)


DETECTORS = {
    "ml": _detector(ml, "ML detector"),
    "matched_filter": _detector(matched_filter, "matched filter"),
    "nnls": _detector(nnls, "NNLS detector"),
    "amp": _detector(amp, "AMP", Knowledge.ALL_GAINS),
    "perfect": _detector(perfect, "perfect detection", Knowledge.CHANNELS),
}
DETECTOR = choice("detector", DETECTORS)


def knowledge_for(detector: Detector, options: Options) -> Knowledge:
    return max(
        detector.knows or Knowledge.NOTHING, DEVICE_GAINS.chosen(options).knows or Knowledge.NOTHING
    )


@dataclass(frozen=True)
class Detection:
    """The scores (D, J, cell, device) that the stations from `first` on have given."""

    scores: Real
    drop: Drop  # the truth, to measure them by
    first: int
    unconverged: Boolean  # (D, J)

    def _ranked(self, scores: Real, cells: slice) -> Integer:
        """Return the devices of these cells, the highest scores (D, cell, device) first."""
        assert self.drop.links.tie_breaks is not None
        return np.lexsort((self.drop.links.tie_breaks[:, cells], -scores))

    @property
    def stations(self) -> slice:
        return slice(self.first, self.first + self.scores.shape[1])

    @property
    def own_scores(self) -> Real:
        """Of each station's own devices; (D, J, pool)."""
        return self.scores.diagonal(self.first, 1, 2).swapaxes(1, 2)

    def _passed_over(self, ranked: Integer, cells: slice) -> Boolean:
        """Return which users of these cells are not among their K highest scores; (D, cell, K)."""
        users, is_taken = self.drop.users, np.zeros(ranked.shape, bool)
        np.put_along_axis(is_taken, ranked[..., :users], True, axis=-1)
        return ~np.take_along_axis(is_taken, self.drop.order[:, cells, :users], axis=-1)

    @property
    def missed(self) -> Boolean:
        """Of each station's own users; (D, J, K)."""
        return self._passed_over(self._ranked(self.own_scores, self.stations), self.stations)

    def believed(self) -> Drop:
        """Return the drop as one station takes it to be, with each cell's K highest scores active.

        A user that was found keeps its place, and a false alarm takes that of a missed one.
        """
        drop, users = self.drop, self.drop.users
        (by_cell,) = self.scores.swapaxes(0, 1)
        ranked = self._ranked(by_cell, slice(None))
        is_missed = self._passed_over(ranked, slice(None))
        is_false = ~np.take_along_axis(drop.is_active, ranked[..., :users], axis=-1)
        order = np.concatenate([drop.order[..., :users], ranked[..., users:]], axis=-1)
        order[..., :users][is_missed] = ranked[..., :users][is_false]
        links = links_of(drop.links, order[..., :users])
        if (late := links.timing_errors) is not None:
            links = replace(links, timing_errors=late * ~is_missed.reshape(late.shape))
        return replace(drop, links=links, order=order)
