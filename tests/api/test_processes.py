"""Workers, and the memory that a process has."""

import os
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest

import pilotlab
from pilotlab.numerics import memory
from pilotlab.simulation import engine, workload

CAPPED = """
import resource, time
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import numpy as np, pilotlab

def whitened(estimates, error_covariance, own):
    return np.linalg.solve(error_covariance, estimates[own].conj().T)
"""


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_compare_works_after_the_users_own_parallel_numba_code():
    code = """
        import numba, numpy as np, pilotlab

        @numba.njit(parallel=True)
        def doubled(values):
            return 2 * values

        def mine(received, own_pilots):
            return doubled(received.conj().T @ own_pilots)

        doubled(np.ones((7, 2), complex))
        entry = {"scheme": mine, "codebooks": "mub"}
        means = [pilotlab.compare(entry, users=2, drops=1000, cores=n)["mean"] for n in (2, 1)]
        print(numba.threading_layer(), means[0].item() == means[1].item())
    """
    assert python(textwrap.dedent(code)).split() == ["omp", "True"]


def test_with_one_core_all_runs_in_this_process_and_thread():
    callers = set()

    def mine(received, own_pilots):
        callers.add((os.getpid(), threading.get_ident()))
        return received.conj().T @ own_pilots

    pilotlab.compare({"scheme": mine, "codebooks": "mub"}, users=[1, 2], drops=600, cores=1)
    assert callers == {(os.getpid(), threading.get_ident())}
    with pytest.raises(pilotlab.PilotlabError, match="cores = 0 will not do"):
        pilotlab.compare({"scheme": mine, "codebooks": "mub"}, cores=0)


def test_work_past_the_memory_limit_is_refused_before_any_of_it_is_done():
    large = {"sampler": "antennas", "network": {"antennas": 20_000}}
    calls = {
        "simulate(users=1, drops=70_000_000)": "drops will not fit in memory: that takes",
        "compare({'scheme': 'mr', 'codebooks': 'mub'}, users=1, drops=7e7)": "Ask for fewer drops",
        f"simulate(scheme=whitened, drops=1, **{large})": "most of it for scheme = whitened",
        f"compare(dict(scheme=whitened, codebooks='mub'), users=3, **{large})": "fewer antennas",
    }
    attempts = "".join(
        f"try: pilotlab.{call}\nexcept pilotlab.PilotlabError as error: print(error)\n"
        for call in calls
    )
    *errors, has_numba = python(
        f"{CAPPED}{attempts}import sys; print('numba' in sys.modules)"
    ).splitlines()
    assert all(message in error for message, error in zip(calls.values(), errors, strict=True))
    assert has_numba == "False"


def test_many_curves_take_turns_in_bounded_memory_and_keep_their_numbers(monkeypatch):
    entry = {
        "scheme": "mr",
        "codebooks": "dft",
        "bound": "hardening",
        "power_exponent": range(-5, 6),
    }
    keys = {"users": 3, "drops": 2, "realisations": 2000, "cores": 1}
    together = pilotlab.compare(entry, **keys)
    monkeypatch.setattr(workload, "_MOST_SHARED_BYTES", 20_000_000)  # two of the eleven curves
    turns, simulate = [], engine.simulate
    monkeypatch.setattr(
        "pilotlab.api.comparison.simulate", lambda c, *a: turns.append(len(c)) or simulate(c, *a)
    )
    np.testing.assert_array_equal(pilotlab.compare(entry, **keys).p50, together.p50)
    assert max(turns) == 2


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/job/step",
            "memory/job",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_control_groups_limit_counts(line, folder, names, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"7:cpu:/\n{line}\n")
    (group := tmp_path / folder).mkdir(parents=True)
    (group / names[0]).write_text("900000\n")
    (group / names[1]).write_text("500000\n")
    (group / "memory.stat").write_text(f"anon 1\n{names[2]} 200000\n")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "cgroup")
    assert memory.available_bytes() == 600_000
