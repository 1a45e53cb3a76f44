"""Activity detection through the workflow, to its page in a browser."""

import re

import numpy as np
import pandas as pd
import pytest

import pilotlab
from browser import assert_sound, visit
from harness import Project

pytestmark = pytest.mark.slow

NETWORK = {"cells": 3, "pilot_length": 7, "antennas": 16, "pool": 14}
SOURCE = """
def loudest(received, pilots, training_noise, users, device_gains):
    return (abs(pilots.conj().T @ received) ** 2).mean(axis=1) / device_gains
"""
CONFIG = {
    "run": ["plain", "swept"],
    "drops": 30,
    "shard_drops": 20,
    "users": [1, 3, 6],
    "metrics": ["rate", "nmse", "detection"],
    "network": NETWORK,
    "detector_files": {"loudest": "loudest.py"},
    "compare": [
        {"scheme": "rzf", "codebooks": ["mub"], "detector": ["ml", "loudest", "perfect"]},
        {"scheme": "rzf", "codebooks": ["random_phase"]},
    ],
    "studies": {"plain": {}, "swept": {"metrics": "detection", "sweep": {"pool": [7, 14]}}},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("activity")).configure(CONFIG)
    (project / "loudest.py").write_text(SOURCE)
    project.run()
    return project


def test_the_workflow_has_the_drops_of_the_notebook(project):
    table = pd.read_csv(project / "results/plain/summary.csv").set_index(["detector", "codebook"])
    call = {"users": 6, "drops": 30, "network": NETWORK, "metrics": CONFIG["metrics"]}
    ours = pilotlab.simulate("mub", "rzf", **call)
    stored = pilotlab.load(project / "results/plain", codebook="mub", detector="ml", K=6)
    for name in ("score", "active", "missed", "rate"):
        np.testing.assert_allclose(stored[name], ours[name], rtol=1e-6)
    rows = table[table.K == 6]
    assert rows.miss["ml", "mub"] == pytest.approx(ours.missed.values.mean())
    assert rows.miss["loudest", "mub"] > rows.miss["ml", "mub"] > rows.miss["perfect", "mub"] == 0
    assert rows["mean"]["perfect", "mub"] > rows["mean"]["ml", "mub"]
    assert not project.pending()


def test_the_page_and_its_explorer_show_no_error_as_a_bound(project):
    figures = {path.stem for path in project.folder.glob("results/*/figures/*.svg")}
    assert {"roc-detection", "errors-detection", "sweep-detection", "capacity-detection"} < figures
    with visit(project / "results/report.html") as page:
        assert_sound(page, len(list(project.folder.glob("results/*/figures/*.svg"))))
        assert not re.search(r"\b(nan|inf|None)\b", page.text_content("main"))
        assert "below 0." in page.text_content("main")
        page.click("nav a[href='#explorer']")
        page.select_option("[name=measure]", label="detection")
        for view, title in (("cdf", "False-alarm rate"), ("lead", "lead in %"), ("curve", "Miss")):
            page.select_option("[name=view]", view)
            page.wait_for_selector(f"#chart svg >> text={title}")
        assert "log scale" in page.inner_html("#chart")
        assert "An arrow stands for no error" in page.text_content("#explorer")
