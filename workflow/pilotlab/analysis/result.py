"""One row of a summary as an object."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.migrations import case_of
from pilotlab.analysis.quantities import PROFILES, RATE, quantity_named, quantity_of
from pilotlab.config.curves import Curve, curve_of
from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import NEEDS_BANDWIDTH
from pilotlab.simulation.deployment.mapped import MAP_DRAWS
from pilotlab.simulation.measures.bounds import measure_of

ENDS = ("", "_low", "_high")


@dataclass(frozen=True)
class Result:
    """One curve at one K and one point of the sweep."""

    case: Case
    point: dict[str, Any]
    statistics: dict[str, Statistic]
    cdfs: dict[str, Real]  # by metric: (value, low, high) × probability
    record: dict[str, Any] = field(default_factory=dict)  # of the files that it was made from
    # Each statistic with the ends of its interval, as summary.csv has them.
    intervals: dict[str, Real] = field(default_factory=dict)
    profiles: dict[str, Real] = field(default_factory=dict)  # likewise along a grid's axes
    variant: str = ""  # of its curve
    network_name: str = ""  # once that has been taken out of its point
    shown_as: Curve | None = None  # in place of its case's curve
    shared_signals: float = np.nan  # for a symbol of data, in a cell-free network

    @cached_property
    def curve(self) -> Curve:
        return self.shown_as or replace(curve_of(self.case), variant=self.variant)

    @property
    def users(self) -> int:
        return self.case.users

    def __getitem__(self, statistic: str) -> Statistic:
        return self.statistics[statistic]

    def in_megabits(self) -> "Result":
        """Return it with its rates in Mbit/s."""
        if RATE.name not in self.cdfs:
            return self
        if not (bandwidth := self.case.network.bandwidth_hz):
            raise PilotlabError(NEEDS_BANDWIDTH)

        def scaled(values: Mapping[str, Any]) -> dict[str, Any]:
            rates = RATE.name, *RATE.explored
            return {k: v * (bandwidth / 1e6) if k in rates else v for k, v in values.items()}

        changed = {key: scaled(getattr(self, key)) for key in ("statistics", "cdfs", "intervals")}
        return replace(self, **cast(Any, changed))

    def merit(self, statistic: str) -> Statistic:
        """Return the statistic, with the sign that makes higher better."""
        return self[statistic] * -1 if quantity_of(statistic).is_error else self[statistic]

    def lead_over(self, other: "Result", statistic: str, tail: float = 0.025) -> Statistic:
        """In percent of the other's value. In dB or in the user's metric, it is the difference."""
        if quantity_of(statistic).leads_by_difference:
            return self[statistic].above(other[statistic], tail)
        if measure_of(self.curve.options) != measure_of(other.curve.options):
            raise ValueError("curves of different measures have no lead over one another")
        return self[statistic].percent_above(other[statistic], tail)


def results_in(
    variables: Any, records: Sequence[dict[str, Any]], metrics: Iterable[str]
) -> list[Result]:
    """From a summary's variables by name, a file's or a Dataset's, with a record for each row."""

    def column(name: str) -> Real:
        return np.asarray(variables[name][...])

    present = getattr(variables, "variables", variables)
    quantities = [*map(quantity_named, metrics)]
    names = [name for quantity in quantities for name in quantity.statistics]
    errors = dict(zip(column("statistic").tolist(), column("error").swapaxes(0, 1), strict=True))
    profiles = [name for name in PROFILES if name in present]
    stored = [*names, *(quantity.cdf for quantity in quantities), *profiles]
    ends = {name: np.array([column(name + end) for end in ENDS]) for name in stored}
    is_counted = "shared_signals" in present
    results, shared = [], column("shared_signals") if is_counted else np.full(len(records), np.nan)
    for row, record in enumerate(records):
        case = case_of(record["simulation"])
        intervals = {name: ends[name][:, row] for name in names}
        draws, batches = case.network[MAP_DRAWS], errors[names[0]].shape[-1]
        statistics = {
            name: Statistic(
                float(value), errors[name][row, :draws], (float(low), float(high)), batches
            )
            for name, (value, low, high) in intervals.items()
        }
        if RATE in quantities:
            statistics["sum_rate"] = statistics["mean"] * case.users
            intervals["sum_rate"] = intervals["mean"] * case.users
        cdfs = {quantity.name: ends[quantity.cdf][:, row] for quantity in quantities}
        along = {name: ends[name][:, row, np.isfinite(ends[name][0, row])] for name in profiles}
        found = Result(case, record["point"], statistics, cdfs, record, intervals, along)
        results.append(replace(found, shared_signals=float(shared[row])))
    return results
