"""The cost of gain maps. Linux only.

python benchmarks/maps.py
"""

import tempfile
import time
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import median_ratio, peak_megabytes

import pilotlab
from pilotlab.config import loading
from pilotlab.model.locations import ROOT
from pilotlab.pipeline.graph import JobGraph

CITY = {
    "gain_map": {
        "path": ROOT / "config/examples/munich_path_gain.npy",
        "unit": "linear",
        "axes": "station,y,x",
    },
    "min_gain_db": -125,
    "uplink_snr_db": 118,
    "downlink_snr_db": 118,
}


def drop_cost() -> None:
    print("A drop on the city's map, over one on hexagons")
    for codebook, scheme in (("mub", "nulling_zf"), ("orthogonal", "local_zf")):
        for users in (1, 3, 7):
            call = partial(pilotlab.simulate, codebook, scheme, users, drops=3000)
            ratio = median_ratio(7, partial(call, network=CITY), call)
            print(f"  {scheme}, K = {users}: {ratio:.2f}×")


def write_large_map() -> None:
    rng = np.random.default_rng(1)
    x, y = np.indices((1000, 1000)).reshape(2, -1)
    distances = np.abs((x + 1j * y)[:, None] - 1000 * rng.random((19, 2)) @ [1, 1j]) + 10
    levels = (-35 * np.log10(distances) - 30 + rng.normal(0, 8, distances.shape)).round(2)
    np.save("large.npy", levels.T)
    header = ",".join(["x", "y", *(f"site{j}" for j in range(19))])
    np.savetxt("large.csv", np.c_[x, y, levels], "%g", ",", header=header, comments="")


def large_map(path: str) -> None:
    config = {
        "run": "paper",
        "users": 3,
        "network": {"gain_map": path, "uplink_snr_db": 118, "downlink_snr_db": 118},
        "compare": {"scheme": "nulling_zf", "codebooks": "planned"},
    }
    seconds = []
    for _ in range(2):
        started = time.perf_counter()
        jobs = JobGraph(loading.load(arguments=config)).jobs.values()
        seconds.append(time.perf_counter() - started)
    print(f"19 stations and a million points, as {path}: parsed in {seconds[0]:.1f} s,", end=" ")
    print(f"found again in {seconds[1]:.1f} s")
    print("  peak MB:", ", ".join(f"{job.rule} {peak_megabytes(job):.0f}" for job in jobs))


if __name__ == "__main__":
    with threadpool_limits(1):
        drop_cost()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("results").mkdir()
        write_large_map()
        large_map("large.npy")
        large_map("large.csv")
