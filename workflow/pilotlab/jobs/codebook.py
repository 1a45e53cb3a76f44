"""Build a codebook, or store a user's own."""

from pathlib import Path

from pilotlab.codebooks.arranging import Hints
from pilotlab.codebooks.families import build
from pilotlab.jobs import Briefing, Order
from pilotlab.model.case import CodebookSpec
from pilotlab.model.errors import PilotlabError
from pilotlab.storage import codebook_files, prepared_maps
from pilotlab.storage.codebooks import write_codebook
from pilotlab.storage.twins import copy_twin


def run(order: Order) -> None:
    if not Briefing.read().is_forced and copy_twin(order.output, order.settings):
        return
    spec, hints = CodebookSpec.from_settings(order.settings), dict(order.context)
    if path := hints.pop("path", None):
        arranged = codebook_files.read(Path(path), Hints(spec.cells, spec.pilot_length, **hints))
        if arranged.digest != spec.digest:
            raise PilotlabError(f"{path} changed while the workflow ran. Run it again.")
    write_codebook(
        order.output,
        arranged.codebook if path else build(spec, prepared_maps.named_in(order.context)),
        order.settings,
    )
