"""From a Dataset, whatever xarray has done to it, to a summary that can be drawn."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.intervals import MOST_BATCHES
from pilotlab.analysis.migrations import case_of, migrated
from pilotlab.analysis.quantities import (
    FALSE_ALARM_RATES,
    QUANTITIES,
    RATE,
    Quantity,
    metrics_among,
    quantity_named,
)
from pilotlab.analysis.result import ENDS, Result, results_in
from pilotlab.analysis.summary import Fetch, Summary, first_labels
from pilotlab.analysis.tabulation import CASE_SETTINGS
from pilotlab.config.curves import Curve
from pilotlab.config.keys import POWER_KEYS, setting_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import NETWORK
from pilotlab.model.options import declared, spelled
from pilotlab.model.values import distinct, find_name
from pilotlab.simulation.catalogue import CURVE_OPTIONS, NETWORK_OPTIONS
from pilotlab.simulation.scenarios.geometry import SCENARIO

if TYPE_CHECKING:
    import xarray

_REMEDY = "plot takes a whole summary, or some of its cases, as `compare` and `load` return it."


def quantity_to_draw(result: Any, metric: str | None) -> Quantity:
    """Return the metric that was asked for, or else the first that the result has."""
    names = metrics_among(getattr(result, "variables", {}))
    found = [*map(quantity_named, names)]
    if metric is None:
        return next(iter(found), RATE)
    quantity = quantity_named(find_name("metric", metric, [*QUANTITIES, *names]))
    if found and quantity not in found:
        raise PilotlabError(f"The result has no {quantity.name}. Add it to the study's `metrics`.")
    return quantity


def _is_the_whole_grid(rates: Any) -> bool:
    """The last digits of the false-alarm rates depend on the processor that wrote them."""
    is_whole = rates.shape == FALSE_ALARM_RATES.shape
    return is_whole and np.allclose(rates, FALSE_ALARM_RATES, rtol=1e-9, atol=0)


def _with_usual_dimensions(result: Any, quantity: Quantity) -> "xarray.Dataset":
    variables = getattr(result, "variables", {})
    dimensions = {
        "error": ("case", "statistic", "batch"),
        "statistic": ("statistic",),
        "probability": ("probability",),
        **{name + end: ("case",) for name in quantity.statistics for end in ENDS},
        **{quantity.cdf + end: ("case", quantity.cdf_axis) for end in ENDS},
    }
    if missing := [name for name in dimensions if name not in variables]:
        raise PilotlabError(f"The result has no {missing[0]}. {_REMEDY}")
    if not result[quantity.first].dims:
        raise PilotlabError("plot takes a list of cases, as in result.isel(case=[0]).")
    along = result[quantity.first].dims[0]  # swap_dims or rename may have given it another name
    for name, usual in dimensions.items():
        if set(result[name].dims) != {along if dim == "case" else dim for dim in usual}:
            dims = ", ".join(map(str, result[name].dims))
            raise PilotlabError(f"The result has {name} over ({dims}). {_REMEDY}")
    if lacking := set(quantity.statistics) - set(result["statistic"].values):
        raise PilotlabError(f"The result lacks the statistic {min(lacking)}. {_REMEDY}")
    if result.sizes["probability"] < 3:
        raise PilotlabError(f"The result has too few probabilities for a CDF. {_REMEDY}")
    if quantity.is_share and not _is_the_whole_grid(result["false_alarm"].values):
        raise PilotlabError(f"The result's false_alarm is not whole and in order. {_REMEDY}")
    if CASE_SETTINGS not in variables and (along != "case" or "settings" not in result.attrs):
        raise PilotlabError(f"The result has no {CASE_SETTINGS}. {_REMEDY}")
    ordered: xarray.Dataset = result.transpose(along, "statistic", "batch", "probability", ...)
    return migrated(ordered.sortby("probability"))


def cases_to_draw(result: Any, quantity: Quantity, **measure: str | None) -> "xarray.Dataset":
    """Those of this link and bound. A case that `where` has blanked out is left out."""
    cases = _with_usual_dimensions(result, quantity)
    along = cases["error"].dims[0]
    cases = cases.isel({along: cases[quantity.first].notnull().values})
    for key, wanted in measure.items():
        if wanted is not None:
            options = (case_of(r["simulation"]).options for r in _records(cases))
            values = [stored[CURVE_OPTIONS[key]] for stored in options]
            chosen = find_name(key, wanted, values)
            cases = cases.isel({along: np.array(values) == chosen})
    if not cases.sizes[along]:
        raise PilotlabError("The result has no case to draw.")
    return cases


def _by_case(cases: "xarray.Dataset", name: str) -> list[Any]:
    """Joining studies turns a coordinate that is the same for all cases into a scalar."""
    if name not in cases.variables:
        raise PilotlabError(f"The result has no {name}. {_REMEDY}")
    return list(np.broadcast_to(cases[name].values, len(cases["error"])).tolist())


def _records(cases: "xarray.Dataset") -> list[dict[str, Any]]:
    try:
        return [json.loads(text) for text in _by_case(cases, CASE_SETTINGS)]
    except (TypeError, ValueError):
        raise PilotlabError(
            f"The result's {CASE_SETTINGS} are missing or cut short. Open each study with "
            "pilotlab.load before you join them."
        ) from None


def _check_is_consistent(result: Result, quantity: Quantity) -> None:
    """Intervals are drawn from `error`, so it must still belong to the values beside it."""
    if result[quantity.first].drops != min(result.record["drops"], MOST_BATCHES):
        raise PilotlabError(f"The result lacks some of its batches of drops. {_REMEDY}")
    is_sound = all(np.isfinite(estimate.errors).all() for estimate in result.statistics.values())
    for name, (value, low, high) in result.intervals.items():
        if value == -np.inf:  # dB, for no error at all
            continue
        slack = 1e-5 * (abs(value) + high - low)
        if name in quantity.percentiles or quantity.is_share:
            is_sound &= low - slack <= value <= high + slack
        else:
            # With more drops than batches, `error` gives only an estimate of the stored margin.
            leeway = (high - value) / 2 if result.record["drops"] > MOST_BATCHES else 0
            is_sound &= abs((high + low) / 2 - value) <= slack
            is_sound &= abs(high - value - result[name].margin) <= slack + leeway
    if not is_sound:
        raise PilotlabError(
            "The result's values no longer agree with their intervals and with `error`. "
            "Scale all its variables alike, or change the figure instead."
        )


def _conditions(result: Result) -> dict[str, Any]:
    """Return what is the same for all cases of a curve in one study."""
    case, swept = result.case, {setting_of(key) for key in result.point}
    found = {"seed": case.seed, "realisations": case.realisations, "codebook": case.codebook.digest}
    found["code"] = "".join(own.digest or "" for kind, own in case.own.items() if kind not in swept)
    if NETWORK in swept:
        return found
    # A swept key decides the keys that it brings into play, the sampler, and a scenario's map.
    decided = {*declared(NETWORK_OPTIONS[key] for key in swept)}
    decided |= result.point.keys()
    if swept & {"bandwidth_hz", "noise_figure_db"}:
        decided |= {*POWER_KEYS.values()}
    if case.network[SCENARIO] and swept:
        decided |= {"gain_map", "cells"}
    read = {
        key: value
        for key, value in case.network.stored.items()
        if key in NETWORK_OPTIONS.keys() - decided
    }
    return read | ({} if swept else {"sampler": case.sampler}) | found


def _variants(results: list[Result], labels: list[str]) -> list[str]:
    """For the cases of one curve: words for what differs, if they come from several studies."""
    conditions = [_conditions(result) for result in results]
    keys = dict.fromkeys(key for found in conditions for key in found)
    differing = [key for key in keys if len({found.get(key) for found in conditions}) > 1]
    words = [
        ", ".join(f"{key} = {spelled(found.get(key, 'default'))}" for key in differing)
        for found in conditions
    ]
    places = {(r.users, *r.point.values(), text) for r, text in zip(results, words, strict=True)}
    if len(places) < len(results) and len(set(labels)) > 1:  # the labels alone tell them apart
        return [f"{text} {label}" for text, label in zip(words, labels, strict=True)]
    return words


def _told_apart(results: list[Result], labels: list[str]) -> tuple[list[Result], list[str]]:
    """Make a curve that comes from several studies into as many curves, with distinct labels."""
    by_curve: dict[Curve, list[int]] = {}
    for row, result in enumerate(results):
        by_curve.setdefault(result.curve, []).append(row)
    results, shown = list(results), list(labels)
    for rows in by_curve.values():
        variants = _variants([results[row] for row in rows], [labels[row] for row in rows])
        for row, variant in zip(rows, variants, strict=True):
            results[row] = replace(results[row], variant=variant)
            namesakes = {v for r, v in zip(rows, variants, strict=True) if labels[r] == labels[row]}
            if len(namesakes) > 1:
                shown[row] = f"{labels[row]} ({variant.removesuffix(labels[row]).strip()})"
    return results, shown


def _without_repeats(results: list[Result], labels: list[str]) -> list[Result]:
    found: dict[tuple[Any, ...], Result] = {}
    for result, label in zip(results, labels, strict=True):
        first = found.setdefault((result.curve, result.users, *result.point.values()), result)
        ours, theirs = (next(iter(each.intervals.values())) for each in (first, result))
        if not np.allclose(ours, theirs, rtol=1e-9, atol=0):
            raise PilotlabError(
                f"The result has “{label}” at K = {result.users} twice, with other numbers. "
                "Give each a label of its own, or select one."
            )
    return list(found.values())


def _in_order(values: list[Any]) -> list[Any]:
    """Numbers are sorted, and names stay as they come."""
    return [*distinct(values)] if isinstance(values[0], str) else sorted({*values})


def _with_points(records: list[dict[str, Any]], wants_sweep: bool) -> list[dict[str, Any]]:
    """Take joined studies for a sweep over what differs, and a sweep of one point for none."""
    points = [record["point"] for record in records]
    if wants_sweep and not any(points):
        networks = [case_of(record["simulation"]).network for record in records]
        by_key = {key: [network[o] for network in networks] for key, o in NETWORK_OPTIONS.items()}
        varied = {key: values for key, values in by_key.items() if len({*values}) > 1}
        for key, values in varied.items():
            if not all(isinstance(value, int | float) for value in values):
                varied[key] = [*map(spelled, values)]
        if 1 <= len(varied) <= 2:
            points = [
                dict(zip(varied, at, strict=True)) for at in zip(*varied.values(), strict=True)
            ]
    elif not wants_sweep and all(point == points[0] for point in points):
        points = [{}] * len(points)
    return [record | {"point": point} for record, point in zip(records, points, strict=True)]


def summary_of(
    cases: "xarray.Dataset", quantity: Quantity, fetch: Fetch, wants_sweep: bool = False
) -> Summary:
    records = _with_points(_records(cases), wants_sweep)
    labels = [str(label) for label in _by_case(cases, "label")]
    if len({tuple(record["point"]) for record in records}) > 1:
        raise PilotlabError("The result joins studies that sweep different keys. Plot each alone.")
    results = results_in(cases, records, [quantity.name])
    for result in results:
        _check_is_consistent(result, quantity)
    results, labels = _told_apart(results, labels)
    sweep = {key: _in_order([r["point"][key] for r in records]) for key in records[0]["point"]}
    return Summary(
        {"seed": results[0].case.seed, "sweep": sweep},
        {},
        first_labels(results, labels),
        _without_repeats(results, labels),
        cases["probability"].values,
        fetch,
    )


def one_measure(summary: Summary) -> Summary | None:
    """Return the summary's only measure, or None if it has no error to show.

    Curves of different links or bounds share no table, and no figure of leads.
    """
    if len(parts := summary.by_measure) > 1:
        measures = "; ".join(part.measure_title for part in parts)
        raise PilotlabError(f"The result has several measures: {measures}. Give link= and bound=.")
    return next(iter(parts), None)
