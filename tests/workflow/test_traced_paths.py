"""Traced paths and learned angles through the real Snakemake."""

import base64
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import pilotlab
from harness import SMALL, Project
from pilotlab.config import loading
from pilotlab.pipeline.graph import JobGraph
from traces import FOLDER, PLAIN

NETWORK = {"antennas": 16, "pilot_length": 3, "uplink_snr_db": 118, "downlink_snr_db": 118}
LEARNED = {"scheme": "multicell_mmse", "codebooks": "mub", "correlation": "learned"}
CONFIG = SMALL | {
    "network": NETWORK | {"gain_map": "city", "array_yaw_deg": [20, -45.5], "antenna_rows": 2},
    "compare": [LEARNED, LEARNED | {"correlation": "known"}],
    "sweep": {"fading": ["paths", "rayleigh"], "array_tilt_deg": [0, 12]},
    "figures": ["sweep", "angles"],
}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_a_sweep_on_a_scenario_gives_the_notebooks_numbers_and_its_own_config(tmp_path):
    project = Project(tmp_path).configure(CONFIG)
    shutil.copytree(FOLDER / "deepmimo_munich", project / "city")
    project.run()
    assert (project / "results/paper/figures/angles.pdf").exists()
    keys = CONFIG["network"] | {"gain_map": str(project / "city"), "array_tilt_deg": 12}
    expected = pilotlab.simulate(
        "mub", "multicell_mmse", 2, drops=40, network=keys, correlation="learned"
    )
    found = pilotlab.load(
        project / "results/paper", correlation="learned", fading="paths", array_tilt_deg=12
    )
    np.testing.assert_allclose(found.rate, expected.rate, rtol=1e-6)

    table = pd.read_csv(project / "results/paper/summary.csv")
    recipe = re.search(r'text/yaml;base64,([^"]*)', (project / "results/report.html").read_text())
    (project / "mine.yaml").write_bytes(base64.b64decode(recipe[1]))
    project.run()
    pd.testing.assert_frame_equal(pd.read_csv(project / "results/paper/summary.csv"), table)

    file = project / "city/aod_az_t000_tx001_r001.npz"
    np.savez(file, aod_az=np.load(file)["aod_az"] + 1)
    assert "simulate" in project.pending()


def test_paths_rerun_by_their_sizes_and_angles(here):
    def fingerprint(**changes):
        np.savez("paths.npz", **PLAIN | changes)
        config = CONFIG | {"network": NETWORK | {"gain_map": "paths.npz"}, "sweep": {}}
        jobs = JobGraph(loading.load(arguments=config)).jobs.values()
        return next(job.fingerprint for job in jobs if job.rule == "simulate")

    assert fingerprint() == fingerprint(a=-PLAIN["a"])
    assert fingerprint() != fingerprint(theta_t=PLAIN["theta_t"] * 0.99)
