"""Two runs in one folder: one wins whole, and the other is refused by Snakemake's lock."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pandas as pd
import pytest

import pilotlab
from harness import SMALL, Project, run, start_interruptible
from pilotlab.cli.killed_runs import was_killed

pytestmark = pytest.mark.slow

TABLE = "results/paper/summary.csv"
CONFIG = SMALL | {"compare": SMALL["compare"][1:]}
WAITING = """
import time
from pathlib import Path

def mine(received, own_pilots):
    Path("started").touch()
    while not Path("go").exists():
        time.sleep(0.1)
    return received.conj().T @ own_pilots
"""
backends = pytest.mark.parametrize("backend", [[], ["--persistence-backend", "db"]], ids=str)


def command(*arguments):
    return [sys.executable, "-m", "pilotlab", "run", *arguments, "--configfile", "mine.yaml"]


def mean_of(drops, scheme="local_zf"):
    data = pilotlab.simulate("orthogonal", scheme, 2, drops=drops, network=SMALL["network"])
    return pytest.approx(float(data.rate.mean()))


@contextmanager
def a_run_in_its_first_simulation(folder, *arguments):
    slow = {"compare": {"scheme": "mine", "codebooks": "orthogonal"}}
    Project(folder).configure(
        CONFIG, run=["paper", "other"], scheme_files={"mine": "mine.py"},
        studies={"paper": slow, "other": {"users": 2}},
    )  # fmt: skip
    (folder / "mine.py").write_text(WAITING)
    with start_interruptible(command(TABLE, *arguments), folder) as process:
        try:
            while not (folder / "started").exists():
                assert process.poll() is None
                time.sleep(0.1)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_of_two_runs_that_start_together_the_last_to_succeed_owns_the_table(tmp_path):
    Project(tmp_path).configure(CONFIG)
    runs, ended = {}, []
    for drops in (5, 15):
        runs[drops] = start_interruptible(
            command(TABLE, "--config", f"drops={drops}"), tmp_path,
            stderr=subprocess.STDOUT, text=True,
        )  # fmt: skip
        time.sleep(0.4)
    while len(ended) < 2:
        ended += [d for d, process in runs.items() if d not in ended and process.poll() is not None]
        time.sleep(0.05)
    said = {drops: process.communicate()[0] for drops, process in runs.items()}
    winners = [drops for drops in ended if runs[drops].returncode == 0]
    assert winners, said
    assert pd.read_csv(tmp_path / TABLE)["mean"].item() == mean_of(winners[-1])
    assert all("cannot be locked" in said[drops] for drops in runs.keys() - winners), said


def test_a_run_may_share_the_folder_but_no_result(tmp_path):
    with a_run_in_its_first_simulation(tmp_path) as first:
        said = run(command(TABLE, "--config", "drops=5"), tmp_path, succeeds=False)
        assert "cannot be locked" in said
        assert "rule simulate" in run(command("-n", "--config", "seed=2"), tmp_path)
        assert "Done." in run(command("results/other/summary.csv"), tmp_path)
        (tmp_path / "go").touch()
        assert first.wait(120) == 0
    assert pd.read_csv(tmp_path / TABLE)["mean"].item() == mean_of(40, "mr")
    assert pd.read_csv(tmp_path / "results/other/summary.csv")["mean"].item() == mean_of(40)
    assert not list(tmp_path.glob(".snakemake/pilotlab/running-*"))


@backends
def test_a_killed_runs_lock_is_cleared(backend, tmp_path):
    with a_run_in_its_first_simulation(tmp_path, *backend):
        assert not was_killed(tmp_path)
    (tmp_path / "go").touch()
    assert "Cleared the lock" in run(command(TABLE, *backend), tmp_path)
    assert pd.read_csv(tmp_path / TABLE)["mean"].item() == mean_of(40, "mr")
