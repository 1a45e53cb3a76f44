"""Each metric's statistics, and the words for them. Tables, figures and the page all read this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.simulation.measures.bounds import POWER_PARTS

Drops = Mapping[str, Real]  # some drops' variables, by name

PROBABILITIES = np.concatenate([[0.001], np.arange(1, 200) / 200, [0.999]])
FALSE_ALARM_RATES = np.logspace(-8, 0, len(PROBABILITIES))


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A metric, as a study sums it up. Its values are positive, or decibels of what is."""

    name: str  # of the metric, and of the drops' variable
    noun: str
    unit: str
    statistics: dict[str, tuple[str, str]]  # each with its description and its unit
    drop_means: Callable[[Drops], dict[str, Real]] = dict  # those that statistics are made from
    # Some statistics are functions of their mean. Each returns its value and its slope.
    of_mean: dict[str, Callable[[float], tuple[float, float]]] = field(default_factory=dict)
    percentiles: dict[str, float] = field(default_factory=dict)
    drawn: dict[str, str]  # the two statistics that figures show, with their axes' names
    ranked: dict[str, str]  # those that have winners, as a sentence names them
    explored: dict[str, str]  # those that the explorer offers
    linear: Callable[[Real], Real] = np.asarray  # from the drops' variable

    @property
    def is_error(self) -> bool:
        """Whether lower is better."""
        return self.name != "rate" and not self.is_own

    @property
    def is_own(self) -> bool:
        """Whether it is the user's metric. That may be negative, and has no better direction."""
        return not self.ranked

    @property
    def leads_by_difference(self) -> bool:
        return self.in_db or self.is_own

    @property
    def in_db(self) -> bool:
        """Whether it is in decibels."""
        return self.unit == "dB"

    @property
    def is_share(self) -> bool:
        """Whether it counts errors among trials. It has no CDF, but misses by false alarms."""
        return self.unit == "share"

    @property
    def cdf(self) -> str:
        """The variable of its distribution."""
        return "roc_miss" if self.is_share else f"cdf_{self.name}{'_db' * self.in_db}"

    @property
    def cdf_axis(self) -> str:
        return "false_alarm" if self.is_share else "probability"

    @property
    def first(self) -> str:
        """The statistic that stands for it."""
        return next(iter(self.statistics))

    @property
    def lead_unit(self) -> str:
        return self.unit if self.leads_by_difference else "%"


def _of_rates(drops: Drops) -> dict[str, Real]:
    means = {
        "mean": drops["rate"].mean(axis=(1, 2)),
        "rank_deficient": drops["rank_deficient"].mean(axis=1),
    }
    for column, part in enumerate(POWER_PARTS):
        means[f"{part}_share"] = drops["power_share"][:, column]
        means[f"{part}_db"] = drops["power_level"][:, column]
    return {name: values for name, values in means.items() if name != "noise_db"}


def _of_gain_errors(drops: Drops) -> dict[str, Real]:
    errors = drops["gain_error"]
    return {
        "gain_error_rms_db": (errors**2).mean(axis=(1, 2)),
        "gain_error_mean_db": errors.mean(axis=(1, 2)),
    }


def _decibels(mean: float) -> tuple[float, float]:
    return (10 * np.log10(mean), 10 / np.log(10) / mean) if mean else (-np.inf, 0)


def _root(mean: float) -> tuple[float, float]:
    return (np.sqrt(mean), 0.5 / np.sqrt(mean)) if mean else (0, 0)


RATE = Quantity(
    name="rate",
    noun="effective rate",
    unit="bit/s/Hz",
    statistics={
        "mean": ("mean effective rate", "bit/s/Hz"),
        "p05": ("5th percentile of the effective rate", "bit/s/Hz"),
        "p50": ("median effective rate", "bit/s/Hz"),
        "p95": ("95th percentile of the effective rate", "bit/s/Hz"),
        "rank_deficient": ("share of stations with linearly dependent channel estimates", "1"),
        **{f"{part}_share": (f"share of received power: {part}", "1") for part in POWER_PARTS},
        **{f"{part}_db": (f"rise over the noise: {part}", "dB") for part in POWER_PARTS[:-1]},
    },
    drop_means=_of_rates,
    percentiles={"p05": 0.05, "p50": 0.5, "p95": 0.95},
    drawn={"mean": "Mean", "p05": "5th percentile"},
    ranked={"mean": "mean rate", "p05": "5th percentile of the users' mean rates"},
    explored={
        "mean": "Mean rate",
        "p05": "5th percentile",
        "p50": "Median",
        "p95": "95th percentile",
        "sum_rate": "Sum rate of a cell",
    },
)


