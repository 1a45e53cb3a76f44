"""Read what earlier releases have stored. No other module knows an earlier format.

Format 1 was written by d115423, c824c42, e3bb559 and 453d220. It stored most keys only where they
differed from their defaults, and each of those releases added variables to the summary. A case's
settings say their own format, so that they can be read after xarray has joined or cut summaries.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.quantities import RATE
from pilotlab.analysis.tabulation import (
    CASE_SETTINGS,
    case_settings,
    identity,
    identity_variables,
    sum_rates,
)
from pilotlab.model.case import Case, CodebookSpec, CodeIdentity
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.results.netcdf import Settings, Variable, check_format
from pilotlab.simulation.catalogue import (
    CURVE_OPTIONS,
    KINDS,
    NETWORK_OPTIONS,
    read_by,
    unloaded_functions,
    with_own_parts,
    with_usual_estimator,
)
from pilotlab.simulation.estimation.estimators import ESTIMATOR

if TYPE_CHECKING:
    import xarray

# The values of the keys that format 1 left out. Any other has today's default.
_DEFAULTS_OF_FORMAT_1 = {
    **dict.fromkeys(("pilot_energy_grows", "downlink_noise_grows"), False),
    **dict.fromkeys(("downlink_power", "uplink_power"), "equal"),
    **dict.fromkeys(("correlation", "device_gains"), "unknown"),
    **dict.fromkeys(("antenna_rows", "sectors"), 1),
    **dict.fromkeys(("compensation", "correlation_factor"), 0.5),
    **dict.fromkeys(
        [
            "amplitude_error_db",
            "array_tilt_deg",
            "array_yaw_deg",
            "assignment_error_db",
            "data_delay_s",
            "delay_spread_s",
            "diffuse_share",
            "height_m",
            "indoor_share",
            "phase_error_deg",
            "pilot_spacing_hz",
            "pilot_spacing_s",
            "power_exponent",
            "shadowing_distance_m",
            "speed_kmh",
            "timing_error_s",
        ],
        0.0,
    ),
    "assignment": "random",
    "association": "strongest",
    "beam_norm": "unit",
    "bound": "none",
    "estimator": "usual",
    "frequency_hz": 3.5e9,
    "layout": "hexagonal",
    "link": "downlink",
    "pathloss": "exponent",
    "power_gap_db": 10.0,
    "scenario_points": 100,
    "scenario_samples": 4,
    "service": "cellular",
    "side_m": 1000.0,
    "timing": "ignored",
}
_STORED_IF_READ = ("beta", "gains", "group_a", "known_codes")
# Of a user's function it stored only whether that had asked for the argument which needs knowledge.
_KNOWING_ARGUMENT = {
    "scheme": "uplink_powers",
    "estimator": "covariances",
    "detector": "device_gains",
    "power": "gains",
    "cluster": "gains",
}
_STORED_FOR_ZERO = 2.0**-240 * (1 + 2.0**-14)  # as a percentile, before e3bb559


def _functions_of_format_1(settings: Settings) -> Iterator[tuple[str, CodeIdentity]]:
    for kind in sorted(KINDS):
        if code := settings.get(f"{kind}_file"):
            knows = code.get("knows") or (
                kind == "scheme" and settings["options"].get("told_powers")
            )
            asks = (
                settings["network"]["own_fading"]
                if kind == "fading"
                else [_KNOWING_ARGUMENT[kind]]
                if knows
                else []
            )
            yield kind, CodeIdentity(code["function"], code["digest"], tuple(asks))


def _case_of_format_1(settings: Settings) -> Case:
    book = {key: value for key, value in settings["codebook"].items() if key != "code"}
    if "arrangement" in book:
        book["arrangement"] = Network(**book["arrangement"])
    options = {key: value for key, value in settings["options"].items() if key != "told_powers"}
    case = Case(
        settings["scheme"],
        CodebookSpec(**book),
        Options(**options),
        settings["users"],
        settings["seed"],
        Network(**settings["network"]),
        settings["sampler"],
        settings.get("realisations", 1),
        tuple(_functions_of_format_1(settings)),
        tuple(settings.get("metrics", ["rate"])),
    )
    named = Options(**_DEFAULTS_OF_FORMAT_1 | settings["network"] | options, scheme=case.scheme)
    with_parts = with_usual_estimator(with_own_parts(named, unloaded_functions(case).values()))
    if "estimator" not in case.own:
        named = named.but(estimator=with_parts[ESTIMATOR])
    read = {
        o.name: named.stored.get(o.name, o.default)
        for o in read_by(with_parts, case.metrics)
        if o.name not in _STORED_IF_READ
    }
    digests = {key: value for key, value in settings["network"].items() if key.startswith("map_")}
    return replace(
        case,
        options=Options(
            **{key: value for key, value in read.items() if key in CURVE_OPTIONS} | options
        ),
        network=Network(
            **{key: value for key, value in read.items() if key in NETWORK_OPTIONS}, **digests
        ),
    )


def case_of(settings: Settings) -> Case:
    """Return the case of stored settings, in any format."""
    check_format(version := settings.get("format", 1), "The result")
    return _case_of_format_1(settings) if version == 1 else Case.from_settings(settings)


def _identities(records: Iterable[Mapping[str, Any]]) -> dict[str, Variable]:
    return identity_variables(
        [identity(case_of(record["simulation"]), record) for record in records]
    )


def _numbers_in_settings(summary: "xarray.Dataset", records: list[dict[str, Any]]) -> list[int]:
    """Return which of the attribute's cases each row is, for a summary without CASE_SETTINGS."""
    numbers = summary["case"].values.tolist()
    if len(set(numbers)) == len(numbers) and set(numbers) <= set(range(len(records))):
        identities = _identities([records[number] for number in numbers] or records)
        stored = (key for key in identities if key in summary.variables and key != "label")
        if all(np.array_equal(summary[key], identities[key].values) for key in stored):
            return list(numbers)
    raise PilotlabError(
        f"The summary has no {CASE_SETTINGS}, and its cases are not those of its settings. Open "
        "each study with pilotlab.load before you join them, and keep their coordinates."
    )


