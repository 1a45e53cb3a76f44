"""The rule `train`, through the real Snakemake, and with the real PyTorch and Sionna."""

import numpy as np
import pandas as pd
import pytest
import yaml

import pilotlab
from browser import assert_sound, visit
from harness import PYTHON_WITH_SIONNA, SMALL, SUMMARY, Project, blocks, run, with_sionna
from pilotlab.config import loading
from pilotlab.model.locations import ROOT
from pilotlab.pipeline.graph import JobGraph

MINE = """import os
import numpy as np
import pilotlab

def fit(received, own_pilots, own_channels, rng):
    despread = own_pilots.conj().mT @ received
    factor = np.vdot(despread, own_channels) / np.vdot(despread, despread)
    return {"factors": factor * rng.uniform(0.9, 1, received.shape[-1])}

def estimate(model, received, own_pilots):
    return own_pilots.conj().T @ received * model["factors"]

mine = pilotlab.trained(fit, estimate)
"""
POWERS = """import pilotlab
def fit(gains): return {"level": gains.mean()}
def capped(model, gains): return (model["level"] / gains.max(axis=0)).clip(max=1)
cap = pilotlab.trained(fit, capped)
"""
NETWORK = SMALL["network"] | {"fading": "local_scattering", "antennas": 8}
OWN = {"scheme": "rzf", "codebooks": "mub", "estimator": "mine", "training_drops": 30}
PRIOR = {"scheme": "rzf", "codebooks": "mub", "correlation": "mixture", "components": 4}
PRIOR |= {"training_drops": 100, "trained_on": {"angular_spread_deg": 5}}
CHAIN = OWN | {"uplink_power": "cap", "assignment": "local"}
CONFIG = SMALL | {"network": NETWORK, "compare": [OWN, OWN | {"scheme": "mr"}, PRIOR], "drops": 25}
CONFIG |= {"estimator_files": {"mine": "mine.py"}, "power_files": {"cap": "cap.py"}}


def project_in(folder, **changes):
    project = Project(folder).configure(CONFIG, **changes)
    (project / "mine.py").write_text(MINE)
    (project / "cap.py").write_text(POWERS)
    return project


def trainings(project, **changes):
    config = loading.load([project.configure(CONFIG, **changes) / "mine.yaml"])
    return {
        out: job.fingerprint for out, job in JobGraph(config).jobs.items() if job.rule == "train"
    }


def test_only_what_decides_a_training_set_decides_its_job(here):
    first = trainings(project := project_in(here))
    assert len(first) == 2
    more = [*CONFIG["compare"], PRIOR | {"codebooks": "dft", "link": "uplink", "gains": "ml"}]
    assert trainings(project, drops=80, compare=more, metrics=["rate", "nmse"]) == first
    assert trainings(project, network=NETWORK | {"downlink_snr_db": 20}) == first
    for changes in ({"users": [2, 3]}, {"network": NETWORK | {"uplink_noise": 0.01}}):
        (new,) = trainings(project, **changes).items() - first.items()
        assert "models/fit.K" in new[0]
    assert not trainings(project, seed=2).items() & first.items()


@pytest.mark.slow
def test_models_are_trained_once_rerun_when_they_must_and_give_the_notebooks_numbers(here):
    project = project_in(here, compare=[*CONFIG["compare"], CHAIN])
    assert project.run().count("rule train:") == 4
    config = yaml.safe_load((project / "mine.yaml").read_text())
    keys = {
        key: config[key] for key in ("users", "drops", "network", "estimator_files", "power_files")
    }
    table = pd.read_csv(project / "results/paper/summary.csv")
    ours = pilotlab.compare(config["compare"], **keys)
    np.testing.assert_allclose(table["mean"], ours["mean"], rtol=1e-8)

    assert "train" not in project.pending("--config", "drops=50")
    (project / "mine.py").write_text(MINE.replace("* model", "/ model"))
    assert {rule: len(jobs) for rule, jobs in project.pending(SUMMARY).items()} == {
        "simulate": 3,
        "summary": 1,
    }
    (project / "mine.py").write_text(MINE.replace("0.9", "0.8"))
    pending = project.pending(SUMMARY, "--set-resources", "train:gpu=1")
    assert (len(pending["train"]), len(pending["simulate"])) == (2, 3)

    kills = "    os.replace = os.fsync = lambda *_: os.kill(os.getpid(), 9)\n    despread ="
    (project / "mine.py").write_text(MINE.replace("    despread =", kills))
    project.run(SUMMARY, "--keep-going", succeeds=False)
    assert {path.name for path in project.folder.glob("results/paper/models/*.nc")}.isdisjoint(
        path.rpartition("/")[2] for path in pending["train"]
    )
    (project / "mine.py").write_text(MINE.replace("np.vdot(despread, despread)", "missing"))
    assert "The fit of the estimator mine raised NameError" in project.run(SUMMARY, succeeds=False)


