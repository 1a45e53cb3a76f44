"""After any fault, finished work is kept and the recovery gives the numbers of a clean run."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from harness import SMALL, SUMMARY, Project, run, start_interruptible
from pilotlab.cli import killed_runs

pytestmark = pytest.mark.slow

CONFIG = SMALL | {"drops": 2000, "shard_drops": 2000, "users": [1, 3]}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("clean")).configure(CONFIG)
    project.run(SUMMARY)
    return project


def assert_recovers(project, clean, finished, *arguments):
    dates = {path: path.stat().st_mtime_ns for path in finished}
    output = project.run(SUMMARY, *arguments)
    assert dates
    assert {path: path.stat().st_mtime_ns for path in finished} == dates
    assert project.rates() == clean.rates()
    table = "results/paper/summary.csv"
    assert (project / table).read_text() == (clean / table).read_text()
    assert not list(project.folder.rglob("*.partial"))
    return output


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill-9"])
def test_an_interrupted_run_recovers(blow, clean, tmp_path):
    project = Project(tmp_path).configure(CONFIG)
    one_core = project.command(SUMMARY, "--cores", "1")
    with start_interruptible(one_core, tmp_path, stderr=subprocess.STDOUT, text=True) as process:
        started = (line for line in process.stdout if "rule simulate:" in line)
        assert any(project.shards() for _ in started)
        finished = project.shards()
        time.sleep(0.2)
        os.killpg(process.pid, blow)
        process.communicate()
    assert not (project / SUMMARY).exists()
    if blow == signal.SIGKILL:
        project.run("--unlock")
    assert_recovers(project, clean, finished, "--rerun-incomplete")


def test_a_write_that_fails_is_explained_and_recovers(clean, tmp_path):
    """A limit on file size stands for a full disk: the larger shards do not fit."""
    sizes = sorted(path.stat().st_size for path in clean.shards())
    limit = (sizes[0] + sizes[-1]) // 2
    project = Project(tmp_path).configure(CONFIG)
    output = project.run(
        SUMMARY, "--keep-going", succeeds=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )  # fmt: skip
    assert "K3_beta1_shard0.nc cannot be written" in output
    assert "free space" in output
    assert len(project.shards()) == 2
    assert_recovers(project, clean, project.shards())


def test_a_truncated_file_is_named_and_rebuilt(clean, tmp_path):
    project = clean.copy_to(tmp_path / "copy")
    victim, *sound = project.shards()
    os.truncate(victim, 5000)
    output = assert_recovers(project, clean, sound)
    assert f"{victim.name} is truncated or damaged" in output


@pytest.mark.parametrize(
    ("text", "message"),
    [("users: 1-9", "users = 8 is above"), ("drops: 5\ndrops: 6", "drops is repeated")],
)
def test_a_bad_config_stops_in_a_few_lines(text, message, tmp_path):
    (tmp_path / "mine.yaml").write_text(text)
    output = Project(tmp_path).run(succeeds=False)
    assert message in output
    assert len(output.splitlines()) <= 3
    assert not (tmp_path / "results").exists()


def test_pilotlab_run_reads_what_snakemake_cannot(clean, tmp_path):
    project = clean.copy_to(tmp_path / "copy")
    (tmp_path / "wide.yaml").write_text((project / "mine.yaml").read_text(), encoding="utf-16")
    arguments = ["run", SUMMARY, "--configfile", "wide.yaml", "--directory", "copy"]
    assert "Nothing to be done" in run([sys.executable, "-m", "pilotlab", *arguments], tmp_path)


def test_a_lock_whose_owner_cannot_be_seen_stays(tmp_path):
    assert not killed_runs.was_killed(tmp_path)
    mark = killed_runs.mark(tmp_path)
    assert killed_runs.was_killed(tmp_path)
    mark.with_name("running-elsewhere-1").write_text("elsewhere")
    assert not killed_runs.was_killed(tmp_path)
