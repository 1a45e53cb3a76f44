"""Learn the plan of `assignment: local`, once for all the jobs that follow it."""

from pathlib import Path

from pilotlab.deployment.layouts import deploy
from pilotlab.jobs import Briefing, Order
from pilotlab.model.network import Network
from pilotlab.planning.contamination import overlaps
from pilotlab.planning.local import learn
from pilotlab.storage import netcdf, prepared_maps
from pilotlab.storage.codebooks import load_codebook
from pilotlab.storage.plans import write_plan
from pilotlab.storage.twins import copy_twin


def run(order: Order) -> None:
    settings, context = order.settings, order.context
    if not Briefing.read().is_forced and copy_twin(order.output, settings):
        return
    codebook = load_codebook(Path(context["codebook"]), netcdf.fingerprint(settings["codebook"]))
    deployment = deploy(Network(**settings["network"]), prepared_maps.named_in(context))
    write_plan(order.output, learn(deployment, overlaps(codebook), settings["users"]), settings)
