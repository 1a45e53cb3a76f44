"""A bound can be exactly zero: for some users, or for all."""

import json
import re
import sys

import pandas as pd
import pytest

from browser import assert_sound, visit
from harness import Project, run

CONFIG = {
    "run": ["some", "all", "swept"],
    "drops": 30,
    "users": [2, 7],
    "realisations": 20,
    "claims": True,
    "network": {"antennas": 32, "coherence_block": 20},
    "figures": ["mean", "cdf", "tradeoff", "sweep_map"],
    "compare": [
        {"scheme": "local_zf", "codebooks": "orthogonal", "bound": "estimate"},
        {"scheme": "mr", "codebooks": "orthogonal", "bound": "estimate", "assignment": "smart"},
        {"scheme": "multicell_mmse", "codebooks": "mub", "gains": "nnls", "bound": "estimate"},
        {"scheme": "nulling_zf", "codebooks": "mub", "bound": "estimate"},
    ],
    "studies": {
        "some": {},
        "all": {"network": {"coherence_block": 9}},
        "swept": {"sweep": {"coherence_block": [9, 20]}},
    },
}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("zeros")).configure(CONFIG)
    command = [sys.executable, "-m", "pilotlab", "run", "--configfile", "mine.yaml"]
    project.output = run(command, project.folder)
    return project


def test_the_tables_hold_zeros_and_no_nan(project):
    some, everything = (pd.read_csv(project / f"results/{s}/summary.csv") for s in ("some", "all"))
    assert (some.p05[some.K == 7] == 0).all()
    assert (everything["mean"] == 0).any()
    claims = json.loads((project / "results/claims.json").read_text(), parse_constant=pytest.fail)
    (claim,) = (c for c in claims["claims"] if (c["study"], c["claim"]) == ("all", "always_better"))
    assert ("inconclusive", None) in [(c["verdict"], c["statistic"]) for c in claim["checks"]]
    assert not any("nan" in path.read_text() for path in project.folder.rglob("*.csv"))
    assert not any(
        "Warning" in path.read_text() for path in project.folder.glob("results/**/*.log")
    )


def test_the_page_and_its_explorer_show_a_lead_over_zero_as_undefined(project):
    with visit(project / "results/report.html") as page:
        assert_sound(page, len(list(project.folder.glob("results/*/figures/*.svg"))))
        text = page.text_content("main")
        page.click("nav a[href='#explorer']")
        page.select_option("[name=view]", "lead")
        page.select_option("[name=statistic]", "p05")
        page.wait_for_selector("#chart svg")
        assert "undefined" in page.text_content("#values")
    assert "undefined" in text
    assert not re.search(r"\b(nan|NaN|inf|None)\b|e\+\d", text)


def test_a_notice_reaches_the_terminal_and_the_page(project):
    assert re.search(
        r"In the study some, “MUB, multicell.*K = 7: .*not identifiable", project.output
    )
    assert "not identifiable" in (project / "results/report.html").read_text()
