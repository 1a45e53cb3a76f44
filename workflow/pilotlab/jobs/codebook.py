"""Build a codebook, or store a user's own."""

from pathlib import Path

from pilotlab.codebooks.families import build
from pilotlab.codebooks.request import Request
from pilotlab.errors import PilotlabError
from pilotlab.jobs import Order
from pilotlab.storage import codebook_files
from pilotlab.storage.codebook_formats import Hints, write_netcdf


def run(order: Order) -> None:
    settings, file = order.settings, order.context
    cells, pilot_length = settings["cells"], settings["pilot_length"]
    if file:
        hints = Hints(cells, pilot_length, file["axes"], file["variable"])
        codebook = codebook_files.read(Path(file["path"]), hints).codebook
        if codebook_files.content_digest(codebook) != settings["digest"]:
            raise PilotlabError(f"{file['path']} changed while the workflow ran. Run it again.")
    else:
        rest = settings["codes"], settings["seed"], settings.get("effort", 1.0)
        codebook = build(settings["name"], Request(cells, pilot_length, *rest))
    write_netcdf(order.output, codebook, settings)
