"""The statistics of one case, in two passes over its drops and in bounded memory.

Users of a drop are dependent, so every interval takes the drop as its unit. On a scenario
the drops of one draw are dependent too, and the draw is the unit.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pilotlab.analysis.detection import Pool, detection_statistics
from pilotlab.analysis.intervals import BatchedErrors, half_width
from pilotlab.analysis.quantities import (
    DETECTION,
    PROBABILITIES,
    PROFILES,
    RATE,
    Quantity,
    quantity_named,
)
from pilotlab.model.array_types import Integer, Real
from pilotlab.model.case import USUAL_METRICS, Case
from pilotlab.simulation.deployment.mapped import MAP_DRAWS
from pilotlab.simulation.detection.pools import codes_needed, most_idle
from pilotlab.simulation.notices import FAULTS

# Of the drops' variables. Only a case that fits powers or detects has any of the FAULTS.
_BESIDE_METRICS: tuple[str, ...] = ("rank_deficient", "power_share", "power_level", *FAULTS)
_BESIDE_METRICS += ("missed", "active_score", "idle_score", "shared_signals")
Chunks = Callable[[], Iterable[Mapping[str, Real]]]  # the drops in order, from the start


def aggregated(case: Case) -> tuple[str, ...]:
    """Return the variables of the drops that a case's statistics are made from."""
    return *case.metrics, *_BESIDE_METRICS, *PROFILES


class Histogram:
    """Counts in bins 0.012% wide at every scale: a bin is a float's leading bits."""

    _DROPPED_BITS = 52 - 13

    def __init__(self, largest: float = 2.0**11, is_signed: bool = False) -> None:
        """The default suits a rate, which is at most log₂ of any float."""
        self._range = largest * np.array([2.0**-251, 1])
        self._first, last = self._keys(self._range)
        self._zero = (last - self._first) * is_signed  # the negative values' bins come before it
        self._counts = np.zeros(self._zero + last - self._first + 1, dtype=np.int64)

    def _keys(self, values: Real) -> Integer:
        bits: Integer = values.clip(*self._range).view(np.int64)
        return bits >> self._DROPPED_BITS

    def add(self, values: Real) -> None:
        places = self._keys(np.abs(flat := values.ravel())) - self._first
        np.add.at(self._counts, self._zero + np.where(flat < 0, -places, places), 1)

    def quantile_function(self) -> Callable[[Real], Real]:
        """Like numpy.quantile, with each value at the middle of its bin."""
        filled = np.flatnonzero(self._counts > 0)
        below = self._counts[filled].cumsum()
        keys = np.abs(filled - self._zero) + self._first
        middles = ((2 * keys + 1) << (self._DROPPED_BITS - 1)).view(np.float64)
        middles *= np.sign(filled - self._zero)  # and one bin holds the values of exactly zero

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
    cdfs: dict[str, Real]  # metric → (value, low, high) at which its CDF reaches PROBABILITIES
    faults: dict[str, float]  # the share of the drops with each
    profiles: dict[str, Real] = field(default_factory=dict)  # (value, low, high) along a grid
    shared_signals: float = 0  # the mean, in a cell-free network


def _fractions_below(values: Real, thresholds: Real) -> Real:
    """Each drop's own CDF at the thresholds."""
    drops, bins = len(values), len(thresholds) + 1
    ascending = np.sort(values.reshape(drops, -1))  # which the search is twice as fast on
    places = thresholds.searchsorted(ascending) + bins * np.arange(drops)[:, None]
    counts = np.bincount(places.ravel(), minlength=drops * bins).reshape(drops, bins)
    fractions: Real = counts[:, :-1].cumsum(axis=1) / values[0].size
    return fractions


def fault_shares(chunks: Sequence[Mapping[str, Real]]) -> dict[str, float]:
    """Return the share of the drops with each of the FAULTS that they can have."""
    found = (name for name in FAULTS if name in chunks[0])
    return {name: float(np.concatenate([c[name] for c in chunks]).mean()) for name in found}


