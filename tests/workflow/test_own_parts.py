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
from browser import assert_sound, visit
from harness import SMALL, Project, run
from pilotlab.config.user_files import ALL_KINDS

pytestmark = pytest.mark.slow

TABLE = "results/paper/summary.csv"
MATCHED = "received.conj().T @ own_pilots"
EVERY_PARAMETER = {name: (*kind.each, *kind.shared) for name, kind in ALL_KINDS.items()}
OF_OTHER_STUDIES = "signal", "interference", "received_grid", "pilot_grid"  # of rates, or on a grid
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
    assert len(project.pending(TABLE)["simulate"]) == 2


OF_THE_OTHER_STEPS = {
    "estimator": "0.9 * own_pilots.conj().T @ received, np.eye(antennas)",
    "fading": "np.ones(antennas) * np.sin(bearing), np.eye(antennas) * np.cos(bearing) ** 2",
    "power": "1 / (1 + codes), np.ones(codes.shape)",
    "codebook": "rng.standard_normal((cells, pilot_length, users + 1))",
}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """A study of errors in which all four steps are the user's, and ask for all that they may."""
    project, functions = Project(tmp_path_factory.mktemp("own")), {}
    entry = {"codebooks": "My codebook", "uplink_power": "my_power", "assignment": "smart"}
    project.configure(
        ONE_JOB,
        drops=31,
        users=[2, 4],
        metrics=["nmse", "gain_error"],
        figures=None,
        network=SMALL["network"] | {"fading": "my_fading", "antennas": 4},
        compare=entry | {"estimator": ["my_estimator", "ls", "mmse", "perfect"]},
        **{f"{kind}_files": {f"my {kind}": f"{kind}.py"} for kind in OF_THE_OTHER_STEPS},
    )
    for kind, result in OF_THE_OTHER_STEPS.items():
        asked = [name for name in EVERY_PARAMETER[kind] if name not in OF_OTHER_STUDIES]
        (project / f"{kind}.py").write_text(source := asking_for(kind, asked, result))
        exec(source, functions)
    project.run()
    return project, functions


def test_the_other_steps_give_the_notebooks_numbers(opened):
    project, functions = opened
    for users in (2, 4):
        expected = pilotlab.simulate(
            functions["codebook"], users=users, drops=31, metrics=["nmse", "gain_error"],
            network=SMALL["network"] | {"fading": functions["fading"], "antennas": 4},
            estimator=functions["estimator"], uplink_power=functions["power"], assignment="smart",
        )  # fmt: skip
        stored = pilotlab.load(project / "results/paper", users=users, estimator="my estimator")
        xarray.testing.assert_allclose(stored, expected)
    assert "rate" not in stored
    usual = pilotlab.load(project / "results/paper", users=2)
    assert usual.attrs["estimator"] == "mmse"
    assert list(pd.read_csv(project / TABLE).nmse_db[-2:]) == [-np.inf] * 2


@pytest.mark.parametrize(
    ("kind", "jobs"),
    [
        ("estimator", {"simulate": 2}),
        ("fading", {"simulate": 8}),
        ("power", {"simulate": 8}),
        ("codebook", {"simulate": 8, "codebook": 2}),
    ],
)
def test_an_edit_to_a_function_reruns_its_jobs_alone(opened, kind, jobs, tmp_path):
    project = opened[0].copy_to(tmp_path / "copy")
    with (project / f"{kind}.py").open("a") as source:
        source.write("EDITED = True\n")
    pending = project.pending(TABLE)
    assert {rule: len(pending[rule]) for rule in pending.keys() - {"summary"}} == jobs


def test_the_page_of_a_study_without_rates_works_and_offers_its_config(opened, tmp_path):
    project, table = opened[0].copy_to(tmp_path / "copy"), pd.read_csv(opened[0] / TABLE)
    figures = len(list((project / "results/paper/figures").glob("*.svg")))
    with visit(project / "results/report.html", 360) as page:
        assert_sound(page, figures)
        assert "has the lowest mean NMSE" in page.inner_text("#overview")
        page.click("nav a[href='#explorer']")
        page.select_option("[name=view]", "lead")
        page.wait_for_selector("#chart svg")
        assert page.locator("[name=measure] option").all_inner_texts() == ["NMSE", "gain error"]
        lead = float(page.locator("#values tbody tr").nth(1).locator("td").nth(2).inner_text())
        assert lead == pytest.approx(table.nmse_db[2] - table.nmse_db[0], rel=2e-3)
        address = page.get_attribute("a[download='paper.yaml']", "href")
    (project / "mine.yaml").write_bytes(urlopen(address).read())
    shutil.rmtree(project / "results")
    project.run(TABLE)
    pd.testing.assert_frame_equal(pd.read_csv(project / TABLE), table)
