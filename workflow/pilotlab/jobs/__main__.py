"""`python -P __main__.py ORDER LOG [THREADS]`: the process of one job.

It is run by its path and prepares its own environment, so the user's PYTHONPATH stays theirs.
"""

import gc
import os
import sys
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

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from pilotlab.jobs.running import main  # noqa: E402
from pilotlab.paths import STATE, cache_folder  # noqa: E402

del sys.path[0]
os.environ["PILOTLAB_SPARE_CACHE"] = str(STATE.absolute())
os.environ["MPLCONFIGDIR"] = str(cache_folder() / "matplotlib")  # no personal style, and writable

status = main(*sys.argv[1:])
gc.freeze()
sys.exit(status)
