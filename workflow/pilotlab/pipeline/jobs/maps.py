"""Load a job's gain map."""

from pathlib import Path

from pilotlab.pipeline.job import Job
from pilotlab.results import prepared_maps
from pilotlab.results.stored_scenarios import load_scenario
from pilotlab.simulation.deployment.gain_map import GainMap


def map_of(job: Job) -> GainMap | None:
    """Return a scenario's, the user's as it was understood, or None."""
    if drawn := job.inputs.get("channels"):
        return load_scenario(job.path(drawn[0]))
    return prepared_maps.load(Path(job.gain_map)) if job.gain_map else None
