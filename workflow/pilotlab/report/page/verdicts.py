"""The verdicts of results/claims.json. The page shows them, and judges nothing."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Evidence:
    """The check that decided a verdict."""

    value: float | None  # None for a lead over zero
    low: float | None
    high: float | None
    unit: str
    measure: str


@dataclass(frozen=True)
class Verdict:
    verdict: str
    evidence: Evidence | None
    users: list[int]
    note: str


def verdicts_of(study: str, record: dict[str, Any]) -> dict[str, Verdict]:
    fields = ("statistic", "low", "high", "unit", "measure")
    return {
        row["claim"]: Verdict(
            row["verdict"],
            Evidence(*(row[field] for field in fields)) if row["checks"] else None,
            [int(users) for users in row["K"].split()],
            row["note"],
        )
        for row in record["claims"]
        if row["study"] == study
    }
