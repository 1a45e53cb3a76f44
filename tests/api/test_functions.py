import inspect
import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest

import pilotlab


def test_simulate_returns_a_described_dataset(tmp_path):
    data = pilotlab.simulate(codebook="MUB", users=3, beta=0, drops=20, network={"antennas": "64"})
    assert dict(data.rate.sizes) == {"drop": 20, "cell": 7, "user": 3}
    np.testing.assert_allclose(data.rate, 3 / 7 * np.log2(1 + data.sinr))
    assert all({"units", "long_name"} <= set(v.attrs) for v in data.variables.values())
    assert json.loads(data.attrs["settings"])["network"]["antennas"] == 64
    data.to_netcdf(tmp_path / "a.nc")


def test_an_array_serves_as_a_codebook():
    book = pilotlab.codebook("designed", cells=4, pilot_length=3, seed=2)
    sizes = {"cells": 4, "pilot_length": 3}
    named = pilotlab.simulate("designed", drops=20, seed=2, network=sizes).sinr
    assert np.array_equal(pilotlab.simulate(book, drops=20, seed=2).sinr, named)
    assert np.array_equal(
        pilotlab.simulate(np.hstack(book), drops=20, seed=2, network=sizes).sinr, named
    )
    with pytest.warns(UserWarning, match="Normalised"):
        np.testing.assert_allclose(
            pilotlab.simulate(5 * book, drops=20, seed=2).sinr, named, rtol=1e-8
        )


def test_a_returned_codebook_is_the_callers_own():
    pilotlab.codebook("mub")[:] = 0
    assert pilotlab.codebook("mub").any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"users": 8}, "users = 8 is above"),
        ({"beta": float("nan")}, "beta = nan"),
        ({"drops": 10**8}, "will not fit in memory"),
        ({"scheme": "zf"}, "scheme = zf is not known"),
        ({"network": {"M": 64}}, "Use network.antennas"),
        ({"codebook": pilotlab.codebook("mub", codes=2)}, "above the 2 codes"),
        ({"codebook": pilotlab.codebook("mub"), "network": {"cells": 3}}, "codebook has 7 cells"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.simulate(**arguments)


def test_progress_shows_on_a_terminal_only(capfd):
    pilotlab.simulate(drops=5)
    assert capfd.readouterr() == ("", "")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-c", "import pilotlab; pilotlab.simulate(drops=123)"]
    subprocess.run(
        command,
        stderr=terminal,
        check=True,
        env=os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"},
    )
    os.close(terminal)
    assert b"/123" in os.read(screen, 10_000)


def test_a_simulation_job_imports_no_drawing_code():
    program = "import sys, pilotlab.pipeline.jobs.simulate; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "pilotlab.simulation.engine" in modules
    assert not modules & {
        "matplotlib",
        "seaborn",
        "xarray",
        "snakemake",
        "pydantic",
        "pilotlab.report",
    }


def test_a_file_serves_as_a_codebook(tmp_path):
    pilotlab.write_codebook(tmp_path / "a.csv", pilotlab.codebook("designed", 4, 3))
    named = pilotlab.simulate("designed", drops=5, network={"cells": 4, "pilot_length": 3}).sinr
    for path in (tmp_path / "a.csv", str(tmp_path / "a.csv")):
        assert np.array_equal(pilotlab.simulate(path, drops=5).sinr, named)


def test_simulate_spells_out_its_options_and_refuses_others():
    assert inspect.signature(pilotlab.simulate).parameters["link"].default == "downlink"
    with pytest.raises(TypeError, match="Did you mean gains"):
        pilotlab.simulate(gain="ml")
