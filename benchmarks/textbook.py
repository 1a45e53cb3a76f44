"""What one more drop of the textbook's example costs, through the workflow. Linux only.

python benchmarks/textbook.py
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

FEW, MANY = 6, 18


def product_seconds() -> float:
    matrix = np.random.default_rng(1).random((2000, 4000)).view(complex)
    with threadpool_limits(1):
        started = time.process_time()
        for _ in range(3):
            matrix @ matrix
    return (time.process_time() - started) / 3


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
    print(
        f"A drop, all ten curves: {drop:.2f} s, or {drop / product:.2f} products of {product:.2f} s"
    )
    print(f"The largest process: {peak:.0f} MB")
