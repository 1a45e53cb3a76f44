"""What the rules ask of a config: each job's inputs, settings, resources and command.

Snakemake reruns a job whose `settings` parameter has changed. But it cannot see a result that was
replaced or damaged, and it knows no parameter once .snakemake/ is lost. So every job also has one
small input, the stamp, which is newer than any result. It is `ancient` to those that are current.
"""

import os
import shlex
import sys
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.io import ancient, local
from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod

from pilotlab.config import loading
from pilotlab.config.study import THEORY
from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import LIBRARY, REPORT_NOTE, STATE, WATCHED
from pilotlab.pipeline.graph import JobGraph
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.staleness import Survey, dates_of
from pilotlab.results.atomic import write_text
from pilotlab.results.netcdf import fingerprint

Wildcards = Mapping[str, str]

_STAMP = f"{STATE}/stamp"
_CLOCKS_DIFFER_BY = 60  # seconds, at most, between this machine and a network disk
_SNAKEMAKES_SYNTAX = set("{}<>")
_COSTLY_RULES = ("codebook", "train", "local_plan", "simulate")


def _load_config(workflow: Any, config: Mapping[str, Any]) -> loading.Config:
    if workflow.modifier.is_main_snakefile():
        # The files are read again because Snakemake's loader hides repeated keys.
        return loading.load(workflow.overwrite_configfiles, workflow.config_settings.config)
    host = workflow.modifier.parent_modifier
    return loading.load_for_module(config, is_shared=config == host.globals["config"])


class Pipeline:
    """The jobs of the config. It is made as the Snakefile is read, and only reads the results."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow, self.survey = workflow, Survey()
        self._root = str(workflow.modifier.modify_path("results", "output")).removesuffix("results")
        if entries := os.environ.get("PYTHONPATH"):  # jobs start in the folder of --directory
            anchored = (Path(workflow.workdir_init, e) for e in entries.split(os.pathsep) if e)
            os.environ["PYTHONPATH"] = os.pathsep.join(map(str, anchored))
        try:
            loaded = _load_config(workflow, config)
            self.jobs = JobGraph(loaded, self._root).jobs
            if workflow.is_main_process:  # and not on a cluster's node, which is told what to run
                self._look_at_results([*loaded.map_notices, *loaded.notices])
        except (PilotlabError, OSError) as error:
            sys.exit(f"pilotlab: {error}")
        self._sizes = Counter(output.split("/")[1] for output in self.jobs)

    def _look_at_results(self, notices: list[str]) -> None:
        dates = [dated for job in self.jobs.values() for dated in dates_of(job)]
        for job in self.jobs.values():
            self.survey.examine(job)
        stamp, now = Path(self._root, _STAMP), time.time() + _CLOCKS_DIFFER_BY
        if self.survey.due or not stamp.exists():
            write_text(stamp, str(time.time_ns()))  # Snakemake compares its checksum too
            now = stamp.stat().st_mtime
        if odd := [path for path, date in dates if not 0 < date <= now]:
            raise PilotlabError(
                f"{odd[0]} is dated in the future or in 1970, so Snakemake cannot order the jobs. "
                f"Run this once: find {shlex.quote(f'{self._root}results')} -exec touch {{}} +"
            )
        for notice in (*notices, *self.survey.damage):
            logger.warning(f"pilotlab: {notice}")
        for line in self.survey.explanation():
            logger.info(line)

    def priority(self, wildcards: Wildcards) -> int:
        """The theory and the large studies go first, so that no long job ends the run alone."""
        study = dict(wildcards.items()).get("study", THEORY)
        return len(self.jobs) if study == THEORY else self._sizes[study]

    def jobs_for(self, output: str) -> "Jobs":
        return Jobs(self, output)


@dataclass(frozen=True)
class Jobs:
    """The jobs whose output has one pattern, as the functions of wildcards that a rule takes."""

    pipeline: Pipeline
    output: str

    def _job(self, wildcards: Wildcards) -> Job:
        if (output := self.output.format(**dict(wildcards.items()))) not in self.pipeline.jobs:
            raise PilotlabError(f"The config does not ask for {output}.")
        return self.pipeline.jobs[output]

    def inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        """Return the results that the job reads, the user's own files, and the stamp."""
        job, survey = self._job(wildcards), self.pipeline.survey
        if job.rule == "report_page" and WATCHED in os.environ:
            logger.warning(REPORT_NOTE + job.output)
        asked, results = self.pipeline.workflow.dag_settings, job.inputs
        is_forced = asked and (asked.forcerun or asked.forceall or asked.forcetargets)
        if job.rule in _COSTLY_RULES and job.output in survey.sound and not is_forced:
            # Copying a folder shuffles its dates, which must not cost its simulations.
            results = {name: [*map(ancient, paths)] for name, paths in results.items()}
        # The content of the user's files is among the settings, so their dates mean nothing.
        # Snakemake is not told of one whose name it would take for a wildcard.
        own = [ancient(local(path)) for path in job.own_files if not _SNAKEMAKES_SYNTAX & {*path}]
        stamp = _STAMP if job.output in survey.due else ancient(_STAMP)
        return results | {"own_files": own, "stamp": stamp}

    def settings(self, wildcards: Wildcards) -> str:
        """Return their fingerprint. A shard with more drops or curves than are wanted may stay."""
        job = self._job(wildcards)
        left_out = ("drops", "curves") if job.rule == "simulate" else ()
        return fingerprint({k: v for k, v in job.settings.items() if k not in left_out})

    def command(self, wildcards: Wildcards, threads: int) -> str:
        """As a function of `threads` this is a derived parameter, whose change reruns nothing."""
        workflow, job = self.pipeline.workflow, self._job(wildcards)
        has_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
        python, script = "python" if has_conda else sys.executable, "pipeline/jobs/__main__.py"
        file = "JOB.json" if workflow.dryrun else job.written()
        words = [python, "-P", LIBRARY / script, "--job", file, "--threads", threads]
        return shlex.join(map(str, words))

    def threads(self, wildcards: Wildcards) -> int:
        return self._job(wildcards).threads

    def memory_mb(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).memory_mb * attempt

    def minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).minutes * attempt
