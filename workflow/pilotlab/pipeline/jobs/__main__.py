"""The process of one job. It is run by its path, so the user's PYTHONPATH stays theirs."""

import argparse
import gc
import logging
import os
import sys
import time
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

# Threaded BLAS is slower on small matrices, and Snakemake already fills the cores.
for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
    os.environ[f"{library}_THREADS"] = "1"
os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"  # it fails on some network disks
os.environ["MPLBACKEND"] = "agg"  # Jupyter leaves one that only it has
sys.dont_write_bytecode = False  # or each job would compile the library's source again

# Imports make a million objects that stay. Scanning them, as they load and again at exit, would
# take a third of a short job's time.
gc.set_threshold(500_000)

# The package is loaded by its path. Its parent may be another environment's site-packages, which
# must not come before those of a job's conda environment.
package = spec_from_file_location("pilotlab", Path(__file__).resolve().parents[2] / "__init__.py")
assert package and package.loader
sys.modules["pilotlab"] = module_from_spec(package)
package.loader.exec_module(sys.modules["pilotlab"])

from pilotlab.model.errors import describe_failure  # noqa: E402
from pilotlab.model.locations import STATE, cache_folder  # noqa: E402
from pilotlab.pipeline.job import Job  # noqa: E402

os.environ["PILOTLAB_SPARE_CACHE"] = str(STATE.absolute())
os.environ["MPLCONFIGDIR"] = str(cache_folder() / "matplotlib")  # no personal style, and writable


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--job", "--output", "--log"):
        parser.add_argument(flag, type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    arguments, log = parser.parse_args(), logging.getLogger("pilotlab")
    logging.raiseExceptions = False  # a full disk is reported once, by the write that matters
    try:
        logging.basicConfig(
            filename=arguments.log, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s"
        )
        logging.captureWarnings(True)
        log.setLevel(logging.INFO)
        job, started = Job.read(arguments.job), time.perf_counter()
        job.threads = arguments.threads
        log.info("Building %s", arguments.output)
        import_module(f"pilotlab.pipeline.jobs.{job.rule}").run(job, arguments.output)
        log.info("Done in %.1f s", time.perf_counter() - started)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        log.error(describe_failure(error))
        if logging.getLogger().handlers:
            print(describe_failure(error), file=sys.stderr)
        return 1
    return 0


status = main()
gc.freeze()
sys.exit(status)
