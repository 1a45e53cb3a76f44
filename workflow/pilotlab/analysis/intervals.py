"""Monte Carlo estimates whose errors stay paired through arithmetic."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real

FEWEST_DROPS = 30  # below this the normal approximation behind an interval is not trusted
MOST_BATCHES = 1000


def half_width(squared_errors: Real, units: int, tail: float = 0.025) -> Real:
    """Half an interval, from the summed squares of `units` independent contributions.

    `tail` is the probability beyond each end, so the default gives 95%.
    """
    from scipy.special import stdtrit  # slow to import, and planning a run needs no interval

    width: Real = stdtrit(units - 1, 1 - tail) * np.sqrt(squared_errors * units / (units - 1))
    return width


def share_interval(share: Any, squared_errors: Any, units: int, trials: Any) -> Real:
    """Return (value, low, high) for a share of trials that come in independent units.

    This is Korn and Graubard's interval: Clopper and Pearson's, for as many independent trials as
    would give the variance between the units. It stays positive, and bounds a share of zero.
    """
    from scipy.special import betaincinv, ndtri

    share = np.asarray(share, float)
    variance = (half_width(squared_errors, units) / ndtri(0.975)) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        count = np.fmin(np.where(variance > 0, share * (1 - share) / variance, trials), trials)
    hits, others = count * share, count * (1 - share)
    low = np.where(hits > 0, betaincinv(hits, others + 1, 0.025), 0)
    return np.array([share, low, np.where(others > 0, betaincinv(hits + 1, others, 0.975), 1)])


def lead_ends(value: Any, errors: Real, base: Any, base_errors: Real, tail: float = 0.025) -> Real:
    """Return Fieller's interval of a lead in percent, as (low, high). Errors have a last axis.

    It holds each ratio r for which value − r·base may be zero. So it leaves out a lead of zero
    exactly when the paired interval of the difference does. A base near zero leaves it unbounded.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(base, value / np.asarray(base, float), np.nan)
        scale = half_width(np.ones(()), errors.shape[-1], tail)
        of_base, of_gap = scale * base_errors, scale * (errors - ratio[..., None] * base_errors)
        spread, slant = (of_gap**2).sum(axis=-1), (of_gap * of_base).sum(axis=-1)
        root = np.sqrt(slant**2 + (base**2 - (of_base**2).sum(axis=-1)) * spread)
        below, above = (
            np.where(spread > 0, spread / np.fmax(root + side, 0), 0) for side in (-slant, slant)
        )
    return np.asarray(
        100 * (np.array([np.maximum(ratio - below, np.minimum(ratio, 0)), ratio + above]) - 1)
    )


@dataclass(frozen=True)
class Statistic:
    """A Monte Carlo estimate, and what each batch of drops adds to its error, to first order.

    Batch b holds the same drops in every case of a study. So the error of a difference or a ratio
    follows batch by batch (the delta method), and what two curves share cancels.
    """

    value: float
    errors: Real
    ends: tuple[float, float] | None = None  # of its interval, if that is not the value ± `margin`
    drops: int = 0  # if they are more than the batches

    def __add__(self, other: "Statistic") -> "Statistic":
        return Statistic(self.value + other.value, self.errors + other.errors, None, self.drops)

    def __sub__(self, other: "Statistic") -> "Statistic":
        return self + other * -1

    def __mul__(self, factor: float) -> "Statistic":
        ends = self.ends and (self.ends[factor < 0] * factor, self.ends[factor >= 0] * factor)
        return Statistic(self.value * factor, self.errors * factor, ends, self.drops)

    def above(self, other: "Statistic", tail: float = 0.025) -> "Statistic":
        """Return the difference, with an interval that leaves this probability beyond each end."""
        gap = self - other
        margin = float(half_width(gap.errors @ gap.errors, len(gap.errors), tail))
        return replace(gap, ends=(gap.value - margin, gap.value + margin))

    def percent_above(self, other: "Statistic", tail: float = 0.025) -> "Statistic":
        """Likewise in percent of the other. It is undefined if the other is zero."""
        if not other.value:
            return self * math.nan
        ratio = self.value / other.value
        errors = (self.errors - ratio * other.errors) / other.value
        lead = Statistic(ratio - 1, errors, None, self.drops) * 100
        low, high = lead_ends(self.value, self.errors, other.value, other.errors, tail).tolist()
        return replace(lead, ends=(low, high))

    @property
    def is_defined(self) -> bool:
        return math.isfinite(self.value)

    @property
    def has_enough_drops(self) -> bool:
        """No verdict rests on fewer."""
        return max(self.drops, len(self.errors)) >= FEWEST_DROPS

    def surely_exceeds(self, other: "Statistic", candidates: int = 2) -> bool:
        """The one test behind every statement that a curve is better than another.

        If this one was picked as the highest of several `candidates`, they share a 5% chance
        of a false verdict (Bonferroni). For two, the paired 95% interval must be above zero.
        """
        rounding = 1e-8 * abs(self.value)
        return self.has_enough_drops and self.above(other, 0.05 / candidates).low > rounding

    @property
    def margin(self) -> float:
        return float(half_width(self.errors @ self.errors, len(self.errors)))

    @property
    def low(self) -> float:
        return self.ends[0] if self.ends else self.value - self.margin

    @property
    def high(self) -> float:
        return self.ends[1] if self.ends else self.value + self.margin


def slope(points: dict[int, Statistic]) -> Statistic:
    """The least-squares slope of estimates against their keys."""
    centred = np.array(list(points)) - np.mean(list(points))
    first, *rest = (
        estimate * float(weight)
        for estimate, weight in zip(points.values(), centred / (centred @ centred), strict=True)
    )
    return sum(rest, start=first)


class BatchedErrors:
    """Add up what each drop contributes to the errors of some statistics.

    Drop n goes to batch n modulo their number. Drops are independent, unless they take turns among
    a scenario's `draws`. Each draw is then a batch, and only the batches are independent.
    """

    def __init__(self, drops: int, columns: int, draws: int | None) -> None:
        self.batches = np.zeros((min(drops, draws or MOST_BATCHES), columns))
        self._drop_squares, self._seen, self._has_draws = np.zeros(columns), 0, bool(draws)

    def add(self, errors: Real) -> None:
        """Take those of the next drops, (drop, statistic)."""
        self._drop_squares += (errors**2).sum(axis=0)
        count = len(self.batches)
        for part in (errors[start : start + count] for start in range(0, len(errors), count)):
            self.batches[(self._seen + np.arange(len(part))) % count] += part
            self._seen += len(part)

    @property
    def units(self) -> int:
        """The number of independent contributions."""
        return len(self.batches) if self._has_draws else self._seen

    @property
    def squares(self) -> Real:
        """The sum of the units' squared errors."""
        return (self.batches**2).sum(axis=0) if self._has_draws else self._drop_squares
