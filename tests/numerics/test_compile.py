"""Kernels compile once, for jobs that start together and in a home that cannot be written."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import numpy as np
from numba.core import event
from pilotlab.numerics import kernels
with event.install_recorder("numba:compile") as compilations:
    result = kernels.products.summed_power(np.full((1, 2, 1), 3 + 4j)).item()
print(result, len(compilations.buffer) > 0)
"""


def start(**environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", PROGRAM]
    return subprocess.Popen(command, env=inherited | environment, stdout=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_of_three_jobs_that_start_together_one_compiles(tmp_path):
    jobs = [start(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(3)]
    assert sorted(job.communicate()[0] for job in jobs) == ["50.0 False\n"] * 2 + ["50.0 True\n"]


@pytest.mark.slow
def test_each_processor_has_a_cache_of_its_own(tmp_path):
    jobs = [
        start(NUMBA_CACHE_DIR=str(tmp_path), **cpu) for cpu in ({}, {"NUMBA_CPU_NAME": "generic"})
    ]
    assert [job.communicate()[0] for job in jobs] == ["50.0 True\n"] * 2
    assert [len([*folder.rglob("*.nbc")]) for folder in tmp_path.iterdir()] == [1, 1]


@pytest.mark.slow
def test_an_unwritable_cache_falls_back(tmp_path):
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), f"{os.devnull}/home")
    jobs = [start(**blocked), start(**blocked, PILOTLAB_SPARE_CACHE=str(tmp_path))]
    assert [job.communicate()[0] for job in jobs] == ["50.0 True\n"] * 2
    assert list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "kept"), [("nbi", 0), ("nbi", 40), ("nbc", 0), ("nbc", 900)])
def test_a_damaged_cache_is_mended(ending, kept, tmp_path):
    start(NUMBA_CACHE_DIR=str(tmp_path)).communicate()
    (victim,) = tmp_path.rglob(f"*.{ending}")
    os.truncate(victim, kept)
    printed = [start(NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0] for _ in range(2)]
    assert printed == ["50.0 True\n", "50.0 False\n"]


@pytest.mark.slow
def test_without_the_compiler_the_numbers_are_the_same():
    calls = "[{'beta': 1, 'group_a': 'independent'}, {'scheme': 'multicell_mmse', 'gains': 'map'}]"
    program = (
        "import pilotlab; network = {'cells': 3, 'pilot_length': 3}\n"
        "means = [pilotlab.simulate(users=2, drops=3, network=network, **call).rate.mean().item()"
        f" for call in {calls}]\n"
    )
    exec(program, compiled := {})
    command, off = [sys.executable, "-c", f"{program}print(*means)"], {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output(command, env=os.environ | off).split()
    assert list(map(float, printed)) == pytest.approx(compiled["means"], rel=1e-9)
