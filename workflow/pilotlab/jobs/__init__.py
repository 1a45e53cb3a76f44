"""The processes that Snakemake starts. Each module is one kind of job, with a function `run`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Order:
    """What pilotlab.plan.job.Job says to its process."""

    output: Path
    settings: dict[str, Any]
    context: dict[str, Any]


def located(reference: dict[str, Any]) -> tuple[Path, str]:
    """The path and fingerprint of an earlier job's output."""
    return Path(reference["path"]), reference["fingerprint"]