def _add_metric(result: Aggregate, quantity: Quantity, chunks: Chunks, draws: int | None) -> None:
    histogram, drops = Histogram() if quantity is RATE else Histogram(2.0**125, quantity.is_own), 0
    totals: dict[str, float] = {}
    for chunk in chunks():
        histogram.add(quantity.linear(chunk[quantity.name]))
        drops += len(chunk[quantity.name])
        for name, values in quantity.drop_means(chunk).items():
            totals[name] = totals.get(name, 0.0) + float(values.sum())
    linear_quantile = histogram.quantile_function()
    thresholds, means = linear_quantile(PROBABILITIES), np.array(list(totals.values())) / drops

    def quantile(probabilities: Real) -> Real:
        values = linear_quantile(probabilities)
        return 10 * np.log10(values) if quantity.in_db else values

    # A column for each mean, then one for each point of the CDF.
    centre = np.append(means, PROBABILITIES)
    errors = BatchedErrors(drops, len(centre), draws)
    for chunk in chunks():
        below = _fractions_below(quantity.linear(chunk[quantity.name]), thresholds)
        errors.add(
            (np.column_stack([*quantity.drop_means(chunk).values(), below]) - centre) / drops
        )
    margins, cdf_margins = np.split(half_width(errors.squares, errors.units), [len(means)])
    batches = errors.batches
    for column, name in enumerate(totals):
        value, slope = quantity.of_mean.get(name, lambda mean: (mean, 1))(means[column])
        result.intervals[name] = value + np.array([0, -1, 1]) * slope * margins[column]
        result.errors[name] = slope * batches[:, column]
    # Woodruff's interval: the CDF's own interval, carried to the metric's axis.
    band = np.array([quantile(PROBABILITIES + side * cdf_margins) for side in (0, -1, 1)])
    result.cdfs[quantity.name] = band
    for name, probability in quantity.percentiles.items():
        point = int(PROBABILITIES.searchsorted(probability))
        window = np.clip(probability + np.array([-1, 1]) * max(cdf_margins[point], 0.005), 0, 1)
        rise = np.nan_to_num(np.ptp(quantile(window)), posinf=0)
        result.intervals[name] = band[:, point]
        result.errors[name] = -rise / np.ptp(window) * batches[:, len(means) + point]


def _add_detection(result: Aggregate, chunks: Chunks, pool: Pool, draws: int | None) -> None:
    intervals, errors, result.cdfs[DETECTION.name] = detection_statistics(chunks, pool, draws)
    result.intervals.update(intervals)
    result.errors.update(errors)


def aggregate(
    chunks: Chunks,
    metrics: Iterable[str] = USUAL_METRICS,
    pool: Pool | None = None,
    draws: int | None = None,
) -> Aggregate:
    """Drop n stands on draw n of a scenario, modulo the `draws`."""
    faults = [{name: chunk[name] for name in FAULTS if name in chunk} for chunk in chunks()]
    result = Aggregate({}, {}, {}, fault_shares(faults))
    with np.errstate(divide="ignore", invalid="ignore"):  # an error of zero is −∞ dB
        for name in metrics:
            if name == DETECTION.name and pool:
                _add_detection(result, chunks, pool, draws)
            else:
                _add_metric(result, quantity_named(name), chunks, draws)
    return result


def _mean_with_ends(values: Real, draws: int | None) -> Real:
    """From (drop, n) to each column's mean, and the ends of its interval; (3, n)."""
    errors, means = BatchedErrors(len(values), values.shape[1], draws), values.mean(axis=0)
    errors.add((values - means) / len(values))
    return means + np.outer([0, -1, 1], half_width(errors.squares, errors.units))


def aggregate_case(chunks: Chunks, case: Case) -> Aggregate:
    pool = Pool(codes_needed(case.network, case.users), most_idle(case))
    found = aggregate(chunks, case.metrics, pool, case.network[MAP_DRAWS])
    for name in PROFILES:
        if case.network.grid and name.split("_")[0] in case.metrics:
            values = np.concatenate([chunk[name] for chunk in chunks()])
            found.profiles[name] = _mean_with_ends(values, case.network[MAP_DRAWS])
    if not (case.network.is_cell_free and "rate" in case.metrics):
        return found
    shared = np.concatenate([chunk["shared_signals"] for chunk in chunks()])
    return replace(found, shared_signals=float(shared.mean()))
