"""The processes that Snakemake starts. Each rule has a module here, with a function `run`."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

BRIEFING = "PILOTLAB_BRIEFING"  # the variable that names the file of a run's Briefing


@dataclass(frozen=True)
class Order:
    """What pilotlab.plan.job.Job says to its process."""

    kind: str
    output: Path
    settings: dict[str, Any]
    context: dict[str, Any]
    ready: Path  # where another job leaves this one's output, if it has made it on the side
    threads: int  # the cores that it may use

    @classmethod
    def read(cls, path: str, threads: int = 1) -> "Order":
        order = json.loads(Path(path).read_bytes())
        return cls(
            **order | {key: Path(order[key]) for key in ("output", "ready")}, threads=threads
        )


@dataclass(frozen=True)
class Briefing:
    """What holds for one run. It decides how the work is done, and never a result."""

    is_forced: bool = False  # so jobs compute, and copy no twin
    # A simulation's output → the order files of those that it does on the side.
    companions: dict[str, list[str]] = field(default_factory=dict)
    leaders: dict[str, str] = field(default_factory=dict)  # the other way, by output

    @classmethod
    def read(cls) -> "Briefing":
        try:
            return cls(**json.loads(Path(os.environ[BRIEFING]).read_bytes()))
        except (KeyError, OSError):
            return cls()


def located(reference: dict[str, Any]) -> tuple[Path, str]:
    """The path and fingerprint of an earlier job's output."""
    return Path(reference["path"]), reference["fingerprint"]
