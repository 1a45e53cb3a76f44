"""The status command of the generic profile, against the states in Slurm's manual for squeue."""

import os

import pytest
import yaml

from harness import run
from pilotlab.model.locations import ROOT

FINAL = "BOOT_FAIL CANCELLED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT"
MAY_CHANGE = (
    "PENDING RUNNING SUSPENDED STOPPED COMPLETING CONFIGURING RESIZING SIGNALING STAGE_OUT "
    "REQUEUED REQUEUE_FED REQUEUE_HOLD RESV_DEL_HOLD SPECIAL_EXIT REVOKED"
)
ANSWERS = {
    "COMPLETED": "success",
    **dict.fromkeys(FINAL.split(), "failed"),
    **dict.fromkeys(MAY_CHANGE.split(), "running"),
    "": "failed",
    "slurm_load_jobs error: Invalid job id specified": "failed",
    "slurm_load_jobs error: Unable to contact slurm controller (connect failure)": "running",
    "slurm_load_jobs error: Socket timed out on send/recv operation": "running",
}


@pytest.mark.parametrize(("answer", "status"), ANSWERS.items())
def test_each_state_of_a_job_is_reported_as_what_it_means(answer, status, tmp_path):
    profile = yaml.safe_load((ROOT / "config/profiles/generic/config.yaml").read_text())
    (tmp_path / "squeue").write_text(f'#!/bin/sh\ncase "$*" in *"-j 17") echo "{answer}";; esac\n')
    (tmp_path / "squeue").chmod(0o755)
    command = f"{profile['cluster-generic-status-cmd']} '17;cluster'"
    path = {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}"}
    assert run(["sh", "-c", command], tmp_path, env=path) == f"{status}\n"
