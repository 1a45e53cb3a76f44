"""Learn the plan of `assignment: local`, once for all the shards that follow it."""

from pathlib import Path

from pilotlab.model.case import Case
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.materials import materials_of
from pilotlab.results.stored_plans import write_plan
from pilotlab.simulation.choices import Choices
from pilotlab.simulation.drop_steps import drop_source, learn_plan


def run(job: Job, output: Path) -> None:
    case = Case.from_settings(job.settings)
    with materials_of(job, case) as materials:
        plan = learn_plan(drop_source(Choices(case, materials(case))))
    write_plan(output, plan, job.settings, job.inputs_digest)
