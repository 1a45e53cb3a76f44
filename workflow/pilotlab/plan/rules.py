"""What the Snakefile's rules ask of a plan: inputs, parameters, resources and the command."""

import shlex
import sys
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pilotlab.errors import PilotlabError
from pilotlab.paths import LIBRARY
from pilotlab.plan.build import Plan
from pilotlab.plan.job import STATE, Job
from pilotlab.storage.atomic import write_text

CLOCK = str(STATE / "clock")

_ENVIRONMENT = {
    # Threaded BLAS is slower on small matrices, and Snakemake already fills the cores.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "VECLIB_MAXIMUM_THREADS": "1",
    "HDF5_USE_FILE_LOCKING": "FALSE",  # it fails on some network disks, and no file is shared
    "PYTHONDONTWRITEBYTECODE": "",  # or each job would compile the library's source again
    "PYTHONPATH": str(LIBRARY.parent),
    "PILOTLAB_SPARE_CACHE": str(STATE),
}
RUN_JOB = shlex.join(
    ["env", *map("=".join, _ENVIRONMENT.items()), sys.executable, "-P", "-m", "pilotlab.jobs"]
)

Wildcards = Mapping[str, str]


def wind_clock() -> None:
    """Make CLOCK newer than every result, and different from any checksum on record."""
    write_text(Path(CLOCK), f"{time.time_ns()}\n")


class Stage:
    """The jobs whose output has one pattern, as the functions of wildcards that a rule takes."""

    def __init__(
        self, plan: Plan, pattern: str, ancient: Callable[[str], Any], warn: Callable[[str], None]
    ) -> None:
        self.pattern = pattern
        self._plan, self._ancient, self._warn = plan, ancient, warn
        self._is_current = cache(self._check)

    def _job(self, wildcards: Wildcards) -> Job:
        path = self.pattern.format(**dict(wildcards.items()))
        if path not in self._plan.jobs:
            raise PilotlabError(f"The config does not ask for {path}.")
        return self._plan.jobs[path]

    def _check(self, path: str) -> bool:
        try:
            return self._plan.jobs[path].is_current()
        except PilotlabError as error:
            self._warn(f"{error} This run will do so.")
            return False

    def inputs(self, wildcards: Wildcards) -> list[Any]:
        """The job's inputs, and CLOCK.

        The settings stored in the output decide a rerun, since Snakemake's own records may be
        lost. If they differ from the job's, the ever-new CLOCK triggers it. If they match, CLOCK
        is marked ancient, and so is a simulation's codebook, whose date copying may have changed.
        """
        job = self._job(wildcards)
        if not self._is_current(job.output):
            return [*job.inputs, CLOCK]
        inputs = map(self._ancient, job.inputs) if job.kind == "simulate" else job.inputs
        return [*inputs, self._ancient(CLOCK)]

    def order(self, wildcards: Wildcards) -> str:
        return self._job(wildcards).order_file()

    def memory_mb(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).memory_mb * attempt

    def minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).minutes * attempt
