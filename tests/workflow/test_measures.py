"""Several measures in one study, through the real Snakemake."""

import json

import pandas as pd
import pytest

from harness import SUMMARY, Project
from pilotlab.analysis import summary
from pilotlab.config import loading
from pilotlab.model.locations import ROOT
from pilotlab.pipeline.graph import JobGraph

UPLINK = {"link": "uplink", "bound": "hardening"}
PROPOSAL = {"scheme": "nulling_zf", "codebooks": "mub"}
BASELINE = {"scheme": "local_zf", "codebooks": "orthogonal"}


@pytest.mark.slow
def test_measures_are_named_and_never_set_against_each_other(tmp_path):
    entries = [PROPOSAL | UPLINK, BASELINE, BASELINE | UPLINK | {"scheme": "mr", "label": "Mine"}]
    project = Project(tmp_path).configure(compare=entries, shard_drops=40)
    project.run()
    table = pd.read_csv(project / "results/paper/summary.csv")
    assert table[["link", "bound", "realisations"]].values.tolist() == [
        ["uplink", "hardening", 100], ["downlink", "none", 1], ["uplink", "hardening", 100],
    ]  # fmt: skip
    assert list(table.sum_rate_high) == pytest.approx(list(2 * table.mean_high))
    assert set(pd.read_csv(project / "results/claims.csv").verdict) == {"untested"}
    index = json.loads((project / "results/paper/figures/index.json").read_text())
    assert index["figures"] == ["mean", "mean-uplink-hardening"]
    figure = (project / "results/paper/figures/mean-uplink-hardening.svg").read_text()
    assert "Uplink, hardening bound" in figure
    assert "local ZF" not in figure
    assert (
        ">Mine</td><td>uplink, hardening bound</td>"
        in (project / "results/report.html").read_text()
    )
    first, second, _ = summary.load(project / SUMMARY).results
    with pytest.raises(ValueError, match="different measures"):
        first.lead_over(second, "mean")

    project.configure(compare=[*entries, PROPOSAL | UPLINK | {"link": "downlink"}], shard_drops=40)
    assert len(project.pending()["simulate"]) == 1


def test_shards_and_requests_follow_a_drops_cost(here):
    def shards(**changes):
        jobs = JobGraph(
            loading.load([ROOT / "config/examples/textbook.yaml"], changes)
        ).jobs.values()
        return [job for job in jobs if job.rule == "simulate"]

    few, many = ({tuple(job.settings["drops"]) for job in shards(drops=n)} for n in (30, 3000))
    assert 6 <= len(few) < len(many) < 150
    assert few < many
    assert sum(stop - start for start, stop in many) == 3000
    assert shards(drops=3000)[-2].minutes > 2 * shards()[0].minutes
    assert [job.settings["drops"] for job in shards(shard_drops=20)[:2]] == [[0, 20], [20, 30]]
