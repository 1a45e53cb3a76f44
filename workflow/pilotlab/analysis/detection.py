"""The statistics of the metric `detection`, in three passes over the drops, in bounded memory."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pilotlab.analysis.intervals import BatchedErrors, share_interval
from pilotlab.analysis.quantities import FALSE_ALARM_RATES
from pilotlab.model.array_types import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.simulation.measures.detection import idle_ranks

_MOST_THRESHOLDS, _LOWEST_KEPT = 2_000_000, 200_000
_ENOUGH_ERRORS = 20


class Pool(NamedTuple):
    devices: int  # of a cell
    most_idle: int  # of those


@dataclass(frozen=True)
class _Scores:
    """Those that some drops have kept; each (drop, score)."""

    active: Real  # NaN in a place whose user is silent
    idle: Real
    counts: Real  # (score,): the idle devices that each stands for
    devices: int  # in all cells

    @staticmethod
    def of(chunk: Mapping[str, Real], pool: Pool) -> "_Scores":
        drops, cells, _ = chunk["missed"].shape
        kept = chunk["idle_score"] if pool.most_idle else np.empty((drops, 0))
        active, others = (part.reshape(drops, -1) for part in (chunk["active_score"], kept))
        counts = np.tile(idle_ranks(pool.most_idle)[1], cells).astype(float)
        return _Scores(active, others, counts, cells * pool.devices)

    @property
    def senders(self) -> Real:
        """The number of active devices in each drop."""
        return np.isfinite(self.active).sum(axis=1)

    def misses(self, thresholds: Real) -> Real:
        """Return each drop's number of active devices below each of the thresholds."""
        return np.column_stack([(self.active < each).sum(axis=1) for each in thresholds])

    def false_alarms(self, threshold: float) -> Real:
        return (self.idle >= threshold) @ self.counts


def _thresholds(parts: Iterable[_Scores]) -> Real:
    """Return the active devices' scores, and infinity. No threshold between two of them is better.

    So only the order of the scores matters. A huge run keeps the lowest ones, on which rare misses
    depend, and a part of the rest.
    """
    kept = np.array([np.inf])
    for part in parts:
        kept = np.union1d(kept, part.active[np.isfinite(part.active)])
        while len(kept) > _MOST_THRESHOLDS:
            kept = np.concatenate([kept[:_LOWEST_KEPT], kept[_LOWEST_KEPT:-1:2], kept[-1:]])
    return kept


class _Tradeoff:
    """The miss rate and the false-alarm rate at each threshold."""

    def __init__(self, parts: Iterable[_Scores], thresholds: Real) -> None:
        below, self.drops, devices = np.zeros((2, len(thresholds))), 0, 0
        for part in parts:
            weights = np.ones(part.active.size), np.tile(part.counts, len(part.idle))
            for row, scores, weight in zip(below, (part.active, part.idle), weights, strict=True):
                is_there = np.isfinite(flat := scores.ravel())
                np.add.at(row, thresholds.searchsorted(flat[is_there], "right"), weight[is_there])
            self.drops += len(part.active)
            devices += len(part.active) * part.devices
        below = below.cumsum(axis=1)
        if not (senders := below[0, -1]):
            raise PilotlabError("No device was active in any drop. Raise `drops`, or the powers.")
        self.trials, self.thresholds = np.array([senders, devices - senders]), thresholds
        self.misses = below[0] / self.trials[0]
        self.false_alarms = ((below[1, -1] - below[1]) / max(self.trials[1], 1)).clip(max=1)

    def share_of_misses(self, at: int) -> float:
        """Return how much of the equal error's noise is the miss rate's, and not the false alarms'.

        The rate that changes more slowly with the threshold decides where the two cross.
        """
        reach = max(self.misses[at], self.false_alarms[at]) / 2
        gaps = self.misses - self.false_alarms
        low = max(min(int(gaps.searchsorted(-reach)), at) - 1, 0)
        high = min(max(int(gaps.searchsorted(reach)), at + 1), len(gaps) - 1)
        rise, fall = (abs(rate[high] - rate[low]) for rate in (self.misses, self.false_alarms))
        return float(fall / (rise + fall)) if rise + fall else 0.5

    def trials_of_crossing(self, at: int) -> float:
        """Return as how many independent trials the equal error may count at most.

        It is a mean of two shares. But where errors are rare, the one with fewer trials decides.
        """
        fewest, share = self.trials[self.trials > 0].min(), self.share_of_misses(at)
        if fewest * min(self.misses[at], self.false_alarms[at]) < _ENOUGH_ERRORS:
            return float(fewest)
        return float(1 / (share**2 / self.trials[0] + (1 - share) ** 2 / self.trials[1]))


def detection_statistics(
    chunks: Callable[[], Iterable[Mapping[str, Real]]], pool: Pool, draws: int | None
) -> tuple[dict[str, Real], dict[str, Real], Real]:
    """Return the intervals of `miss` and `equal_error`, each batch's part of their errors, and the
    miss rate at FALSE_ALARM_RATES. An interval is (value, low, high).

    Drops may differ in their numbers of active devices, so each share is a ratio of two sums.
    """

    def parts() -> Iterable[_Scores]:
        return (_Scores.of(chunk, pool) for chunk in chunks())

    curve = _Tradeoff(parts(), _thresholds(parts()))
    worse = np.maximum(curve.misses, curve.false_alarms)
    at, along = int(worse.argmin()), (-curve.false_alarms).searchsorted(-FALSE_ALARM_RATES)
    share, places = curve.share_of_misses(at), np.append(along, at)
    counts, of_curve = [], BatchedErrors(curve.drops, len(along), draws)
    for chunk in chunks():
        scores = _Scores.of(chunk, pool)
        misses, senders = scores.misses(curve.thresholds[places]), scores.senders
        of_curve.add((misses[:, :-1] - np.outer(senders, curve.misses[along])) / curve.trials[0])
        alarms, missed = scores.false_alarms(curve.thresholds[at]), chunk["missed"].sum(axis=(1, 2))
        counts.append(
            [[missed, misses[:, -1], alarms], [senders, senders, scores.devices - senders]]
        )
    found, tried = np.concatenate(counts, axis=-1).mT
    totals = tried.sum(axis=0).clip(min=1)
    means, errors = found.sum(axis=0) / totals, BatchedErrors(curve.drops, 2, draws)
    errors.add((found - means * tried) / totals @ [[1, 0], [0, share], [0, 1 - share]])
    trials = np.array([curve.trials[0], curve.trials_of_crossing(at)])
    intervals = share_interval([means[0], worse[at]], errors.squares, errors.units, trials)
    band = share_interval(curve.misses[along], of_curve.squares, of_curve.units, curve.trials[0])
    band[:, FALSE_ALARM_RATES * curve.trials[1] < 1] = np.nan  # rarer than the trials can show
    names = "miss", "equal_error"
    return (
        dict(zip(names, intervals.T, strict=True)),
        dict(zip(names, errors.batches.T, strict=True)),
        band,
    )
