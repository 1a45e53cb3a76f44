"""Run one job. A failure goes to the log and the terminal."""

import logging
import shutil
import sys
import time
import traceback
from importlib import import_module

from pilotlab.jobs import Order
from pilotlab.model.errors import PilotlabError


def main(order_file: str, log_file: str, threads: str = "1") -> int:
    logging.raiseExceptions = False  # a full disk is reported once, by the write that matters
    try:
        logging.basicConfig(
            filename=log_file, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s"
        )
        logging.captureWarnings(True)
        log = logging.getLogger("pilotlab")
        log.setLevel(logging.INFO)
        order, started = Order.read(order_file, int(threads)), time.perf_counter()
        log.info("Building %s", order.output)
        if order.ready.exists():
            shutil.move(order.ready, order.output)
            log.info("Computed beside another curve, whose job has the log")
        else:
            import_module(f"pilotlab.jobs.{order.kind}").run(order)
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
