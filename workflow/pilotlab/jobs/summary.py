"""Aggregate a study into summary.nc and summary.csv."""

import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.analysis.aggregate import PROBABILITIES, STATISTICS, Aggregate, aggregate
from pilotlab.config.curves import columns
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.jobs import Order
from pilotlab.model.arrays import Real
from pilotlab.model.case import Case
from pilotlab.storage import netcdf
from pilotlab.storage.drops import read_chunks
from pilotlab.storage.netcdf import Variable, variable
from pilotlab.storage.tables import file_digest, write_table

_READ = ("rate", "rank_deficient", "power_share", "power_level")
_ENDS = {"": "", "_low": ", low end of the 95% interval", "_high": ", high end of the 95% interval"}
_SUM_RATE = {"sum_rate": ("sum of the rates of a cell's users", "bit/s/Hz")}
_COLUMNS = (
    "scheme", "codebook", "beta", "K", "drops", "mean", "mean_low", "mean_high", "p05", "p50",
    "p95", "gains", "group_a", "known_codes", "p05_low", "p05_high", "p50_low", "p50_high",
    "p95_low", "p95_high",
)  # fmt: skip


def _chunks(case: dict[str, Any]) -> Iterator[dict[str, Real]]:
    """The declared shards only, each checked against the settings that it should have."""
    for shard in case["shards"]:
        wanted = case["simulation"] | {"drops": shard["drops"]}
        yield from read_chunks(Path(shard["path"]), wanted, _READ)


def _identity(case: dict[str, Any]) -> dict[str, Any]:
    return {
        **columns(Case.from_settings(case["simulation"]).curve),
        "K": case["simulation"]["users"],
        "realisations": case["simulation"].get("realisations", 1),
        "label": case["label"],
        **case["point"],
    }


def _variables(cases: list[dict[str, Any]], results: list[Aggregate]) -> dict[str, Variable]:
    variables = {
        "case": variable("case", np.arange(len(cases)), "row of summary.csv"),
        "probability": variable("probability", PROBABILITIES, "cumulative probability"),
        "statistic": variable("statistic", list(STATISTICS), "name of the statistic"),
        "error": variable(
            "case statistic batch",
            [[result.errors[name] for name in STATISTICS] for result in results],
            "first-order contribution of each batch of drops to the error, for paired intervals",
            "as the statistic",
        ),
    }
    identities = [_identity(case) for case in cases]
    for key in identities[0]:
        values = [identity[key] for identity in identities]
        if key in CURVE_OPTIONS or isinstance(values[0], bool):  # text, so none needs a NaN
            values = ["" if value is None else str(value) for value in values]
        unit = {"db": "dB", "m": "m", "deg": "degree"}.get(key.rpartition("_")[2], "1")
        variables[key] = variable("case", values, f"{key} of the case", unit)
    for end, (suffix, remark) in enumerate(_ENDS.items()):
        for name, (long_name, units) in (STATISTICS | _SUM_RATE).items():
            values = [result.intervals[name][end] for result in results]
            variables[name + suffix] = variable("case", values, long_name + remark, units)
        variables[f"cdf_rate{suffix}"] = variable(
            "case probability",
            [result.cdf[end] for result in results],
            f"effective rate at which the CDF reaches the probability{remark}",
            "bit/s/Hz",
        )
    return variables


def run(order: Order) -> None:
    settings, results, rows = order.settings, [], []
    for number, case in enumerate(settings["cases"], start=1):
        results.append(result := aggregate(partial(_chunks, case)))
        result.intervals["sum_rate"] = case["simulation"]["users"] * result.intervals["mean"]
        row = _identity(case) | {"drops": settings["drops"]}
        for name, interval in result.intervals.items():
            row |= {name + suffix: float(end) for suffix, end in zip(_ENDS, interval, strict=True)}
        rows.append(row)
        logging.getLogger(__name__).info("%d of %d cases", number, len(settings["cases"]))
    # Later columns come last, so that the first release's keep their places.
    later = [*(f"sum_rate{end}" for end in _ENDS), "realisations", *CURVE_OPTIONS]
    names = dict.fromkeys([*_COLUMNS, *settings["sweep"], *STATISTICS, "label", *later])
    write_table(table := order.output.with_suffix(".csv"), list(names), rows)
    attrs = netcdf.provenance("Summary of a study", settings) | {"table_digest": file_digest(table)}
    attrs["coordinates"] = " ".join(_identity(settings["cases"][0]))
    netcdf.write(order.output, _variables(settings["cases"], results), attrs)
