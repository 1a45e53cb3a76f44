"""Simulate one shard of drops."""

import logging
import time
from pathlib import Path

from pilotlab.engine import drops
from pilotlab.jobs import Order
from pilotlab.model.case import Case
from pilotlab.storage import netcdf, scheme_files
from pilotlab.storage.codebooks import load_codebook
from pilotlab.storage.drops import describe

_SECONDS_BETWEEN_LOG_LINES = 10


def run(order: Order) -> None:
    settings, context = order.settings, order.context
    case, own_scheme = Case.from_settings(settings), None
    if case.scheme_file:
        own_scheme = scheme_files.load(case.scheme, Path(context["scheme_file"]), case.scheme_file)
    codebook = load_codebook(Path(context["codebook"]), netcdf.fingerprint(settings["codebook"]))
    setup = drops.Setup(case, codebook, own_scheme)
    start, stop = settings["drops"]
    done, logged = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, logged
        done += count
        if time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES or done == stop - start:
            logging.getLogger(__name__).info("%d of %d drops", done, stop - start)
            logged = time.monotonic()

    netcdf.write(order.output, *describe(drops.run(setup, start, stop, advance), start, settings))
