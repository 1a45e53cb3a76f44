"""The statistics of one case, in two passes over its drops and in bounded memory.

Users of a drop are dependent, so every interval takes the drop as its unit.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pilotlab.analysis.intervals import half_width
from pilotlab.model.array_types import Integer, Real
from pilotlab.simulation.execution.allocation import FAULTS
from pilotlab.simulation.measures.links import POWER_PARTS

PROBABILITIES = np.concatenate([[0.001], np.arange(1, 200) / 200, [0.999]])
PERCENTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
STATISTICS = {
    "mean": ("mean effective rate", "bit/s/Hz"),
    "p05": ("5th percentile of the effective rate", "bit/s/Hz"),
    "p50": ("median effective rate", "bit/s/Hz"),
    "p95": ("95th percentile of the effective rate", "bit/s/Hz"),
    "rank_deficient": ("share of stations with linearly dependent channel estimates", "1"),
    **{f"{part}_share": (f"share of received power: {part}", "1") for part in POWER_PARTS},
    **{f"{part}_db": (f"rise over the noise: {part}", "dB") for part in POWER_PARTS[:-1]},
}
MOST_BATCHES = 1000
# Of the drops' variables. Only a case that fits its downlink powers has the FAULTS.
AGGREGATED = ("rate", "rank_deficient", "power_share", "power_level", *FAULTS)

Chunks = Callable[[], Iterable[Mapping[str, Real]]]  # the drops in order, from the start


class Histogram:
    """Counts in bins 0.012% wide at every scale: a bin is a float's leading bits."""

    _DROPPED_BITS = 52 - 13
    _RANGE = np.array([2.0**-240, 2.0**11])  # a rate is at most log₂ of the largest float

    def __init__(self) -> None:
        self._first, last = self._keys(self._RANGE)
        self._counts = np.zeros(last - self._first + 1, dtype=np.int64)

    def _keys(self, values: Real) -> Integer:
        bits: Integer = values.clip(*self._RANGE).view(np.int64)
        return bits >> self._DROPPED_BITS

    def add(self, values: Real) -> None:
        np.add.at(self._counts, self._keys(values.ravel()) - self._first, 1)

    def quantile_function(self) -> Callable[[Real], Real]:
        """Like numpy.quantile, with each value at the middle of its bin."""
        filled = np.flatnonzero(self._counts > 0)
        below = self._counts[filled].cumsum()
        middles = ((2 * (filled + self._first) + 1) << (self._DROPPED_BITS - 1)).view(np.float64)
        middles[filled == 0] = 0  # the first bin holds the rates of exactly zero

        def quantile(probabilities: Real) -> Real:
            rank = np.clip(probabilities, 0, 1) * (below[-1] - 1)
            lower, upper = (
                middles[below.searchsorted(whole, side="right")]
                for whole in (np.floor(rank), np.ceil(rank))
            )
            values: Real = lower + (rank % 1) * (upper - lower)
            return values

        return quantile


@dataclass(frozen=True)
class Aggregate:
    intervals: dict[str, Real]  # statistic → (value, low, high)
    errors: dict[str, Real]  # statistic → each batch's contribution to its error
    cdf: Real  # (value, low, high) × PROBABILITIES: the rate at which the CDF reaches each
    faults: dict[str, float]  # the share of the drops with each


def _drop_means(chunk: Mapping[str, Real]) -> dict[str, Real]:
    means = {
        "mean": chunk["rate"].mean(axis=(1, 2)),
        "rank_deficient": chunk["rank_deficient"].mean(axis=1),
    }
    for column, part in enumerate(POWER_PARTS):
        means[f"{part}_share"] = chunk["power_share"][:, column]
        means[f"{part}_db"] = chunk["power_level"][:, column]
    return {name: values for name, values in means.items() if name in STATISTICS}


def _fractions_below(rates: Real, thresholds: Real) -> Real:
    """Each drop's own CDF at the thresholds."""
    drops, bins = len(rates), len(thresholds) + 1
    ascending = np.sort(rates.reshape(drops, -1))  # which the search is twice as fast on
    places = thresholds.searchsorted(ascending) + bins * np.arange(drops)[:, None]
    counts = np.bincount(places.ravel(), minlength=drops * bins).reshape(drops, bins)
    fractions: Real = counts[:, :-1].cumsum(axis=1) / rates[0].size
    return fractions


def _deal(rows: Real, batches: Real, first: int) -> None:
    """Add row n to batch (first + n) modulo their number."""
    for start in range(0, len(rows), len(batches)):
        part = rows[start : start + len(batches)]
        batches[(first + start + np.arange(len(part))) % len(batches)] += part


def fault_shares(chunks: Sequence[Mapping[str, Real]]) -> dict[str, float]:
    """Return the share of the drops with each of the FAULTS that they can have."""
    found = (name for name in FAULTS if name in chunks[0])
    return {name: float(np.concatenate([c[name] for c in chunks]).mean()) for name in found}


def aggregate(chunks: Chunks) -> Aggregate:
    histogram, drops = Histogram(), 0
    totals: dict[str, float] = {}
    faults = []
    for chunk in chunks():
        histogram.add(chunk["rate"])
        drops += len(chunk["rate"])
        faults.append({name: chunk[name] for name in FAULTS if name in chunk})
        for name, values in _drop_means(chunk).items():
            totals[name] = totals.get(name, 0.0) + float(values.sum())
    quantile = histogram.quantile_function()
    thresholds, means = quantile(PROBABILITIES), np.array(list(totals.values())) / drops

    # A column for each mean, then one for each point of the CDF.
    centre = np.append(means, PROBABILITIES)
    batches = np.zeros((min(drops, MOST_BATCHES), len(centre)))
    squares, seen = np.zeros(len(centre)), 0
    for chunk in chunks():
        columns = [*_drop_means(chunk).values(), _fractions_below(chunk["rate"], thresholds)]
        errors = (np.column_stack(columns) - centre) / drops
        squares += (errors**2).sum(axis=0)
        _deal(errors, batches, seen)
        seen += len(errors)
    margins, cdf_margins = np.split(half_width(squares, drops), [len(means)])

    # Woodruff's interval: the CDF's own interval, carried to the rate axis.
    band = np.array([quantile(PROBABILITIES + side * cdf_margins) for side in (0, -1, 1)])
    result = Aggregate({}, {}, band, fault_shares(faults))
    for column, name in enumerate(totals):
        result.intervals[name] = means[column] + np.array([0, -1, 1]) * margins[column]
        result.errors[name] = batches[:, column]
    for name, probability in PERCENTILES.items():
        point = int(PROBABILITIES.searchsorted(probability))
        window = np.clip(probability + np.array([-1, 1]) * max(cdf_margins[point], 0.005), 0, 1)
        rate_per_probability = np.ptp(quantile(window)) / np.ptp(window)
        result.intervals[name] = band[:, point]
        result.errors[name] = -rate_per_probability * batches[:, len(means) + point]
    return result