@pytest.mark.slow
@with_sionna
def test_the_network_of_the_how_to_joins_the_benchmark(tmp_path):
    """On one small scenario and Munich. A memoriser finds none of the scenario's links again."""
    examples = ROOT / "config/examples"
    assert len((examples / "denoiser.py").read_text().splitlines()) < 40
    study = yaml.safe_load((examples / "benchmark.yaml").read_text())["studies"]["benchmark"]
    (tmp_path / "recall.py").write_text(
        "import numpy as np, pilotlab\n"
        "def fit(gains): return {'gains': gains}\n"
        "def recall(model, received, pilots, gains):\n"
        "    assert not np.isin(gains[gains > 0], model['gains']).any()\n"
        "    return pilots.conj().T @ received\n"
        "part = pilotlab.trained(fit, recall)\n"
    )
    task = {"scheme": "multicell_mmse", "codebooks": ["mub"], "training_drops": 60}
    small = {"scenario": "umi", "scenario_points": 6, "scenario_samples": 1}
    munich = study["networks"]["Munich"] | {"gain_map": str(examples / "munich_paths.npz")}
    compare = [
        {"scheme": "multicell_mmse", "codebooks": ["mub"], "estimator": "ls"},
        task | {"estimator": "denoiser", "only_networks": ["Munich"]},
        task | {"estimator": "recall", "gains": "known", "only_networks": ["UMi"]},
        task | {"correlation": "mixture", "trained_on": small, "components": 4},
    ]
    config = {"drops": 10, "users": 3, "network": {"antennas": 16}}
    config["estimator_files"] = {"denoiser": str(examples / "denoiser.py"), "recall": "recall.py"}
    config["studies"] = {
        "benchmark": {"networks": {"UMi": small, "Munich": munich}, "compare": compare}
    }
    (tmp_path / "small.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    run(
        [
            PYTHON_WITH_SIONNA,
            "-m",
            "pilotlab",
            "run",
            "--configfile",
            "benchmark.yaml",
            "small.yaml",
        ],
        tmp_path,
    )
    results = tmp_path / "results"
    assert [
        len([*results.glob(f"benchmark/{folder}/*.nc")]) for folder in ("channels", "models")
    ] == [2, 3]
    errors = (
        pd.read_csv(results / "benchmark/summary.csv").set_index(["network", "estimator"]).nmse_db
    )
    assert errors["Munich", "denoiser"] < errors["Munich", "ls"] - 1
    with visit(results / "report.html", 360) as page:
        assert_sound(page, len([*results.glob("*/figures/*.svg")]))


@pytest.mark.slow
@with_sionna
def test_the_how_to_runs_with_pytorch(tmp_path):
    network, *calls = blocks(ROOT / "docs/how-to/train.md", "py")
    assert network == (ROOT / "config/examples/denoiser.py").read_text()
    (tmp_path / "how_to.py").write_text("".join([network, *calls]).replace("drops=200", "drops=4"))
    assert run([PYTHON_WITH_SIONNA, "how_to.py"], tmp_path).count("estimates by cnn") == 4
    assert len([*tmp_path.glob("*.pdf")]) == 4
