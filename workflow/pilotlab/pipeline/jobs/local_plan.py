"""Learn the plan of `assignment: local`, once for all the shards that follow it."""

from pathlib import Path

from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.maps import map_of
from pilotlab.pipeline.jobs.own_functions import loaded
from pilotlab.results.stored_codebooks import load_codebook
from pilotlab.results.stored_plans import write_plan
from pilotlab.simulation.assignment.local import learn
from pilotlab.simulation.prepared import prepare


def run(job: Job, output: Path) -> None:
    gain_map = map_of(job)
    codebook = load_codebook(*job.locate(job.context["codebook"]))
    # A plan's settings are those of a case, as far as they decide its users and their powers.
    unread = {"scheme": NO_SCHEME, "sampler": "antennas", "options": {}}
    case = Case.from_settings(unread | job.settings)
    with loaded(job, case) as function_of:
        prepared = prepare(case, codebook, gain_map, function_of)
        plan = learn(prepared.user_source, prepared.overlaps, case.users)
    write_plan(output, plan, job.settings, job.inputs_digest)
