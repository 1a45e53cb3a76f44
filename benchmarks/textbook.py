"""What a drop of the textbook's example costs, in memory and through the workflow. Linux only.

PYTHONPATH=tests python benchmarks/textbook.py
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import large_product, take_turns

import pilotlab
from textbook_data import EXAMPLE

FEW, MANY = 6, 18


def product_seconds() -> float:
    product = large_product()
    with threadpool_limits(1):
        started = time.process_time()
        for _ in range(3):
            product()
    return (time.process_time() - started) / 3


def in_memory() -> None:
    matrix = np.random.default_rng(1).random((2000, 4000)).view(complex)
    keys = {key: EXAMPLE[key] for key in ("compare", "users", "realisations", "network")}
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        drops = partial(pilotlab.compare, drops=2, cores=1, **keys)
        seconds = take_turns(12, drops, lambda: matrix @ matrix)[1:] / [2, 1]
    low, middle, high = np.percentile(np.divide(*seconds.T), [25, 50, 75])
    print(f"A drop in memory: {middle:.2f} products, with quartiles of {low:.2f} and {high:.2f}")


def run(drops: int) -> tuple[float, float]:
    """The CPU seconds of all processes, and the peak MB of the largest."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pilotlab", "run", "results/textbook/summary.nc", "-c1"]
        command += ["--configfile", "textbook.yaml", "--config", f"drops={drops}"]
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The workflow failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


if __name__ == "__main__":
    run(2)  # compiles the kernels
    before, (few, _), between, (many, peak) = (
        product_seconds(),
        run(FEW),
        product_seconds(),
        run(MANY),
    )
    product, drop = np.mean([before, between, product_seconds()]), (many - few) / (MANY - FEW)
    print(f"With its jobs: {drop:.2f} s, or {drop / product:.2f} products of {product:.2f} s")
    print(f"The largest process: {peak:.0f} MB")
    in_memory()  # last, since a process inherits its parent's peak memory
