"""What the Snakefile's rules ask of a plan: inputs, parameters, resources and the command."""

import atexit
import json
import os
import shlex
import shutil
import sys
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.settings.types import RerunTrigger

from pilotlab.jobs import BRIEFING, Briefing
from pilotlab.model.errors import PilotlabError
from pilotlab.paths import LIBRARY, REPORT_NOTE, STATE, WATCHED
from pilotlab.plan import bundles
from pilotlab.plan.build import Plan
from pilotlab.plan.job import READY, Job
from pilotlab.plan.schedule import DUE, due_jobs, mark_due, settle_dates
from pilotlab.storage.atomic import write_text

RUN_JOB = shlex.join([sys.executable, "-P", str(LIBRARY / "jobs/__main__.py")])

Wildcards = Mapping[str, str]


def notify(notice: str) -> None:
    logger.warning(f"pilotlab: {notice}")


class Run:
    """What this call of Snakemake has to do, and the inputs that make it do just that."""

    def __init__(self, plan: Plan, workflow: Any) -> None:
        self.plan, self._workflow = plan, workflow
        if workflow.is_main_process:
            os.environ[BRIEFING] = str(STATE / "briefings" / f"{uuid.uuid4().hex}.json")

    @cached_property
    def _forced(self) -> set[str]:
        """Rules and paths. The command line is hidden until the Snakefile has been read."""
        asked = self._workflow.dag_settings
        if asked.forceall:
            return {job.kind for job in self.plan.jobs.values()}
        names = [*asked.forcerun, *(asked.targets if asked.forcetargets else ())]
        return set(map(os.path.relpath, names))

    @cached_property
    def _due(self) -> dict[str, Job]:
        # Stored settings cover what Snakemake's other triggers would.
        self._workflow.dag_settings.rerun_triggers = {RerunTrigger.MTIME}
        due = due_jobs(self.plan.jobs.values(), self._forced, notify)
        mark_due(due.values())
        return due

    @cached_property
    def _bundles(self) -> dict[str, list[Job]]:
        """Someone who asks for a shard by name wants no others."""
        named = set(map(os.path.relpath, self._workflow.dag_settings.targets))
        return bundles.bundled(job for job in self._due.values() if job.output not in named)

    @cached_property
    def _briefing(self) -> Briefing:
        if not self._workflow.is_main_process:
            return Briefing.read()
        briefing = Briefing(bool(self._forced))
        for leader, (_, *others) in self._bundles.items():
            briefing.companions[leader] = [job.order_file() for job in others]
            briefing.leaders.update({job.output: leader for job in others})
        path = Path(os.environ[BRIEFING]).absolute()
        write_text(path, json.dumps(vars(briefing)))
        atexit.register(path.unlink, missing_ok=True)
        return briefing

    def start(self) -> None:
        settle_dates(self.plan.jobs.values())
        if self._forced:
            shutil.rmtree(READY, ignore_errors=True)

    def inputs(self, job: Job) -> list[Any]:
        if job.kind == "report_page" and WATCHED in os.environ:
            logger.warning(REPORT_NOTE + job.output)
        leader = self._briefing.leaders.get(job.output)
        needed = [*job.inputs, leader] if leader else job.inputs
        if not self._workflow.is_main_process:  # a cluster's node, whose jobs have no output yet
            return [] if Path(job.output).exists() else needed
        if job.output in self._due:
            return [*needed, DUE]
        # Snakemake never looks at a job downstream of one that runs, and relies on the run to
        # spread. An ancient input would stop it short of a later job that is due.
        return [] if self._due else [ancient(path) for path in job.inputs]

    def bundle(self, job: Job) -> list[Job]:
        """The jobs whose work this one does."""
        return self._bundles.get(job.output, [job]) if self._workflow.is_main_process else [job]


@dataclass(frozen=True)
class Stage:
    """The jobs whose output has one pattern, as the functions of wildcards that a rule takes."""

    run: Run
    pattern: str

    def _job(self, wildcards: Wildcards) -> Job:
        path, jobs = self.pattern.format(**dict(wildcards.items())), self.run.plan.jobs
        if path not in jobs:
            raise PilotlabError(f"The config does not ask for {path}.")
        return jobs[path]

    def inputs(self, wildcards: Wildcards) -> list[Any]:
        return self.run.inputs(self._job(wildcards))

    def order(self, wildcards: Wildcards) -> str:
        return self._job(wildcards).order_file()

    def threads(self, wildcards: Wildcards) -> int:
        return self._job(wildcards).threads

    def memory_mb(self, wildcards: Wildcards, attempt: int) -> int:
        return bundles.memory_mb(self.run.bundle(self._job(wildcards))) * attempt

    def minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return sum(job.minutes for job in self.run.bundle(self._job(wildcards))) * attempt
