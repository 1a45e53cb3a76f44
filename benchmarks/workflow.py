"""The workflow's time from nothing, and its jobs' memory at a million drops. Linux only.

python benchmarks/workflow.py
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path

import numpy as np
from timing import command_of, peak_megabytes

from pilotlab.config import loading
from pilotlab.pipeline.graph import JobGraph
from pilotlab.results import netcdf

MILLION = {
    "run": "paper",
    "drops": 1_000_000,
    "shard_drops": 100_000,
    "users": 7,
    "compare": {"scheme": "nulling_zf", "codebooks": "mub"},
}


def timed_run(title: str, kernels: str, *arguments: str) -> None:
    """In an empty folder, with the compiled kernels kept in the folder `kernels`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pilotlab", "run", "--cores", "2", *arguments]
        environment = os.environ | {"NUMBA_CACHE_DIR": kernels}
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        seconds = time.perf_counter() - started
        megabytes = Path(folder, "results/report.html").stat().st_size / 1e6
    print(f"{title}, on 2 cores: {seconds:.0f} s; the page is {megabytes:.1f} MB")


def million_drops() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder), ThreadPoolExecutor(2) as pool:
        Path("results").mkdir()
        jobs = JobGraph(loading.load(arguments=MILLION)).jobs.values()
        for rule in ("codebook", "simulate", "summary"):
            peak = max(pool.map(peak_megabytes, [job for job in jobs if job.rule == rule]))
            print(
                f"1,000,000 drops at K = 7, in shards of 100,000: a {rule} job takes {peak:.0f} MB"
            )
        rates = []
        for path in Path("results/paper/drops").rglob("*.nc"):
            with netcdf.opened(path) as file:
                rates.append(file["rate"][...])
        (row,) = csv.DictReader(Path("results/paper/summary.csv").read_text().splitlines())
    exact = np.percentile(np.concatenate(rates), [5, 50, 95])
    error = np.abs([float(row[name]) for name in ("p05", "p50", "p95")] / exact - 1).max()
    print(f"Its percentiles are within {error:.4%} of exact")


def start_of_a_job() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        jobs = JobGraph(loading.load(arguments=MILLION | {"drops": 2})).jobs.values()
        codebook, simulate, *_ = map(command_of, jobs)
        subprocess.run(codebook, check=True)
        seconds = []
        for command in [simulate, [sys.executable, "-c", "import netCDF4, numba"]] * 9:
            started = time.perf_counter()
            subprocess.run(command, check=True)
            seconds.append(time.perf_counter() - started)
    job, imports = np.median(np.reshape(seconds, (-1, 2)), axis=0)
    print(f"A job of two drops takes {job:.2f} s, and importing netCDF4 and Numba {imports:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        timed_run("The study `paper` from nothing", f"{cache}/a", "--config", "run=paper")
        timed_run("The same with the kernels compiled", f"{cache}/a", "--config", "run=paper")
        timed_run("The default run from nothing", f"{cache}/b")
    million_drops()
    start_of_a_job()