@cache
def rate_as_measured(has_one_block: bool, is_cell_free: bool) -> Quantity:
    """Return RATE, with the words that are true of these drops.

    The 5th percentile of single fading blocks counts good users in a fade among the weak ones.
    """
    outage = {"p05": "5% outage rate"} if has_one_block else {}
    whole = {"sum_rate": "Sum rate of the network"} if is_cell_free else {}
    return replace(
        RATE,
        drawn=RATE.drawn | outage,
        ranked=RATE.ranked | outage,
        explored=RATE.explored | outage | whole,
    )


NMSE = Quantity(
    name="nmse",
    noun="NMSE",
    unit="dB",
    statistics={
        "nmse_db": ("mean NMSE", "dB"),
        "nmse_p50_db": ("median NMSE", "dB"),
        "nmse_p95_db": ("95th percentile of the NMSE", "dB"),
    },
    drop_means=lambda drops: {"nmse_db": drops["nmse"].mean(axis=(1, 2))},
    of_mean={"nmse_db": _decibels},
    percentiles={"nmse_p50_db": 0.5, "nmse_p95_db": 0.95},
    drawn={"nmse_db": "Mean NMSE", "nmse_p95_db": "95th percentile"},
    ranked={"nmse_db": "mean NMSE", "nmse_p95_db": "95th percentile of the NMSE"},
    explored={"nmse_db": "Mean NMSE", "nmse_p50_db": "Median", "nmse_p95_db": "95th percentile"},
)
_OF_GAIN_ERRORS = {"gain_error_rms_db": "RMS gain error", "gain_error_mean_db": "Mean gain error"}
GAIN_ERROR = Quantity(
    name="gain_error",
    noun="gain error",
    unit="dB",
    statistics={
        "gain_error_rms_db": ("RMS gain error", "dB"),
        "gain_error_mean_db": ("mean gain error", "dB"),
    },
    drop_means=_of_gain_errors,
    of_mean={"gain_error_rms_db": _root},
    drawn=_OF_GAIN_ERRORS,
    ranked={"gain_error_rms_db": "RMS gain error"},  # the mean is a bias, and lower is no better
    explored=_OF_GAIN_ERRORS,
    linear=lambda decibels: 10 ** (decibels / 10),
)
_OF_DETECTION = {"miss": "Miss rate", "equal_error": "Equal-error rate"}
DETECTION = Quantity(
    name="detection",
    noun="detection",
    unit="share",
    statistics={"miss": ("miss rate", "1"), "equal_error": ("equal-error rate", "1")},
    drawn=_OF_DETECTION,
    ranked={"miss": "miss rate", "equal_error": "equal-error rate"},
    explored=_OF_DETECTION,
)

QUANTITIES = {quantity.name: quantity for quantity in (RATE, NMSE, GAIN_ERROR, DETECTION)}
# The means along a grid's axes, each with its dimension. A band is a part of the subcarriers.
PROFILES = {
    f"{metric}_by_{axis}": dimension
    for metric in ("rate", "nmse")
    for axis, dimension in (("symbol", "symbol"), ("subcarrier", "band"))
}
OWN = "own"  # stands for any metric of the user's, where a figure lists its metrics
RANKED = tuple(name for name, quantity in QUANTITIES.items() if not quantity.is_share)
WITH_CDFS = (*RANKED, OWN)
_OWN_STATISTICS = {
    "mean": "Mean",
    "p05": "5th percentile",
    "p50": "Median",
    "p95": "95th percentile",
}


@cache
def quantity_named(name: str) -> Quantity:
    """Return a built-in metric's, or else that of the user's metric of this name."""
    explored = {f"{name}_{end}": words for end, words in _OWN_STATISTICS.items()}
    return QUANTITIES.get(name) or Quantity(
        name=name,
        noun=name,
        unit="1",
        statistics={key: (f"{words.lower()} of {name}", "1") for key, words in explored.items()},
        drop_means=lambda drops: {f"{name}_mean": drops[name].mean(axis=(1, 2))},
        percentiles={f"{name}_p05": 0.05, f"{name}_p50": 0.5, f"{name}_p95": 0.95},
        drawn={key: explored[key] for key in (f"{name}_mean", f"{name}_p50")},
        ranked={},
        explored=explored,
    )


def metrics_among(variables: Iterable[Any]) -> list[str]:
    """Return the metrics that a summary with these variables has, the built-in ones first."""
    names = [*map(str, variables)]
    own = (name[4:] for name in names if name.startswith("cdf_") and f"{name[4:]}_mean" in names)
    return [*(name for name, q in QUANTITIES.items() if q.first in names), *own]


def quantity_of(statistic: str) -> Quantity:
    metric, _, end = statistic.rpartition("_")
    other = quantity_named(metric) if metric and end in _OWN_STATISTICS else RATE
    return next((q for q in QUANTITIES.values() if statistic in q.statistics), other)
