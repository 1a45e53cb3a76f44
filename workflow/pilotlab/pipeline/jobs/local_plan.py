"""Learn the plan of `assignment: local`, once for all the shards that follow it."""

from pathlib import Path

from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.pipeline.job import Job
from pilotlab.results import prepared_maps
from pilotlab.results.stored_codebooks import load_codebook
from pilotlab.results.stored_plans import write_plan
from pilotlab.simulation.assignment.contamination import overlaps
from pilotlab.simulation.assignment.local import learn
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.power.uplink import under_control


def run(job: Job, output: Path) -> None:
    settings, gain_map = job.settings, prepared_maps.load_if_any(job.root, job.gain_map)
    codebook = load_codebook(*job.locate(job.context["codebook"]))
    deployment = deploy(Network(**settings["network"]), gain_map)
    source = under_control(deployment, settings["users"], Options(**settings.get("options", {})))
    plan = learn(source, overlaps(codebook), settings["users"])
    write_plan(output, plan, settings, job.inputs_digest)
