"""Monte Carlo estimates whose errors stay paired through arithmetic."""

from dataclasses import dataclass

import numpy as np

from pilotlab.model.arrays import Real


def half_width(squared_errors: Real, units: int) -> Real:
    """Half a 95% interval, from the summed squares of `units` independent contributions."""
    from scipy.special import stdtrit  # slow to import, and planning a run needs no interval

    width: Real = stdtrit(units - 1, 0.975) * np.sqrt(squared_errors * units / (units - 1))
    return width


@dataclass(frozen=True)
class Estimate:
    """A value, and what each batch of drops adds to its error, to first order.

    Batch b holds the same drops in every case of a study. So the errors of a difference or a
    ratio follow batch by batch (the delta method), and what two curves share cancels.
    """

    value: float
    errors: Real

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.errors + other.errors)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + other * -1

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.errors * factor)

    def percent_above(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        return Estimate(ratio - 1, (self.errors - ratio * other.errors) / other.value) * 100

    @property
    def margin(self) -> float:
        return float(half_width(self.errors @ self.errors, len(self.errors)))

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin


def slope(points: dict[int, Estimate]) -> Estimate:
    """The least-squares slope of estimates against their keys."""
    centred = np.array(list(points)) - np.mean(list(points))
    first, *rest = (
        estimate * float(weight)
        for estimate, weight in zip(points.values(), centred / (centred @ centred), strict=True)
    )
    return sum(rest, start=first)
