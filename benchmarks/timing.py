"""How the benchmarks measure. The two sides of a ratio take turns, so that noise hits both."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from pilotlab.model.locations import LIBRARY
from pilotlab.pipeline.job import Job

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


def large_product() -> Callable[[], object]:
    """Return a unit of work: the product of two 2000×2000 complex matrices."""
    matrix = np.random.default_rng(1).random((2000, 4000)).view(complex)
    return lambda: matrix @ matrix


def peak_of(command: Sequence[str | Path]) -> float:
    """A command's peak memory, in MB."""
    printed = subprocess.check_output([sys.executable, "-c", _PRINT_PEAK, *command])
    return int(printed.split()[-1]) * 1024 / 1e6


def command_of(job: Job) -> list[str | Path]:
    """Return what the job's rule runs."""
    command = [sys.executable, "-P", LIBRARY / "pipeline/jobs/__main__.py", "--job", job.written()]
    return [*command, "--output", job.output, "--log", os.devnull]


def peak_megabytes(job: Job) -> float:
    return peak_of(command_of(job))
