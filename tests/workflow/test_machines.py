"""The workflow and the functions on machines as people have them."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pulp
import pytest

from harness import ENVIRONMENT, SMALL, SUMMARY, Project, run
from pilotlab.cli import progress
from pilotlab.model.locations import LIBRARY

pytestmark = pytest.mark.slow

ONE_JOB = SMALL | {"shard_drops": 40, "compare": SMALL["compare"][1:]}
NO_LOCKS = """
#include <errno.h>
int flock(int file, int operation) { errno = ENOLCK; return -1; }
"""
FUNCTIONS = """
import pilotlab
from pilotlab.results.netcdf import load_dataset
from pathlib import Path
pilotlab.write_codebook("a.nc", pilotlab.codebook("mub", 3, 3))
for name in ("a.nc", "plain.h5", "octave_hdf5.mat"):
    print(pilotlab.read_codebook(name, pilot_length=3).shape, end="")
print(load_dataset(Path("a.nc"))["real"].shape)
"""


def pilotlab_run(project, *arguments, python=sys.executable, **environment):
    command = [python, "-m", "pilotlab", "run", *arguments, "--configfile", "mine.yaml"]
    inherited = {k: v for k, v in ENVIRONMENT.items() if k != "XDG_CACHE_HOME"}
    return run(command, project.folder, env=inherited | environment)


def test_figures_do_not_depend_on_the_shell_the_style_or_the_home(tmp_path):
    plain, odd = (Project(tmp_path / name).configure(ONE_JOB) for name in ("plain", "odd"))
    pilotlab_run(plain, "results/paper/figures")
    for folder in ("codebooks", "drops"):
        shutil.copytree(plain / "results/paper" / folder, odd / "results/paper" / folder)
    (odd / "matplotlibrc").write_text("text.usetex: True\nsavefig.facecolor: red\naxes.xmargin: .4")
    pilotlab_run(
        odd,
        MPLBACKEND="module://matplotlib_inline.backend_inline",
        HOME=f"{os.devnull}/home",  # not even root can write there
    )
    figure = "results/paper/figures/mean.svg"
    assert (odd / figure).read_bytes() == (plain / figure).read_bytes()


def test_a_scheme_imports_from_the_users_path_under_any_interpreter(tmp_path):
    (tmp_path / "a=b").symlink_to(sys.prefix)
    project = Project(tmp_path / "study").configure(
        ONE_JOB, scheme_files={"mine": "mine.py"}, compare={"scheme": "mine", "codebooks": "mub"}
    )
    (project / "lib").mkdir()
    (project / "lib/tools.py").write_text("def turn(y):\n    return y.conj().T\n")
    (project / "mine.py").write_text(
        "from tools import turn\ndef mine(received, own_pilots):\n"
        "    return turn(received) @ own_pilots\n"
    )
    output = pilotlab_run(
        project, SUMMARY, "-p", python=tmp_path / "a=b/bin/python", PYTHONPATH="lib"
    )
    assert shlex.quote(str(tmp_path / "a=b/bin/python")) in output
    assert (project / SUMMARY).exists()


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_disk_without_file_locks(tmp_path):
    (tmp_path / "no_locks.c").write_text(NO_LOCKS)
    run(["cc", "-shared", "-fPIC", "-o", "no_locks.so", "no_locks.c"], tmp_path)
    inherited = {k: v for k, v in ENVIRONMENT.items() if k != "HDF5_USE_FILE_LOCKING"}
    environment = inherited | {"LD_PRELOAD": str(tmp_path / "no_locks.so")}
    probe = [sys.executable, "-c", "import netCDF4; netCDF4.Dataset('probe.nc', 'w')"]
    assert subprocess.run(probe, cwd=tmp_path, env=environment, capture_output=True).returncode
    for name in ("plain.h5", "octave_hdf5.mat"):
        shutil.copy(Path(__file__).parents[1] / "data/saved-codebooks" / name, tmp_path)
    output = run([sys.executable, "-W", "ignore", "-c", FUNCTIONS], tmp_path, env=environment)
    assert output == "(3, 3, 3)(4, 3, 3)(4, 3, 3)(3, 3, 3)\n"
    project = Project(tmp_path / "study").configure(ONE_JOB)
    pilotlab_run(project, SUMMARY, LD_PRELOAD=environment["LD_PRELOAD"])
    assert (project / SUMMARY).exists()


def test_a_solver_for_another_processor_is_not_needed(tmp_path):
    shutil.copytree(Path(pulp.__file__).parent, tmp_path / "lib/pulp")
    for solver in (tmp_path / "lib/pulp/solverdir").rglob("cbc"):
        if solver.is_file():
            solver.write_bytes(b"\xcf\xfa\xed\xfe for a Mac")
    project = Project(tmp_path / "study").configure(ONE_JOB, compare=SMALL["compare"])
    assert "Done." in pilotlab_run(project, SUMMARY, PYTHONPATH=str(tmp_path / "lib"))


@pytest.mark.parametrize(
    ("profile", "cores"),
    [("cores: 1", 1), ("jobs: 3", 3), ("retries: 1", len(os.sched_getaffinity(0)))],
)
def test_a_default_profile_decides_the_cores(profile, cores, tmp_path):
    project = Project(tmp_path).configure(ONE_JOB)
    (project / "profiles/default").mkdir(parents=True)
    (project / "profiles/default/config.yaml").write_text(profile)
    output = pilotlab_run(project, "results/paper/codebooks/orthogonal.nc", "--snakemake-output")
    assert f"Provided cores: {cores}" in output


def test_a_job_takes_only_pilotlab_from_where_pilotlab_is_installed(tmp_path):
    """In a conda environment, the job's Python is not the one that pip installed pilotlab for."""
    shutil.copytree(LIBRARY, tmp_path / "site-packages/pilotlab")
    (tmp_path / "site-packages/numpy.py").write_text("raise SystemExit('the NumPy of the host')")
    job = [sys.executable, "-P", tmp_path / "site-packages/pilotlab/pipeline/jobs/__main__.py"]
    assert "--job" in run([*job, "--help"], tmp_path)


def test_run_starts_snakemake_without_what_windows_lacks(tmp_path, monkeypatch):
    def popen(*arguments, preexec_fn, **options):
        assert preexec_fn is None
        return real_popen(*arguments, **options)

    real_popen = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", popen)
    monkeypatch.setattr(progress, "sys", SimpleNamespace(platform="win32", stderr=sys.stderr))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert progress.watch([sys.executable, "-c", "raise SystemExit(3)"], tmp_path) == 3
