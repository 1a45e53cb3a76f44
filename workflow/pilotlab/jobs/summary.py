"""Aggregate a study into summary.nc and summary.csv."""

import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.analysis.aggregate import PROBABILITIES, STATISTICS, Aggregate, aggregate
from pilotlab.arrays import Real
from pilotlab.jobs import Order
from pilotlab.storage import netcdf
from pilotlab.storage.netcdf import Variable, variable
from pilotlab.storage.tables import write_table

_CHUNK_DROPS = 5000
_READ = ("rate", "rank_deficient", "power_share", "power_level")
_ENDS = {"": "", "_low": ", low end of the 95% interval", "_high": ", high end of the 95% interval"}
_COLUMNS = (
    "scheme", "codebook", "beta", "K", "drops", "mean", "mean_low", "mean_high", "p05", "p50",
    "p95", "gains", "group_a", "known_codes", "p05_low", "p05_high", "p50_low", "p50_high",
    "p95_low", "p95_high",
)  # fmt: skip


def _chunks(case: dict[str, Any]) -> Iterator[dict[str, Real]]:
    """The declared shards only, each checked against the settings that it should have."""
    for shard in case["shards"]:
        expected = netcdf.fingerprint(case["simulation"] | {"drops": shard["drops"]})
        with netcdf.opened(Path(shard["path"]), expected) as file:
            for start in range(0, len(file["rate"]), _CHUNK_DROPS):
                yield {name: file[name][start : start + _CHUNK_DROPS] for name in _READ}


def _identity(case: dict[str, Any]) -> dict[str, Any]:
    return {
        **case["curve"],
        "K": case["simulation"]["users"],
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
        if key in cases[0]["curve"] or isinstance(values[0], bool):  # text, so none needs a NaN
            values = ["" if value is None else str(value) for value in values]
        unit = {"db": "dB", "m": "m", "deg": "degree"}.get(key.rpartition("_")[2], "1")
        variables[key] = variable("case", values, f"{key} of the case", unit)
    for end, (suffix, remark) in enumerate(_ENDS.items()):
        for name, (long_name, units) in STATISTICS.items():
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
        row = _identity(case) | {"drops": settings["drops"]}
        for name, interval in result.intervals.items():
            row |= {name + suffix: float(end) for suffix, end in zip(_ENDS, interval, strict=True)}
        rows.append(row)
        logging.getLogger(__name__).info("%d of %d cases", number, len(settings["cases"]))
    columns = list(dict.fromkeys([*_COLUMNS, *settings["sweep"], *STATISTICS, "label"]))
    write_table(order.output.with_suffix(".csv"), columns, rows)
    attrs = netcdf.provenance("Summary of a study", settings)
    attrs["coordinates"] = " ".join(_identity(settings["cases"][0]))
    netcdf.write(order.output, _variables(settings["cases"], results), attrs)
