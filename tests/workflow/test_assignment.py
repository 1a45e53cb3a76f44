"""Plans and a user's own assignment, through the real Snakemake."""

import numpy as np
import pandas as pd
import pytest
import xarray

import pilotlab
from harness import SMALL, SUMMARY, Project

MINE = (
    "def pick(codebook, users, rng):\n    return [rng.permutation(3)[:users] for _ in codebook]\n"
)
ENTRY = {"scheme": "full_pilot_zf", "codebooks": "orthogonal"}
CONFIG = SMALL | {
    "assignment_files": {"Smart": "mine.py"},
    "figures": ["plan"],
    "compare": [
        {"scheme": "local_zf", "codebooks": "orthogonal"},
        ENTRY | {"assignment": ["random", "local", "smart"], "assignment_error_db": [0, 3]},
    ],
}


@pytest.mark.slow
def test_a_plan_is_learned_once_and_an_own_function_wins(tmp_path):
    project = Project(tmp_path).configure(CONFIG)
    (project / "mine.py").write_text(MINE)
    output = project.run()
    assert "Smart is your own assignment" in output
    assert output.count("rule local_plan:") == 1
    table = pd.read_csv(project / "results/paper/summary.csv")
    assert list(table.assignment) == ["random", "random", "local", "local", "Smart"]
    assert table.label[4] == "orthogonal, full-pilot ZF, assignment by Smart"
    page = (project / "results/report.html").read_text()
    assert "A cell knows its own users" in page
    assert "How much survives" in page
    assert (project / "results/paper/figures/plan.svg").exists()

    exec(MINE, mine := {})
    for folder, method in (("assignment-local", "local"), ("assignment-smart-*", mine["pick"])):
        (path,) = project.folder.glob(f"results/paper/drops/full_pilot_zf.{folder}/*/*shard1.nc")
        call = {"drops": 40, "network": SMALL["network"], "assignment": method}
        expected = pilotlab.simulate("orthogonal", "full_pilot_zf", 2, **call)
        assert np.array_equal(xarray.load_dataset(path).rate, expected.rate[25:])

    assert "local_plan" not in project.pending("--config", "network={antennas: 20}")
    (project / "mine.py").write_text(MINE.replace("permutation(3)", "integers(1, size=3)"))
    assert len(project.pending()["simulate"]) == 2
    assert "The assignment Smart repeated the code 0" in project.run(SUMMARY, succeeds=False)