def _with_case_settings(summary: "xarray.Dataset") -> "xarray.Dataset":
    """Those of d115423 and c824c42 have their cases' settings only in an attribute."""
    settings = json.loads(summary.attrs["settings"])
    numbers = _numbers_in_settings(summary, settings["cases"])
    coordinates = _identities(settings["cases"][number] for number in numbers)
    coordinates[CASE_SETTINGS] = case_settings(settings, numbers)
    summary = summary.assign_coords(
        {k: tuple(v) for k, v in coordinates.items() if k not in summary.variables}
    )
    for name in (
        start + end for start in (*RATE.percentiles, RATE.cdf) for end in ("", "_low", "_high")
    ):
        if name in summary:
            summary[name] = summary[name].where(summary[name] != _STORED_FOR_ZERO, 0)
    if not {"K", "mean", "mean_low", "mean_high"} <= set(summary.variables):
        return summary
    return summary.assign({k: tuple(v) for k, v in sum_rates(summary).items() if k not in summary})


def migrated(summary: "xarray.Dataset") -> "xarray.Dataset":
    """Return a summary of any release with all of today's variables."""
    if CASE_SETTINGS not in summary.variables:
        return _with_case_settings(summary)
    missing = CURVE_OPTIONS.keys() - summary.variables.keys()
    if not (missing and summary[CASE_SETTINGS].dims == ("case",) and summary.sizes["case"]):
        return summary
    try:
        added = _identities(
            [json.loads(text) | {"label": ""} for text in summary[CASE_SETTINGS].values]
        )
    except (TypeError, json.JSONDecodeError):  # which whoever needs the settings will report
        return summary
    return summary.assign_coords({name: tuple(added[name]) for name in missing})
