"""Curves whose drops are slow share a job and a file, and nothing else shows it."""

import pandas as pd
import pytest
import xarray

import pilotlab
from harness import SMALL, SUMMARY, Project

pytestmark = pytest.mark.slow

NETWORK = SMALL["network"] | {"fading": "local_scattering", "antennas": 96}
KEYS = {"network": NETWORK, "realisations": 2000, "drops": 3}
SCHEMES = [{"scheme": name, "codebooks": "dft"} for name in ("mr", "rzf", "local_zf")]
OWN = {"scheme": "mine", "codebooks": "dft"}
CONFIG = SMALL | KEYS | {"shard_drops": 2, "scheme_files": {"mine": "mine.py"}}


def test_a_shared_file_holds_each_curves_own_drops(tmp_path):
    project = Project(tmp_path).configure(CONFIG, compare=[*SCHEMES, OWN])
    (project / "mine.py").write_text("mine = lambda received, own_pilots: received.T @ own_pilots")
    project.run(SUMMARY)
    folders = [path.parents[1].name for path in project.shards()]
    assert folders == ["mine"] * 2 + ["several-schemes"] * 2
    assert [*xarray.open_datatree(project.shards()[-1]).children] == ["mr", "rzf", "local_zf"]
    table = pd.read_csv(project / "results/paper/summary.csv").set_index("scheme")
    for scheme in ("mr", "rzf", "local_zf"):
        alone = pilotlab.simulate("dft", scheme, 2, **KEYS)
        xarray.testing.assert_allclose(
            pilotlab.load(project / "results/paper", scheme=scheme), alone
        )
        assert table["mean"][scheme] == pytest.approx(float(alone.rate.mean()))

    assert "rule simulate" not in project.configure(CONFIG, compare=SCHEMES[1:]).run(SUMMARY)
    assert pd.read_csv(project / "results/paper/summary.csv").scheme.tolist() == ["rzf", "local_zf"]
    due = project.configure(CONFIG, compare=SCHEMES, users=[1, 2]).pending(SUMMARY)["simulate"]
    assert due == {f"paper/drops/several-schemes/dft/K1_betanone_shard{n}.nc" for n in (0, 1)}
    more = [*SCHEMES, {"scheme": "full_pilot_zf", "codebooks": "dft"}]
    assert len(project.configure(CONFIG, compare=more).pending(SUMMARY)["simulate"]) == 2
