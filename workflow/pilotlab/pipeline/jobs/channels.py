"""Have Sionna draw a scenario's channels, once for all the jobs of a study."""

from pathlib import Path

from pilotlab.model.network import Network
from pilotlab.pipeline.job import Job
from pilotlab.results.stored_scenarios import write_scenario
from pilotlab.simulation.scenarios.tr38901 import draw_scenario, sionna_version


def run(job: Job, output: Path) -> None:
    gain_map = draw_scenario(Network(**job.settings["network"]), job.settings["seed"])
    write_scenario(output, gain_map, job.settings, f"Sionna {sionna_version()}")
