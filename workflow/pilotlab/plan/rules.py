"""What the Snakefile's rules ask of a plan: inputs, parameters, resources and the command."""

import os
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.settings.types import RerunTrigger

from pilotlab.jobs import AFRESH
from pilotlab.model.errors import PilotlabError
from pilotlab.paths import LIBRARY
from pilotlab.plan.build import Plan
from pilotlab.plan.job import Job
from pilotlab.plan.schedule import DUE, due_jobs, mark_due

RUN_JOB = shlex.join([sys.executable, "-P", str(LIBRARY / "jobs/__main__.py")])

Wildcards = Mapping[str, str]


def _forced(plan: Plan, asked: Any) -> set[str]:
    """The rules and paths that the command line forces."""
    if asked.forceall:
        return {job.kind for job in plan.jobs.values()}
    names = [*asked.forcerun, *(asked.targets if asked.forcetargets else ())]
    return {os.path.relpath(name) for name in names}


class Inputs:
    """Every job's inputs, such that Snakemake runs the jobs that are due and no others."""

    def __init__(self, plan: Plan, workflow: Any) -> None:
        self.plan, self._workflow = plan, workflow

    @cached_property
    def _due(self) -> set[str]:
        """Not before it is needed: the command line is hidden while the Snakefile is read."""
        asked = self._workflow.dag_settings
        asked.rerun_triggers = {RerunTrigger.MTIME}  # stored settings cover what the others would
        forced = _forced(self.plan, asked)
        os.environ[AFRESH] = "1" if forced else "0"
        due = due_jobs(self.plan.jobs.values(), forced, logger.warning)
        mark_due([self.plan.jobs[output] for output in due])
        return due

    def of(self, job: Job) -> list[Any]:
        if not self._workflow.is_main_process:  # a cluster's node, whose jobs have no output yet
            return [] if Path(job.output).exists() else job.inputs
        if job.output in self._due:
            return [*job.inputs, DUE]
        # Snakemake never looks at a job downstream of one that runs, and relies on the run to
        # spread. An ancient input would stop it short of a later job that is due.
        return [] if self._due else [ancient(path) for path in job.inputs]


@dataclass(frozen=True)
class Stage:
    """The jobs whose output has one pattern, as the functions of wildcards that a rule takes."""

    all_inputs: Inputs
    pattern: str

    def _job(self, wildcards: Wildcards) -> Job:
        path, jobs = self.pattern.format(**dict(wildcards.items())), self.all_inputs.plan.jobs
        if path not in jobs:
            raise PilotlabError(f"The config does not ask for {path}.")
        return jobs[path]

    def inputs(self, wildcards: Wildcards) -> list[Any]:
        return self.all_inputs.of(self._job(wildcards))

    def order(self, wildcards: Wildcards) -> str:
        return self._job(wildcards).order_file()

    def memory_mb(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).memory_mb * attempt

    def minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).minutes * attempt
