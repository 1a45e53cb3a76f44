"""The statistics of the metric `detection`, in two passes over the drops and in bounded memory."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from pilotlab.analysis.intervals import share_interval
from pilotlab.analysis.quantities import FALSE_ALARM_RATES
from pilotlab.model.array_types import Integer, Real
from pilotlab.simulation.measures.detection import idle_ranks

_DROPPED_BITS = 6  # of a score in single precision, which leaves bins 0.001% wide


def _bins(scores: Real) -> Integer:
    """Return whole numbers in the order of the scores."""
    bits = (scores.astype(np.float32) + np.float32(0)).view(np.int32)  # −0 is 0
    return np.asarray(np.where(bits < 0, bits ^ 0x7FFFFFFF, bits) >> _DROPPED_BITS)


@dataclass(frozen=True)
class _Scores:
    """Those that some drops have kept; each (drop, score)."""

    active: Integer
    idle: Integer
    counts: Real  # (score,): the idle devices that each stands for

    @staticmethod
    def of(chunk: Mapping[str, Real], idle: int) -> "_Scores":
        drops, cells, _ = chunk["missed"].shape
        kept = chunk["idle_score"] if idle else np.empty((drops, 0))
        active, others = (_bins(part).reshape(drops, -1) for part in (chunk["active_score"], kept))
        return _Scores(active, others, np.tile(idle_ranks(idle)[1], cells).astype(float))

    def misses(self, thresholds: Integer) -> Real:
        """Return each drop's share of active devices below each of the thresholds."""
        ascending = np.sort(self.active, axis=1).astype(np.int64)
        drops, count = ascending.shape
        starts = 2**32 * np.arange(drops)[:, None]  # so that one search serves all drops
        places = (ascending + starts).ravel().searchsorted(thresholds + starts)
        return np.asarray((places - count * np.arange(drops)[:, None]) / count)

    def false_alarms(self, threshold: int) -> Real:
        return np.asarray((self.idle >= threshold) @ self.counts / max(self.counts.sum(), 1))


class _Tradeoff:
    """The miss rate and the false-alarm rate at every threshold that changes either."""

    def __init__(self, parts: Iterable[_Scores]) -> None:
        bins, counts = np.empty(0, np.int32), np.empty((2, 0))
        for part in parts:
            listed = bins, part.active.ravel(), part.idle.ravel()
            bins, places = np.unique(np.concatenate(listed), return_inverse=True)
            before, active, idle = np.split(places, np.cumsum([*map(len, listed[:2])]))
            weights = np.tile(part.counts, len(part.idle))
            added = np.array(
                [np.bincount(active, None, len(bins)), np.bincount(idle, weights, len(bins))], float
            )
            added[:, before] += counts
            counts = added
        below = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
        self.trials, self.thresholds = below[:, -1], np.append(bins, bins[-1] + 1)
        self.misses = below[0] / self.trials[0]
        self.false_alarms = (self.trials[1] - below[1]) / max(self.trials[1], 1)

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


def detection_statistics(
    chunks: Callable[[], Iterable[Mapping[str, Real]]], idle: int
) -> tuple[dict[str, Real], dict[str, Real], Real]:
    """Return the intervals of `miss` and `equal_error`, each drop's part of their errors, and the
    miss rate at FALSE_ALARM_RATES. An interval is (value, low, high). A cell has `idle` devices."""
    curve = _Tradeoff(_Scores.of(chunk, idle) for chunk in chunks())
    worse = np.maximum(curve.misses, curve.false_alarms)
    at, along = int(worse.argmin()), (-curve.false_alarms).searchsorted(-FALSE_ALARM_RATES)
    share, places = curve.share_of_misses(at), np.append(along, at)
    missed, crossing, squares = [], [], np.zeros(len(along))
    for chunk in chunks():
        scores = _Scores.of(chunk, idle)
        misses = scores.misses(curve.thresholds[places])
        squares += ((misses[:, :-1] - curve.misses[along]) ** 2).sum(axis=0)
        missed.append(chunk["missed"].mean(axis=(1, 2)))
        crossing.append(
            share * misses[:, -1] + (1 - share) * scores.false_alarms(curve.thresholds[at])
        )
    by_drop = {"miss": np.concatenate(missed), "equal_error": np.concatenate(crossing)}
    values, drops = {"miss": by_drop["miss"].mean(), "equal_error": worse[at]}, len(by_drop["miss"])
    errors = {name: (shares - shares.mean()) / drops for name, shares in by_drop.items()}
    fewest = min(curve.trials[0], curve.trials[1] or np.inf)
    intervals = {
        name: share_interval(values[name], errors[name] @ errors[name], drops, trials)
        for name, trials in (("miss", curve.trials[0]), ("equal_error", fewest))
    }
    band = share_interval(curve.misses[along], squares / drops**2, drops, curve.trials[0])
    band[:, FALSE_ALARM_RATES * curve.trials[1] < 1] = np.nan  # rarer than the trials can show
    return intervals, errors, band
