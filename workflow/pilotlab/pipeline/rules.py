"""What the Snakefile asks for: the config, each job's inputs and resources, and the commands."""

import os
import shlex
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient, local
from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod

from pilotlab.config import loading
from pilotlab.config.study import THEORY
from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import LIBRARY, REPORT_NOTE, WATCHED
from pilotlab.pipeline import locks, scheduling
from pilotlab.pipeline.job import Job, settings_file
from pilotlab.pipeline.settings_files import files_of, write_inputs
from pilotlab.pipeline.staleness import Survey, explanation

Wildcards = Mapping[str, str]

_SNAKEMAKES_SYNTAX = set("{}<>")
_NO_TOUCH = (
    "pilotlab: --touch cannot make results current, since the settings stored in them decide that "
    "and their dates do not. Run the workflow, or put the config back as it was."
)


def _load_config(workflow: Any, config: Mapping[str, Any]) -> loading.Config:
    if workflow.modifier.is_main_snakefile():
        # The files are read again because Snakemake's loader hides repeated keys.
        return loading.load(workflow.overwrite_configfiles, workflow.config_settings.config)
    host = workflow.modifier.parent_modifier
    return loading.load_for_module(config, is_shared=config == host.globals["config"])


class Pipeline:
    """Made as the Snakefile is read. A cluster's node reads its jobs from their settings files."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._found = workflow, Survey()
        self._in_dag: dict[str, Job] = {}
        self._root = str(workflow.modifier.modify_path("results", "output")).removesuffix("results")
        if entries := os.environ.get("PYTHONPATH"):  # jobs start in the folder of --directory
            anchored = (Path(workflow.workdir_init, e) for e in entries.split(os.pathsep) if e)
            os.environ["PYTHONPATH"] = os.pathsep.join(map(str, anchored))
        try:
            if workflow.is_main_process:
                self._prepare(_load_config(workflow, config))
        except (PilotlabError, OSError) as error:
            sys.exit(f"pilotlab: {error}")

    def _prepare(self, config: loading.Config) -> None:
        if "--unlock" in sys.argv:
            locks.forget_other_runs()
        self._claim = locks.Claim()
        self._found = found = write_inputs(config, self._root, self._claim.take_turn())
        self._claim.hold(files_of(found.jobs.values()))
        busy = ["Another run holds some of these results, so they are taken as they are."]
        notices = [*config.map_notices, *config.notices, *found.damage]
        for notice in notices + busy * bool(found.contested):
            logger.warning(f"pilotlab: {notice}")
        for line in explanation(found):
            logger.info(line)
        scheduling.hide_a_solver_that_cannot_run()

    def job(self, output: str) -> Job:
        if not self._workflow.is_main_process:
            return Job.read(Path(self._root + settings_file(output)))
        if self._workflow.touch and self._found.reasons:
            sys.exit(_NO_TOUCH)
        if output not in self._found.jobs:
            raise PilotlabError(f"The config does not ask for {output}.")
        runs_jobs = self._workflow.execution_settings is not None and not self._workflow.dryrun
        if runs_jobs and output in self._found.contested:
            sys.exit(
                f"pilotlab: Another run is using {self._root}{output}, so this one did nothing. "
                + locks.HOW_TO_GO_ON
            )
        if output.endswith(".html") and WATCHED in os.environ:
            logger.warning(REPORT_NOTE + output)
        return self._in_dag.setdefault(output, self._found.jobs[output])

    def on_start(self) -> None:
        """Once the DAG is built, leave the config's other jobs to other runs."""
        may_grow = any(rule.is_checkpoint for rule in self._workflow.rules)
        jobs = self._found.jobs if may_grow else self._in_dag
        self._claim.hold(files_of(jobs.values()), started=True)
        scheduling.lift_default_rate_limit(self._workflow)

    @cached_property
    def _jobs_by_study(self) -> Counter[str]:
        return Counter(output.split("/")[1] for output in self._found.jobs)

    def priority(self, wildcards: Wildcards) -> int:
        """The theory and the large studies go first. Their last jobs are long, and would otherwise
        end the run on one core."""
        study = dict(wildcards.items()).get("study", THEORY)
        return len(self._found.jobs) if study == THEORY else self._jobs_by_study[study]

    def top_priority(self, wildcards: Wildcards) -> int:
        """For a job of an instant, whose result should not wait behind long ones."""
        return len(self._found.jobs) + 1

    def rule_for(self, output: str) -> "Rule":
        return Rule(self, output)

    def _python(self, *arguments: str | Path) -> str:
        has_conda = DeploymentMethod.CONDA in self._workflow.deployment_settings.deployment_method
        return shlex.join(["python" if has_conda else sys.executable, *map(str, arguments)])

    # As functions of `threads`, these two count as derived parameters. So Snakemake does not take
    # another path to Python for a change of settings.
    def command(self, wildcards: Wildcards, threads: int) -> str:
        return self._python("-P", LIBRARY / "pipeline/jobs/__main__.py")

    def link_command(self, wildcards: Wildcards, threads: int) -> str:
        return self._python("-P", "-S", LIBRARY / "pipeline/jobs/link_shard.py")


@dataclass(frozen=True)
class Rule:
    """The jobs whose output has one pattern, as the functions of wildcards that a rule takes."""

    pipeline: Pipeline
    output: str

    @property
    def settings(self) -> str:
        return settings_file(self.output)

    def _job(self, wildcards: Wildcards) -> Job:
        return self.pipeline.job(self.output.format(**dict(wildcards.items())))

    def results(self, name: str) -> Callable[[Wildcards], list[str]]:
        """The job's inputs of this name, which other jobs make."""
        return lambda wildcards: self._job(wildcards).inputs.get(name, [])

    # A digest of their content is among the job's settings, so the dates of these mean nothing.
    def own_files(self, wildcards: Wildcards) -> list[Any]:
        # Snakemake has no escape for its wildcards and path variables, so it is not told of a file
        # whose name looks like one.
        paths = self._job(wildcards).own_files
        return [ancient(local(path)) for path in paths if not _SNAKEMAKES_SYNTAX & set(path)]

    def gain_map(self, wildcards: Wildcards) -> list[Any]:
        return [ancient(path) for path in filter(None, [self._job(wildcards).gain_map])]

    def threads(self, wildcards: Wildcards) -> int:
        return self._job(wildcards).threads

    def memory_mb(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).memory_mb * attempt

    def minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return self._job(wildcards).minutes * attempt
