"""How the benchmarks measure. The two sides of a ratio take turns, so that noise hits both."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

from pilotlab.pipeline.job import Job
from pilotlab.pipeline.rules import RUN_JOB

# A process inherits its parent's peak memory, so a small one stands between.
_PRINT_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def take_turns(rounds: int, *contestants: Callable[[], object]) -> np.ndarray:
    """Seconds, as (round, contestant)."""

    def seconds(call: Callable[[], object]) -> float:
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    return np.array([[seconds(call) for call in contestants] for _ in range(rounds)])


def median_ratio(rounds: int, call: Callable[[], object], base: Callable[[], object]) -> float:
    return float(np.median(np.divide(*take_turns(rounds, call, base).T)))


def peak_megabytes(job: Job) -> float:
    command = [*shlex.split(RUN_JOB), job.order_file(), os.devnull]
    return int(subprocess.check_output([sys.executable, "-c", _PRINT_PEAK, *command])) * 1024 / 1e6
