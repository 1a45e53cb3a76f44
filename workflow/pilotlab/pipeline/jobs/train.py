"""Draw a training set and fit a model, once for all the curves that use it."""

from pathlib import Path

from pilotlab.model.case import Case
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.materials import materials_of
from pilotlab.results.stored_models import write_model
from pilotlab.simulation.training.fits import train


def run(job: Job, output: Path) -> None:
    case = Case.from_settings(job.settings)
    with materials_of(job, case) as materials:
        model = train(job.settings["kind"], case, materials(case))
    write_model(output, model, job.settings, job.inputs_digest)
