"""Whatever a user's function asks for, and whatever its file is called, the workflow runs it."""

import html
import re
import shutil
import sys
from urllib.request import urlopen

import numpy as np
import pandas as pd
import pytest
import xarray

import pilotlab
from harness import SMALL, Project, run
from pilotlab.simulation.prepared import KINDS

pytestmark = pytest.mark.slow

TABLE = "results/paper/summary.csv"
MATCHED = "received.conj().T @ own_pilots"
EVERY_PARAMETER = {name: (*kind.each, *kind.shared) for name, kind in KINDS.items()}
ONE_JOB = SMALL | {"shard_drops": 40}


def asking_for(name, parameters, result):
    return f"import numpy as np\ndef {name}({', '.join(parameters)}):\n    return {result}\n"


def test_every_parameter_passes_the_workflow_and_the_config_that_the_report_offers(tmp_path):
    project = Project(tmp_path).configure(
        ONE_JOB,
        scheme_files={"greedy": "greedy.py", "phases": "phases.py"},
        assignment_files={"first": "first.py"},
        compare=[
            {"scheme": "greedy", "codebooks": "mub", "beta": 0.5, "uplink_power": "gap"},
            {"scheme": "phases", "codebooks": "mub", "assignment": "first"},
        ],
    )
    sources = {
        "greedy": (EVERY_PARAMETER["scheme"], f"{MATCHED} / uplink_powers[own]"),
        "phases": (["received", "own_pilots"], f"np.exp(1j * np.angle({MATCHED}))"),
        "first": (EVERY_PARAMETER["assignment"], "np.tile(np.arange(users), (len(gains), 1))"),
    }
    functions = {}
    for name, (parameters, result) in sources.items():
        (project / f"{name}.py").write_text(source := asking_for(name, parameters, result))
        exec(source, functions)
    project.run()
    call = {"codebook": "mub", "users": 2, "drops": 40, "network": SMALL["network"]}
    expected = [
        pilotlab.simulate(scheme=functions["greedy"], beta=0.5, uplink_power="gap", **call),
        pilotlab.simulate(
            scheme=functions["phases"], assignment=functions["first"], sampler="antennas", **call
        ),
    ]
    table = pd.read_csv(project / TABLE)
    np.testing.assert_allclose(table["mean"], [data.rate.mean() for data in expected])
    page = (project / "results/report.html").read_text()
    assert "simulated on all antennas" in page
    assert all(xarray.load_dataset(path).sizes["drop"] == 40 for path in project.shards())

    (address,) = set(re.findall(r'href="([^"]*)" download="paper.yaml"', page))
    (project / "mine.yaml").write_bytes(urlopen(html.unescape(address)).read())
    shutil.rmtree(project / "results")
    project.run(TABLE)
    pd.testing.assert_frame_equal(pd.read_csv(project / TABLE), table)


def test_a_new_name_in_a_data_folder_reruns_the_scheme(tmp_path):
    project = Project(tmp_path).configure(
        ONE_JOB,
        scheme_files={"mine": {"path": "mine.py", "data": "powers"}},
        compare={"scheme": "mine", "codebooks": "dft"},
    )
    power = "int(next(__import__('pathlib').Path('powers').iterdir()).name)"
    source = asking_for("mine", ["received", "own_pilots"], f"{MATCHED} ** {power}")
    (project / "mine.py").write_text(source)
    (project / "powers").mkdir()
    (project / "powers/1").touch()
    project.run(TABLE)
    before = pd.read_csv(project / TABLE)["mean"].item()
    (project / "powers/1").rename(project / "powers/2")
    shutil.rmtree(project / ".snakemake")
    project.run(TABLE)
    assert pd.read_csv(project / TABLE)["mean"].item() < 0.8 * before


def test_names_that_look_like_snakemakes_syntax_and_long_names_run(tmp_path):
    options = {
        "gains": "map", "known_codes": "all", "link": "uplink", "bound": "hardening",
        "uplink_power": "fractional",
        "full_power_gain_db": -20.123456789, "compensation": 0.123456789012345,
        "assignment": "coordinated", "beta": 1, "assignment_error_db": 0.123456789012345,
    }  # fmt: skip
    sweep = {
        "downlink_noise": [0.00123456789012345],
        "pathloss_exponent": [3.12345678901234, 3.12345678901235],
    }
    project = Project(tmp_path / "a{b}<c>").configure(
        ONE_JOB,
        drops=2,
        realisations=20,
        sweep=sweep,
        codebook_files={"file": "book{K}.npy"},
        scheme_files={"mine": {"path": "<results>/mine.py", "data": "{x}<y>.txt"}},
        compare=[{"scheme": "mine", "codebooks": "file"} | options],
    )
    np.save(project / "book{K}.npy", pilotlab.codebook("gaussian", 3, 3))
    (project / "{x}<y>.txt").write_text("1")
    (project / "<results>").mkdir()
    source = asking_for("mine", ["received", "own_pilots", "gains", "beta"], MATCHED)
    (project / "<results>/mine.py").write_text(source)
    run([sys.executable, "-m", "pilotlab", "run", "--configfile", "mine.yaml"], project.folder)
    folders = {path.parts[-3] for path in project.shards()}
    assert len(folders) == len(pd.read_csv(project / TABLE)) == 2
    assert all(re.fullmatch(r".{100}-[0-9a-f]{16}", folder) for folder in folders)
    (project / "{x}<y>.txt").write_text("2")
    assert len(project.pending(TABLE)["shard"]) == 2
