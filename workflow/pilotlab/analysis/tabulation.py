"""A study's aggregates as the variables of summary.nc and the rows of summary.csv."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.aggregate import Aggregate
from pilotlab.analysis.intervals import MOST_BATCHES
from pilotlab.analysis.quantities import (
    DETECTION,
    FALSE_ALARM_RATES,
    PROBABILITIES,
    QUANTITIES,
    RATE,
)
from pilotlab.analysis.study_notices import study_notices
from pilotlab.config.curve_names import columns
from pilotlab.config.keys import CURVE_OPTIONS, OPTIONS_OF_CELL_FREE
from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.results.netcdf import Settings, Variable, canonical, provenance, variable

if TYPE_CHECKING:
    import xarray

# Attributes describe one whole study. This coordinate stays right when cases are cut or joined.
CASE_SETTINGS = "case_settings"

_ONCE_STORED_FOR_ZERO = 2.0**-240 * (1 + 2.0**-14)  # as a percentile, by earlier releases
_ENDS = {"": "", "_low": ", low end of the 95% interval", "_high": ", high end of the 95% interval"}
_UNITS = {"db": "dB", "m": "m", "deg": "degree", "hz": "Hz", "s": "s", "kmh": "km/h"}
_LATER_OPTIONS = (
    "estimator",
    "timing",
    "detector",
    "device_gains",
    "beam_norm",
    *OPTIONS_OF_CELL_FREE,
)  # than case_settings
_COLUMNS = (
    "scheme", "codebook", "beta", "K", "drops", "mean", "mean_low", "mean_high", "p05", "p50",
    "p95", "gains", "group_a", "known_codes", "p05_low", "p05_high", "p50_low", "p50_high",
    "p95_low", "p95_high",
)  # fmt: skip


def identity(case: dict[str, Any]) -> dict[str, Any]:
    return {
        **columns(Case.from_settings(case["simulation"]).curve),
        "K": case["simulation"]["users"],
        "realisations": case["simulation"].get("realisations", 1),
        "label": case["label"],
        **case["point"],
    }


def _identities(cases: list[dict[str, Any]]) -> dict[str, Variable]:
    variables = {}
    identities = [identity(case) for case in cases]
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


def _case_settings(settings: Settings, numbers: Iterable[int]) -> Variable:
    """Its paths start in the study's folder, so the study's name makes no difference."""
    texts = []
    for record in (settings["cases"][number] for number in numbers):
        kept = {key: record[key] for key in ("simulation", "point")} | {"drops": settings["drops"]}
        for key in record.keys() & {"codebook", "plan"}:
            kept[key] = record[key] | {"path": in_study(record[key]["path"])}
        texts.append(canonical(kept))
    return variable("case", np.array(texts, dtype=str), "all that decides the case, as JSON")


def _sum_rates(variables: Any) -> dict[str, Variable]:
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


def describe_summary(
    settings: Settings, results: list[Aggregate], notices_of_drops: list[list[str]]
) -> tuple[dict[str, Variable], dict[str, Any]]:
    """Variables and attributes, for xarray or for a NetCDF file."""
    cases, quantities = settings["cases"], [QUANTITIES[name] for name in results[0].cdfs]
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
    variables |= (identities := _identities(cases))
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
    if any(shared := [result.shared_signals for result in results]):
        words = "complex values that the access points share for a symbol of data, on average"
        variables["shared_signals"] = variable(
            "case", [count or np.nan for count in shared], words, "1"
        )
    variables[CASE_SETTINGS] = _case_settings(settings, range(len(cases)))
    notices = study_notices(settings, results, notices_of_drops)
    attrs = provenance("Summary of a study", settings, notices)
    attrs["coordinates"] = " ".join([*identities, CASE_SETTINGS])
    return variables | (_sum_rates(variables) if RATE in quantities else {}), attrs


def table_of(
    settings: Settings, variables: dict[str, Variable]
) -> tuple[list[str], list[dict[str, Any]]]:
    """Columns and rows. Later columns come last, so that the first release's keep their places."""
    later = [*(f"sum_rate{end}" for end in _ENDS), "realisations", *CURVE_OPTIONS]
    later += [
        n + end for q in QUANTITIES.values() if q.is_error for n in q.statistics for end in _ENDS
    ]
    listed = dict.fromkeys(
        [*_COLUMNS, *settings["sweep"], *RATE.statistics, "label", *later, "shared_signals"]
    )
    names = [name for name in listed if name in variables or name == "drops"]
    rows = [
        {name: variables[name].values[n].item() for name in names if name in variables}
        | identity(case)
        | {"drops": settings["drops"]}
        for n, case in enumerate(settings["cases"])
    ]
    return names, rows


def _numbers_in_settings(summary: "xarray.Dataset", cases: list[dict[str, Any]]) -> list[int]:
    """Which of the attribute's cases each row is, for a summary that has no CASE_SETTINGS."""
    numbers = summary["case"].values.tolist()
    if len(set(numbers)) == len(numbers) and set(numbers) <= set(range(len(cases))):
        identities = _identities([cases[number] for number in numbers] or cases)
        stored = (key for key in identities if key in summary.variables and key != "label")
        if all(np.array_equal(summary[key], identities[key].values) for key in stored):
            return list(numbers)
    raise PilotlabError(
        f"The summary has no {CASE_SETTINGS}, and its cases are not those of its settings. Open "
        "each study with pilotlab.load before you join them, and keep their coordinates."
    )


def _with_later_options(summary: "xarray.Dataset") -> "xarray.Dataset":
    missing = [name for name in _LATER_OPTIONS if name not in summary.variables]
    if not missing or summary[CASE_SETTINGS].dims != ("case",):
        return summary
    try:
        cases = [json.loads(text) | {"label": ""} for text in summary[CASE_SETTINGS].values]
    except (TypeError, ValueError):  # which whoever needs the settings will report
        return summary
    added = _identities(cases) if cases else {}
    return summary.assign_coords({name: tuple(added[name]) for name in missing if name in added})


def with_later_variables(summary: "xarray.Dataset") -> "xarray.Dataset":
    """A summary by an earlier release, with the variables added since, and zeros as zeros."""
    if CASE_SETTINGS in summary.variables:
        return _with_later_options(summary)
    settings = json.loads(summary.attrs["settings"])
    numbers = _numbers_in_settings(summary, settings["cases"])
    coordinates = _identities([settings["cases"][number] for number in numbers])
    coordinates[CASE_SETTINGS] = _case_settings(settings, numbers)
    summary = summary.assign_coords(
        {k: tuple(v) for k, v in coordinates.items() if k not in summary.variables}
    )
    for name in (start + end for start in (*RATE.percentiles, RATE.cdf) for end in _ENDS):
        if name in summary:
            summary[name] = summary[name].where(summary[name] != _ONCE_STORED_FOR_ZERO, 0)
    if not {"K", "mean", "mean_low", "mean_high"} <= set(summary.variables):
        return summary
    return summary.assign({k: tuple(v) for k, v in _sum_rates(summary).items() if k not in summary})
