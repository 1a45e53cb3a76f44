"""Both profiles on a real Slurm."""

import subprocess

import pytest

from harness import SMALL, SUMMARY, Project
from pilotlab.model.locations import ROOT
from slurm import running_slurm, wait_for

pytestmark = pytest.mark.slow

CONFIG = SMALL | {
    "drops": 50,
    "compare": [
        *SMALL["compare"],
        {"scheme": "mr", "codebooks": "orthogonal", "assignment": ["random", "local"]},
    ],
}
IMPATIENT = {
    "slurm": ["--slurm-init-seconds-before-status-checks", "1"],
    "generic": [],
}


@pytest.fixture(scope="module")
def cluster():
    with running_slurm() as started:
        yield started


@pytest.fixture(scope="module")
def local(cluster, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("local")).configure(CONFIG)
    project.run(SUMMARY, "--config", "network={antennas: 12}")
    return project


@pytest.mark.parametrize(
    ("profile", "target"),
    [
        ("slurm", "all"),
        ("generic", "all"),
    ],
)
def test_a_cluster_gives_the_local_numbers_and_retries_a_cancelled_job(
    profile, target, cluster, local, tmp_path
):
    project = Project(tmp_path / "sur le clustér").configure(CONFIG)
    arguments = [target, "--profile", str(ROOT / "config/profiles" / profile), *IMPATIENT[profile]]
    arguments += ["--seconds-between-status-checks", "1", "--config", "network={antennas: 12}"]

    def submissions():
        return cluster.ask("squeue", "-h", "-t", "all", "-o", "%i %T").splitlines()

    earlier = set(submissions())
    with (tmp_path / "output").open("w") as output:
        process = cluster.start(
            project.command(*arguments), cwd=project.folder, stdout=output, stderr=subprocess.STDOUT
        )
        try:
            job = wait_for(
                lambda: cluster.ask("squeue", "-h", "-t", "running", "-o", "%i").split(), "a job"
            )[0]
            cluster.ask("scancel", job)
            assert process.wait(600) == 0
        finally:
            process.kill()
            print((tmp_path / "output").read_text())
    states = [line.split()[1] for line in set(submissions()) - earlier]
    assert states.count("CANCELLED") == 1
    assert len(states) == (5 if target == SUMMARY else 6)  # one a group, and the cancelled one
    assert project.rates() == local.rates()
    assert (project / "results/report.html").exists() == (target == "all")
