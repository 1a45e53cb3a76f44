"""The CPU time of a dry run in an empty folder, split between pilotlab and Snakemake.

python benchmarks/dry_run.py [SIMULATIONS ...]
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

import snakemake.cli

from pilotlab.model.locations import ROOT
from pilotlab.pipeline.rules import Jobs, Pipeline

USERS, SHARDS = [1, 2, 3, 4, 5], 4


def config(simulations: int) -> dict[str, Any]:
    """One curve, at as many values of the noise as give that many shards."""
    noises = [1e-3 * (1 + step) for step in range(simulations // (len(USERS) * SHARDS))]
    return {
        "run": "paper",
        "users": USERS,
        "drops": 5000 * SHARDS,
        "shard_drops": 5000,
        "compare": {"scheme": "nulling_zf", "codebooks": "mub"},
        "sweep": {"uplink_noise": noises},
    }


def dry_run(simulations: int, folder: str) -> tuple[float, float]:
    """Seconds in pilotlab's entry points, and in the rest. Imports count for neither."""
    ours = 0.0

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal ours
            started = time.process_time()
            result = function(*arguments)
            ours += time.process_time() - started
            return result

        return call

    for owner, name in ((Pipeline, "__init__"), (Jobs, "inputs"), (Jobs, "settings")):
        setattr(owner, name, timed(getattr(owner, name)))
    os.chdir(folder)
    Path("mine.yaml").write_text(json.dumps(config(simulations)))
    with Path("output").open("w") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    started = time.process_time()
    with suppress(SystemExit):
        snakemake.cli.main(["-s", str(ROOT / "Snakefile"), "--configfile", "mine.yaml", "-n"])
    return ours, time.process_time() - started - ours


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or (200, 2_000, 20_000)):
        with tempfile.TemporaryDirectory() as folder:
            with ProcessPoolExecutor(1) as fresh_process:
                ours, theirs = fresh_process.submit(dry_run, count, folder).result()
            printed = Path(folder, "output").read_text()
        if printed.count("rule simulate:") != count:
            sys.exit(f"The dry run did not list {count} shards:\n{printed[-2000:]}")
        print(f"{count} simulations: pilotlab {ours:.1f} s, Snakemake {theirs:.1f} s", flush=True)
