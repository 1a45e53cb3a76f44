"""Power control and spectral assignment, through the real Snakemake."""

import numpy as np
import pandas as pd
import pytest

import pilotlab
from harness import SMALL, Project

BASELINE = {"scheme": "local_zf", "codebooks": "orthogonal"}
LOCAL = {"scheme": "full_pilot_zf", "codebooks": "orthogonal", "assignment": "local"}
POLICIES = [{"uplink_power": ["equal", "gap"], "power_gap_db": 0}, {"downlink_power": "max_min"}]
# Few users are heard on so weak a downlink.
NETWORK = SMALL["network"] | {"downlink_noise": 1.5}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*almost no signal")
def test_leads_are_taken_under_each_policy(tmp_path):
    entries = [design | policy for design in (BASELINE, LOCAL) for policy in POLICIES]
    entries.append(LOCAL | {"assignment": "spectral"})
    figures = ["power_control", "league", "plan"]
    project = Project(tmp_path).configure(compare=entries, network=NETWORK, figures=figures)
    output, study = project.run(), project / "results/paper"
    assert output.count("rule local_plan:") == 2

    stored = pilotlab.load(study)
    in_memory = pilotlab.compare(entries, users=2, drops=40, network=NETWORK, cores=1)
    np.testing.assert_allclose(stored["mean"], in_memory["mean"], rtol=1e-12)
    assert stored.attrs["notices"] == in_memory.attrs["notices"]
    page = (project / "results/report.html").read_text()
    for words in ("almost no signal", "survive power control", "all stations&#39; statistics"):
        assert words in page
    assert "almost no signal" in output

    table = pd.read_csv(study / "summary.csv")
    assert table.power_gap_db.notna().tolist() == (table.uplink_power == "gap").tolist()
    drawn = pd.read_csv(study / "figures/power_control.csv")
    means = table["mean"].values
    expected = 100 * (means[3:] / means[[0, 1, 2, 0]] - 1)
    np.testing.assert_allclose(drawn[drawn.panel.str.contains("mean")].x, expected, rtol=1e-4)

    drops = pilotlab.load(study, scheme="local_zf", uplink_power="gap")
    call = {"drops": 40, "network": NETWORK, "uplink_power": "gap", "power_gap_db": 0}
    expected = pilotlab.simulate("orthogonal", "local_zf", 2, **call)
    assert np.array_equal(drops.uplink_power, expected.uplink_power)

    for entry in (entry for entry in entries if "power_gap_db" in entry):
        entry |= {"power_gap_db": 3}
    project.configure(compare=entries, network=NETWORK, figures=figures)
    pending = project.pending()
    assert len(pending["local_plan"]) == 1
    assert len(pending["simulate"]) == 4
