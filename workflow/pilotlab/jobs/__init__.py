"""The processes that Snakemake starts. Each rule has a module here, with a function `run`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

AFRESH = "PILOTLAB_AFRESH"  # "1" in the environment of a forced run: compute, and copy no twin


@dataclass(frozen=True)
class Order:
    """What pilotlab.plan.job.Job says to its process."""

    output: Path
    settings: dict[str, Any]
    context: dict[str, Any]


def located(reference: dict[str, Any]) -> tuple[Path, str]:
    """The path and fingerprint of an earlier job's output."""
    return Path(reference["path"]), reference["fingerprint"]
