"""Simulate one shard of drops."""

import logging
import time
from pathlib import Path

from pilotlab.config.network import Network
from pilotlab.engine import drops
from pilotlab.engine.schemes import SCHEMES, Options
from pilotlab.jobs import Order
from pilotlab.storage import netcdf, scheme_files
from pilotlab.storage.codebook_formats import load_netcdf
from pilotlab.storage.drops import describe

_SECONDS_BETWEEN_LOG_LINES = 10


def run(order: Order) -> None:
    settings, name = order.settings, order.settings["scheme"]
    if path := order.context.get("scheme_file"):
        scheme = scheme_files.load(name, Path(path), **settings["scheme_file"])
    else:
        scheme = SCHEMES[name]
    case = drops.Case(
        load_netcdf(Path(order.context["codebook"]), netcdf.fingerprint(settings["codebook"])),
        settings["users"],
        settings["seed"],
        Network.model_construct(**settings["network"]),  # the plan has validated it
        scheme,
        Options(**settings["options"]),
        settings["sampler"],
    )
    start, stop = settings["drops"]
    done, logged = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, logged
        done += count
        if time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES or done == stop - start:
            logging.getLogger(__name__).info("%d of %d drops", done, stop - start)
            logged = time.monotonic()

    netcdf.write(order.output, *describe(drops.run(case, start, stop, advance), start, settings))
