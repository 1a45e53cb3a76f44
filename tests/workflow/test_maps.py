"""A gain map through the real Snakemake."""

import os

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.io import savemat

import pilotlab
from harness import SMALL, Project
from pilotlab.config import loading, map_cache
from pilotlab.model.locations import ROOT
from pilotlab.pipeline.graph import JobGraph

GAINS = np.load(ROOT / "config/examples/munich_path_gain.npy")[:3, ::3, ::3]
NETWORK = {"antennas": 8, "pilot_length": 3, "uplink_snr_db": 118, "downlink_snr_db": 118}
CONFIG = SMALL | {
    "shard_drops": 40,
    "network": NETWORK | {"gain_map": "map.npy"},
    "compare": [{"scheme": "multicell_mmse", "codebooks": "planned", "gains": "map"}],
    "figures": ["layout"],
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The gain map")
def test_a_map_reruns_by_its_numbers(tmp_path):
    project = Project(tmp_path).configure(CONFIG)
    np.save(project / "map.npy", GAINS)
    assert "map.npy: Assumed that the unit is linear" in project.run()
    expected = pilotlab.simulate(
        "planned", "multicell_mmse", 2, drops=40, gains="map", network=NETWORK | {"gain_map": GAINS}
    )
    xarray.testing.assert_equal(xarray.load_dataset(*project.shards()), expected)
    assert "the gains come from a map" in pd.read_csv(project / "results/claims.csv").departures[0]

    savemat(project / "other name.mat", {"G": np.moveaxis(GAINS, 0, -1).astype(float)})
    project.configure(CONFIG, network=NETWORK | {"gain_map": "other name.mat"})
    assert project.pending() == {}
    dates = (project / "map.npy").stat()
    np.save(project / "map.npy", GAINS / 2)
    os.utime(project / "map.npy", ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert "simulate" in project.configure(CONFIG).pending()


def jobs(**changes):
    planned = JobGraph(loading.load(arguments=CONFIG | changes)).jobs.values()
    return {job.rule: job.fingerprint for job in planned}


def test_a_map_is_parsed_once_for_all_studies_and_runs(here, monkeypatch):
    np.save("map.npy", GAINS)
    calls, read = [], map_cache.map_reader.read
    monkeypatch.setattr(
        map_cache.map_reader, "read", lambda *given: calls.append(given) or read(*given)
    )
    for _ in range(2):
        jobs(run=["paper", "more"], studies={"more": {"sweep": {"min_gain_db": [-125, -110]}}})
    assert len(calls) == 1


@pytest.mark.parametrize("fading", ["rayleigh", "local_scattering"])
def test_positions_rerun_only_what_reads_them(fading, here):
    found = []
    for shift in (0, 1):
        y, x = (np.arange(size) for size in GAINS.shape[1:])
        np.savez("a.npz", gain=GAINS, x=x + shift, y=y, station_x=[0, 1, 2], station_y=[3, 4, 5])
        found.append(jobs(network=NETWORK | {"gain_map": "a.npz", "fading": fading}))
    same = {rule for rule in found[0] if found[0][rule] == found[1][rule]}
    assert same == {"codebook", *["simulate", "summary", "claims"] * (fading == "rayleigh")}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweep": {"radius_m": [1, 2]}}, "radius_m can have no effect.*without a gain_map"),
        ({"sweep": {"gain_map": ["a", "b"]}}, "Give each map a name"),
        ({"sweep": {"cells": [3, 4]}}, "has 3 stations, but cells = 4"),
        ({"sweep": {"min_gain_db": [-120, -50]}}, "cell 0 has 0"),
        (
            {"sweep": {"min_gain_db": -120}, "network": {}},
            "min_gain_db can have no effect. It needs a gain_map",
        ),
        ({"network": {"gain_map": {"path": "map.npy", "unit": "db"}}}, "unit = db is not known"),
        ({"network": {"gain_map": "no.npy"}}, "no.npy is not a file"),
    ],
)
def test_a_config_that_cannot_work_is_refused(changes, message, here):
    np.save("map.npy", GAINS)
    with pytest.raises(pilotlab.PilotlabError, match=message):
        jobs(**changes)


def test_a_sweep_of_layouts_plans_a_codebook_for_each(here):
    config = CONFIG | {"network": {"cells": 4}, "sweep": {"layout": ["hexagonal", "square"]}}
    planned = JobGraph(loading.load(arguments=config)).jobs.values()
    assert sum(job.rule == "codebook" for job in planned) == 2
