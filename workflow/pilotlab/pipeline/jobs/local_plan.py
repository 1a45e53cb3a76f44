"""Learn the plan of `assignment: local`, once for all the shards that follow it."""

from pathlib import Path

from pilotlab.codebooks.sources import code_source
from pilotlab.model.case import Case
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.maps import map_of
from pilotlab.pipeline.jobs.own_functions import loaded
from pilotlab.results.stored_codebooks import load_codebook
from pilotlab.results.stored_plans import write_plan
from pilotlab.simulation.choices import Choices
from pilotlab.simulation.drop_steps import drop_source, learn_plan
from pilotlab.simulation.parts import Materials


def run(job: Job, output: Path) -> None:
    case, codebook = (
        Case.from_settings(job.settings),
        load_codebook(*job.locate(job.context["codebook"])),
    )
    with loaded(job, case) as functions:
        plan = learn_plan(
            drop_source(
                Choices(case, Materials(code_source(case, codebook), map_of(job), functions))
            )
        )
    write_plan(output, plan, job.settings, job.inputs_digest)
