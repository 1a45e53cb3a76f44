"""Write claims.csv, and claims.json with every check behind each verdict."""

import math
from pathlib import Path
from typing import Any

from pilotlab.analysis.claims import CLAIMS, Check, departures, judge_all
from pilotlab.analysis.summary import load
from pilotlab.model.case import FORMAT_VERSION
from pilotlab.pipeline.job import Job
from pilotlab.results.records import file_digest, write_record
from pilotlab.results.tables import write_table

_COLUMNS = (
    "study", "claim", "verdict", "statistic", "low", "high", "unit", "measure", "K", "rule",
    "departures", "note",
)  # fmt: skip


def _fields(check: Check) -> dict[str, Any]:
    estimate = check.estimate
    interval: dict[str, Any] = {
        "statistic": estimate.value,
        "low": estimate.low,
        "high": estimate.high,
    }
    if not estimate.is_defined:
        return dict.fromkeys(interval) | {"unit": check.unit, "measure": check.statistic}
    interval = {key: end if math.isfinite(end) else None for key, end in interval.items()}
    return {**interval, "unit": check.unit, "measure": check.statistic}


def run(job: Job, output: Path) -> None:
    rows: list[dict[str, Any]] = []
    for reference in job.settings["summaries"]:
        summary = load(*job.locate(reference))
        for name, judgement in judge_all(summary).items():
            checks = [_fields(check) | {"verdict": check.verdict} for check in judgement.checks]
            row = {
                "study": summary.name,
                "claim": name,
                "verdict": judgement.verdict,
                "K": " ".join(map(str, judgement.users)),
                "rule": CLAIMS[name].rule,
                "departures": "; ".join(departures(summary)),
                "note": judgement.note,
                "checks": checks,
            }
            rows.append((checks[0] if checks else {}) | row)
    write_table(table := output.with_suffix(".csv"), _COLUMNS, rows)
    record = {"format_version": FORMAT_VERSION, "table_digest": file_digest(table), "claims": rows}
    write_record(output, job.settings, job.inputs_digest, record)
