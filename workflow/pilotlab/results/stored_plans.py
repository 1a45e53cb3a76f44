"""A local plan as the workflow stores it."""

from pathlib import Path

from pilotlab.results import netcdf
from pilotlab.simulation.assignment.local import GRID, LocalPlan


def write_plan(path: Path, plan: LocalPlan, settings: netcdf.Settings, inputs_digest: str) -> None:
    variables = {
        "level": netcdf.variable("level", GRID, "a user's standing or exposure, as a logarithm"),
        "cost": netcdf.variable("cell station level code", plan.tables, "expected contamination"),
    }
    attrs = netcdf.provenance("Plan of local assignment", settings) | {"unit_gain": plan.unit}
    netcdf.write(path, variables, attrs | {"inputs_digest": inputs_digest})


def load_plan(path: Path, fingerprint: str) -> LocalPlan:
    with netcdf.opened(path, fingerprint) as file:
        return LocalPlan(file["cost"][...], float(file.unit_gain))
