"""Run one job. A failure goes to the log and the terminal."""

import json
import logging
import os
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from pilotlab.jobs import AFRESH, Order
from pilotlab.model.errors import PilotlabError
from pilotlab.storage.twins import copy_twin


def main(order_file: str, log_file: str) -> int:
    logging.raiseExceptions = False  # a full disk is reported once, by the write that matters
    try:
        logging.basicConfig(
            filename=log_file, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s"
        )
        logging.captureWarnings(True)
        log = logging.getLogger("pilotlab")
        log.setLevel(logging.INFO)
        order, started = json.loads(Path(order_file).read_bytes()), time.perf_counter()
        log.info("Building %s", order["output"])
        kind, output = order["kind"], Path(order["output"])
        may_copy = kind in ("codebook", "simulate") and os.environ.get(AFRESH) != "1"
        if may_copy and (twin := copy_twin(output, order["settings"])):
            log.info("Copied %s, which has the same settings", twin)
        else:
            job = import_module(f"pilotlab.jobs.{kind}")
            job.run(Order(output, order["settings"], order["context"]))
        log.info("Done in %.1f s", time.perf_counter() - started)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        is_explained = isinstance(error, PilotlabError | OSError)
        message = f"pilotlab: {error}" if is_explained else traceback.format_exc()
        logging.getLogger("pilotlab").error(message)
        if logging.getLogger().handlers:
            print(message, file=sys.stderr)
        return 1
    return 0
