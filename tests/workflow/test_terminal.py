"""What `pilotlab run` prints."""

import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from harness import ENVIRONMENT, SMALL, SUMMARY, Project, run, start_interruptible

pytestmark = pytest.mark.slow

COMMAND = [sys.executable, "-m", "pilotlab", "run", "--configfile=mine.yaml"]
CONFIG = SMALL | {"shard_drops": 40, "studies": {"idle": None}}


@pytest.fixture(scope="module")
def on_a_terminal(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("terminal")).configure(CONFIG)
    screen, terminal = pty.openpty()
    sized = ENVIRONMENT | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    with subprocess.Popen(COMMAND, cwd=project.folder, env=sized, stdout=terminal, stderr=terminal):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # at the end
            while True:
                shown += os.read(screen, 10_000)
    return project, shown.decode()


def test_a_terminal_gets_a_bar_the_headline_and_the_path(on_a_terminal):
    project, shown = on_a_terminal
    notice, bar, headline, path = shown.strip().split("\r\n")
    assert "studies.idle is blank" in notice
    assert "100%" in bar
    assert " left" in bar
    assert "has the highest mean rate at K = 2" in headline
    assert path == f"Report: {project / 'results/report.html'}"
    (log,) = project.folder.glob(".snakemake/log/*.pilotlab.log")
    assert "rule simulate" in log.read_text()


def test_off_a_terminal_it_prints_a_few_lines(on_a_terminal, tmp_path):
    folder = on_a_terminal[0].copy_to(tmp_path / "copy").folder
    lines = run(COMMAND, folder).splitlines()
    assert (len(lines), lines[1]) == (4, "Nothing to be done: the results are current.")
    # The report is now out of date, so its headline must not be shown.
    lines = run([*COMMAND, SUMMARY, "--config", "drops=30"], folder).splitlines()
    assert lines[1:] == ["Running 1 job.", "Done."]
    assert "rule summary" in run([*COMMAND, SUMMARY, "--snakemake-output"], folder)
    assert "rule simulate" in run([*COMMAND, "-n", "--config", "seed=2"], folder)


def test_a_failed_job_shows_its_own_error(tmp_path):
    entry = {"scheme": "mine", "codebooks": "mub"}
    Project(tmp_path).configure(scheme_files={"mine": "mine.py"}, compare=entry)
    (tmp_path / "mine.py").write_text("def mine(own):\n    return own[99]\n")
    output = run(COMMAND, tmp_path, succeeds=False)
    assert output.count("The scheme mine raised IndexError at mine.py, line 2") == 1
    assert len(output.splitlines()) <= 4
    output = run([*COMMAND, "--config", "users=9"], tmp_path, succeeds=False)
    assert output.count("users = 9 is above") == 1


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill-9"])
def test_snakemake_does_not_outlive_it(blow, tmp_path):
    Project(tmp_path).configure(drops=2000)
    with start_interruptible(COMMAND, tmp_path) as process:
        try:
            assert b"Running" in process.stdout.readline()
            (snakemake,) = psutil.Process(process.pid).children()
            process.send_signal(blow)
            assert process.wait(60)
            time.sleep(0.5)
            assert not snakemake.is_running() or snakemake.status() == psutil.STATUS_ZOMBIE
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
