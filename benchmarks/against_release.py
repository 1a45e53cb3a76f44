"""Time the workflow beside an earlier commit's, in turns, on 2 cores and with kernels compiled.

python benchmarks/against_release.py COMMIT [ROUNDS OF THE DEFAULT RUN]
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import take_turns

from pilotlab.model.locations import ROOT


def run(checkout: Path, *config: str) -> None:
    """In an empty folder. Each Snakefile uses the library that lies beside it."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "snakemake", "-s", checkout / "Snakefile", "--cores", "2"]
        subprocess.run([*command, "--config", *config], cwd=folder, capture_output=True, check=True)


if __name__ == "__main__":
    commit, rounds = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 2
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        checkouts = ROOT, Path(earlier)
        for checkout in checkouts:
            run(checkout, "run=improved", "users=3", "drops=2")  # compiles the kernels
        for title, config, count in (("paper", "run=paper", 3), ("default", "seed=1", rounds)):
            if count:
                seconds = take_turns(count, *(partial(run, c, config) for c in checkouts))
                now, before = np.median(seconds, axis=0)
                ratio = np.median(seconds[:, 0] / seconds[:, 1])
                print(f"{title}: {now:.0f} s against {before:.0f} s, or {ratio:.2f}×", flush=True)
