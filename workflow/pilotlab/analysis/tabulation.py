"""A study's aggregates as the variables of summary.nc and the rows of summary.csv."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.aggregate import Aggregate
from pilotlab.analysis.intervals import MOST_BATCHES
from pilotlab.analysis.quantities import (
    DETECTION,
    FALSE_ALARM_RATES,
    PROBABILITIES,
    PROFILES,
    RATE,
    metrics_among,
    quantity_named,
)
from pilotlab.analysis.study_notices import study_notices
from pilotlab.config.curve_names import columns
from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.results.netcdf import Settings, Variable, canonical, provenance, variable
from pilotlab.simulation.catalogue import CURVE_OPTIONS

if TYPE_CHECKING:
    pass

# Attributes describe one whole study. This coordinate stays right when cases are cut or joined.
CASE_SETTINGS = "case_settings"

_ENDS = {"": "", "_low": ", low end of the 95% interval", "_high": ", high end of the 95% interval"}
_UNITS = {"db": "dB", "m": "m", "deg": "degree", "hz": "Hz", "s": "s", "kmh": "km/h", "dbm": "dBm"}


def identity(case: Case, record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the cells that name a row. Its record has its label and its point of the sweep."""
    return (
        columns(case)
        | {"K": case.users, "realisations": case.realisations, "label": record["label"]}
        | record["point"]
    )


def identity_variables(identities: list[dict[str, Any]]) -> dict[str, Variable]:
    variables = {}
    for key in identities[0]:
        values = [identity[key] for identity in identities]
        if key in CURVE_OPTIONS or isinstance(values[0], bool):  # text, so none needs a NaN
            values = ["" if value is None else str(value) for value in values]
        unit = _UNITS.get(key.rpartition("_")[2], "1")
        variables[key] = variable("case", values, f"{key} of the case", unit)
    return variables


def in_study(path: str) -> str:
    """Without its leading results/<study>/."""
    return path.split("/", 2)[2]


def case_settings(settings: Settings, numbers: Iterable[int]) -> Variable:
    """Its paths start in the study's folder, so the study's name makes no difference."""
    texts = []
    for record in (settings["cases"][number] for number in numbers):
        kept = {key: record[key] for key in ("simulation", "point")} | {"drops": settings["drops"]}
        for key in record.keys() & {"codebook", "plan"}:
            kept[key] = record[key] | {"path": in_study(record[key]["path"])}
        texts.append(canonical(kept))
    return variable("case", np.array(texts, dtype=str), "all that decides the case, as JSON")


def sum_rates(variables: Any) -> dict[str, Variable]:
    users = np.asarray(variables["K"].values)
    return {
        f"sum_rate{end}": variable(
            "case",
            users * variables[f"mean{end}"].values,
            f"sum of the K users' rates{remark}",
            "bit/s/Hz",
        )
        for end, remark in _ENDS.items()
    }


def _padded(errors: Real, batches: int) -> Real:
    """A scenario has a batch for each of its draws, and zeros after those."""
    return np.pad(errors, (0, batches - len(errors)))


def _profiles(results: list[Aggregate]) -> dict[str, Variable]:
    """Shorter ones end in NaN."""
    variables = {}
    for name in dict.fromkeys(name for result in results for name in result.profiles):
        found = [result.profiles.get(name, np.zeros((3, 0))) for result in results]
        padded = np.full((3, len(found), max(values.shape[1] for values in found)), np.nan)
        for row, values in enumerate(found):
            padded[:, row, : values.shape[1]] = values
        words, unit = (
            ("log2(1 + SINR)", "bit/s/Hz") if name.startswith("rate") else ("NMSE, linear", "1")
        )
        for (suffix, remark), values in zip(_ENDS.items(), padded, strict=True):
            variables[name + suffix] = variable(
                f"case {PROFILES[name]}", values, f"mean {words}{remark}", unit
            )
    return variables


def _identities(settings: Settings) -> list[dict[str, Any]]:
    return [
        identity(Case.from_settings(record["simulation"]), record) for record in settings["cases"]
    ]


def describe_summary(
    settings: Settings, results: list[Aggregate], notices_of_drops: list[list[str]]
) -> tuple[dict[str, Variable], dict[str, Any]]:
    """Variables and attributes, for xarray or for a NetCDF file."""
    cases, quantities = settings["cases"], [*map(quantity_named, results[0].cdfs)]
    statistics = {name: words for q in quantities for name, words in q.statistics.items()}
    batches = min(settings["drops"], MOST_BATCHES)
    variables = {
        "case": variable("case", np.arange(len(cases)), "row of summary.csv"),
        "probability": variable("probability", PROBABILITIES, "cumulative probability"),
        "statistic": variable("statistic", list(statistics), "name of the statistic"),
        "error": variable(
            "case statistic batch",
            [[_padded(result.errors[name], batches) for name in statistics] for result in results],
            "first-order contribution of each batch of drops to the error, for paired intervals",
            "as the statistic",
        ),
    }
    if DETECTION in quantities:
        variables["false_alarm"] = variable("false_alarm", FALSE_ALARM_RATES, "false-alarm rate")
    variables |= (identities := identity_variables(_identities(settings)))
    for end, (suffix, remark) in enumerate(_ENDS.items()):
        for name, (long_name, units) in statistics.items():
            values = [result.intervals[name][end] for result in results]
            variables[name + suffix] = variable("case", values, long_name + remark, units)
        for quantity in quantities:
            variables[quantity.cdf + suffix] = variable(
                f"case {quantity.cdf_axis}",
                [result.cdfs[quantity.name][end] for result in results],
                f"least miss rate within the false-alarm rate{remark}"
                if quantity.is_share
                else f"{quantity.noun} at which the CDF reaches the probability{remark}",
                "1" if quantity.is_share else quantity.unit,
            )
    variables |= _profiles(results)
    if any(shared := [result.shared_signals for result in results]):
        words = "complex values that the access points share for a symbol of data, on average"
        variables["shared_signals"] = variable(
            "case", [count or np.nan for count in shared], words, "1"
        )
    variables[CASE_SETTINGS] = case_settings(settings, range(len(cases)))
    notices = study_notices(settings, results, notices_of_drops)
    attrs = provenance("Summary of a study", settings, notices)
    attrs["coordinates"] = " ".join([*identities, CASE_SETTINGS])
    return variables | (sum_rates(variables) if RATE in quantities else {}), attrs


def table_of(
    settings: Settings, variables: dict[str, Variable]
) -> tuple[list[str], list[dict[str, Any]]]:
    """Return columns and rows: the case's name, then its statistics, then its other options."""
    others = (quantity_named(name) for name in metrics_among(variables) if name != RATE.name)
    statistics = [*RATE.statistics, "sum_rate", *(name for q in others for name in q.statistics)]
    numbers = [name + end for name in statistics for end in _ENDS if name in variables]
    numbers += ["shared_signals"] if "shared_signals" in variables else []
    rows = [
        named
        | {"drops": settings["drops"]}
        | {name: variables[name].values[n].item() for name in numbers}
        for n, named in enumerate(_identities(settings))
    ]
    first = "label", "scheme", "codebook", "beta", "K", *settings["sweep"], "drops"
    return list(dict.fromkeys([*first, *numbers, *rows[0]])), rows
