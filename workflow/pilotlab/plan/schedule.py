"""Which jobs are due. Stored settings decide that, and file dates never do.

Snakemake reruns a job whose input is newer than its output. So a job that is due gets an input
made for the purpose, and any other job gets no input that could set it off.
"""

import os
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from pilotlab.model.errors import PilotlabError
from pilotlab.paths import STATE
from pilotlab.plan.job import Job
from pilotlab.storage.atomic import write_text

DUE = str(STATE / "due")
_COARSEST_DATE_SECONDS = 2  # on FAT


def due_jobs(
    jobs: Collection[Job], forced: Collection[str], warn: Callable[[str], None]
) -> dict[str, Job]:
    """By their outputs. `forced` has rules and paths, and a job comes after its inputs."""
    due: dict[str, Job] = {}
    compelled: set[str] = set()
    for job in jobs:
        if any(name in forced for name in (job.kind, *job.outputs)) or compelled & set(job.inputs):
            compelled.add(job.output)
        # These vouch for their inputs by their settings, so making one again changes nothing.
        follows = job.kind not in ("simulate", "local_plan") and any(
            path in due for path in job.inputs
        )
        try:
            if job.output in compelled or follows or not job.is_current():
                due[job.output] = job
        except PilotlabError as damage:
            warn(f"{damage} This run will do so.")
            due[job.output] = job
    return due


def _dated(jobs: Collection[Job]) -> Iterator[tuple[Path, float]]:
    """The files whose dates Snakemake reads, with those dates."""
    for output in (Path(output) for job in jobs for output in job.outputs):
        for path in (output, output / ".snakemake_timestamp"):
            with suppress(OSError):
                yield path, path.stat().st_mtime


def mark_due(jobs: Collection[Job]) -> None:
    """Make DUE newer than these jobs' outputs, and unlike any checksum on record."""
    write_text(Path(DUE), f"{time.time_ns()}\n")
    date = max((date for _, date in _dated(jobs)), default=0) + _COARSEST_DATE_SECONDS
    os.utime(DUE, (date, date))


def settle_dates(jobs: Collection[Job]) -> None:
    """Snakemake fails a job whose input is dated after its output, so leave none in the future."""
    now = time.time()
    for path, date in _dated(jobs):
        if date > now:
            with suppress(OSError):
                os.utime(path)
    os.utime(DUE, (0, 0))
