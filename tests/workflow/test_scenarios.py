"""Scenarios of 3GPP and named networks: how they are planned, and runs with the real Sionna."""

import base64
import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray

import pilotlab
from browser import assert_sound, visit
from given import FOLDER, LEVELS, UMI
from harness import (
    ENVIRONMENT,
    PYTHON_WITH_SIONNA,
    SMALL,
    SUMMARY,
    Project,
    documented_edges,
    edges,
    run,
    with_sionna,
)
from pilotlab.config import loading
from pilotlab.model.locations import ROOT
from pilotlab.pipeline.graph import JobGraph

CONDA = ROOT / ".venv/conda/bin"
TINY = {"scenario": "umi", "cells": 3, "antennas": 8, "pilot_length": 3, "scenario_points": 12}
BASELINE = {"scheme": "local_zf", "codebooks": "dft"}
CONFIG = SMALL | {"network": TINY, "compare": [BASELINE], "drops": 20}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def planned(**changes):
    jobs = JobGraph(loading.load(arguments=CONFIG | changes)).jobs
    for job in jobs.values():
        assert all([*jobs].index(path) < [*jobs].index(job.output) for path in job.input_paths)
    return [job for job in jobs.values() if job.rule == "channels"]


def test_channels_are_drawn_once_for_all_that_does_not_decide_them(here):
    (first,) = planned()
    entry = BASELINE | {"codebooks": ["mub", "planned"], "assignment": "local"}
    sweep = {"phase_error_deg": [0, 5], "uplink_snr_db": [100, 110]}
    (same,) = planned(compare=[entry], sweep=sweep, users=[1, 2], drops=50)
    assert (same.output, same.settings) == (first.output, first.settings)
    others = planned(seed=2), planned(sweep={"antennas": [4, 16]}, compare=[entry])
    assert len({job.fingerprint for jobs in others for job in jobs} | {first.fingerprint}) == 4


def test_a_scenario_alone_has_a_realistic_noise_and_its_sectors_their_cells(here):
    def network(**keys):
        config = loading.load(arguments={"run": "paper", "users": 3, "network": keys})
        return config.studies[0].rows[0].case.network

    assert network(scenario="UMi").uplink_noise == network(uplink_snr_db=118).uplink_noise
    assert network(scenario="umi", uplink_snr_db=100).uplink_noise == pytest.approx(1e-10, abs=0)
    sectored = CONFIG | {"network": {"scenario": "uma", "sectors": 3, "antennas": 16}}
    assert loading.load(arguments=sectored).studies[0].rows[0].case.network.cells == 21


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sectors": 3, "cells": 7}, "Give one of 3, 9, 12, 21"),
        ({"fading": "rayleigh"}, "brings its own fading"),
        ({"scenario": "rma", "frequency_hz": 6e10}, "outside the range of rma"),
        ({"scenario_points": 100_000, "antennas": 64}, "The limit is 250,000,000"),
        (
            {"scenario": None, "indoor_share": 0.8},
            "indoor_share can have no effect. It needs a scenario",
        ),
        ({"pilot_spacing_hz": 3e4, "delay_spread_s": 1e-7}, "have their own delays"),
        ({"shadowing_db": 8}, "have their shadowing in them"),
    ],
)
def test_a_scenario_that_cannot_work_is_refused_before_it_is_drawn(keys, message, here):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        planned(network=TINY | keys)


def test_without_sionna_the_error_gives_the_line_that_installs_it(monkeypatch):
    monkeypatch.setattr("pilotlab.simulation.scenarios.tr38901.find_spec", lambda name: None)
    with pytest.raises(pilotlab.PilotlabError, match='pip install "sionna-no-rt'):
        pilotlab.simulate("dft", "mr", 2, network=TINY)


def test_named_networks_are_a_sweep_with_the_numbers_of_each_alone():
    networks = {"UMi, late": UMI | {"pilot_spacing_hz": 3e4}, "Hexagons": {"cells": 3}, "A": UMI}
    entry = {"scheme": "mr", "codebooks": ["dft", "planned"]}
    keys = {"users": 2, "drops": 5, "network": {"pilot_length": 4}}
    result = pilotlab.compare(entry, networks=networks, cores=1, **keys)
    for row in (result.isel(case=n) for n in range(6)):
        network = keys["network"] | networks[row.network.item()]
        alone = pilotlab.simulate(row.codebook.item(), "mr", **keys | {"network": network})
        assert alone.rate.values.mean() == pytest.approx(row["mean"].item())
    axes = pilotlab.plot(result, "leads").axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == [*networks]
    assert [len(line.get_xdata()) for line in axes.lines] == [3, 2]  # one curve, and zero


def pilotlab_run(project, *arguments):
    command = [PYTHON_WITH_SIONNA, "-m", "pilotlab", "run", *arguments, "--configfile", "mine.yaml"]
    return run(command, project.folder)


@pytest.mark.slow
@with_sionna
def test_a_study_on_a_scenario_and_on_files_reruns_only_what_changed(tmp_path):
    real = {"pilot_spacing_hz": 3e4, "timing_error_s": 1e-6, "phase_error_deg": 10}
    networks = {"UMi": TINY, "UMi, real": TINY | real, "File": {"gain_map": "umi.npz"}}
    networks["Other file"] = {"gain_map": "less.npz"}
    robust = {"scheme": "multicell_mmse", "codebooks": "tilted", "correlation": "learned"}
    entries = [BASELINE, robust | {"assignment": "local", "timing": "estimated"}]
    config = CONFIG | {"networks": networks, "compare": entries, "figures": None}
    config |= {"network": LEVELS | {"pilot_length": 3}, "design_effort": 0.05}
    project = Project(tmp_path).configure(config)
    shutil.copy(FOLDER / "umi.npz", tmp_path)
    np.savez(tmp_path / "less.npz", channels=np.load(FOLDER / "umi.npz")["channels"][:99, :, :8])
    pilotlab_run(project)
    (channels,) = (project / "results/paper/channels").iterdir()
    assert not project.pending()
    absent = ("channels", "figures")  # figures show the first network, which is a file here
    assert sorted([*edges(project.run("--rulegraph")), absent]) == documented_edges()
    assert pilotlab.plot(pilotlab.load(project / "results/paper"), "layout").axes

    # The notebook draws the same channels, and the file is a gain map that needs no Sionna.
    rates = pilotlab.load(project / "results/paper", network="UMi", scheme="local_zf").rate
    in_notebook = f"pilotlab.simulate('dft', 'local_zf', 2, drops=20, network={TINY | LEVELS})"
    printed = run(
        [PYTHON_WITH_SIONNA, "-c", f"import pilotlab; print({in_notebook}.rate.values.mean())"],
        ROOT,
    )
    assert float(printed.split()[-1]) == pytest.approx(rates.values.mean(), rel=1e-4)
    network = LEVELS | {"gain_map": str(channels), "pilot_length": 3}
    from_file = pilotlab.simulate("dft", "local_zf", 2, drops=20, network=network)
    np.testing.assert_allclose(from_file.rate, rates, rtol=1e-6)

    table = pd.read_csv(project / "results/paper/summary.csv")
    recipe = re.search(r'text/yaml;base64,([^"]*)', (project / "results/report.html").read_text())
    (project / "mine.yaml").write_bytes(base64.b64decode(recipe[1]))
    assert "simulate" not in project.pending()
    project.configure(config, drops=30).run(SUMMARY)  # by a Python that has no Sionna
    assert len(pd.read_csv(project / "results/paper/summary.csv")) == len(table) == 8
    assert {"channels", "simulate"} <= project.configure(config, seed=2).pending().keys()
    assert 'pip install "sionna-no-rt' in project.run(SUMMARY, succeeds=False)


_FACTS = """
import json, numpy as np
from pilotlab.model.network import Network
from pilotlab.simulation.scenarios.outline import with_draws
from pilotlab.simulation.scenarios.tr38901 import draw_scenario

drawn = draw_scenario(with_draws(Network(**json.loads(input())), 1), 5)
given, places = drawn.channels, drawn.positions @ [1, 1j]
np.savez("drawn.npz", gains=drawn.gains, places=places, **vars(given))
"""


def drawn(folder, **keys):
    run(
        [PYTHON_WITH_SIONNA, "-c", _FACTS],
        folder,
        input=json.dumps({"cells": 1, "antennas": 1} | keys),
    )
    return np.load(folder / "drawn.npz")


@pytest.mark.slow
@with_sionna
def test_the_channels_have_the_standards_path_loss_and_the_arrays_order(tmp_path):
    """Table 7.4.1-1: UMi with a line of sight, which users within 18 m always have."""
    keys = {"scenario": "umi", "scenario_points": 600, "antennas": 8, "antenna_rows": 2}
    found = drawn(tmp_path, **keys)
    places, samples = found["places"], found["samples"][:, :, 0].reshape(600, -1, 4, 2)
    ranges, is_near = np.hypot(abs(places), 8.5), abs(places) < 25
    excess_db = 10 * np.log10(found["gains"][:, 0]) + 32.4 + 21 * np.log10(ranges)
    assert abs(np.median(excess_db[is_near]) + 20 * np.log10(3.5)) < 2.5
    across = (samples[:, :, 1:] * samples[:, :, :-1].conj()).sum(axis=(1, 2, 3))
    down = (samples[..., 1] * samples[..., 0].conj()).sum(axis=(1, 2))
    for steps, cosines in ((across, places.imag / ranges), (down, 8.5 / ranges)):
        misses = np.angle(steps * np.exp(-1j * np.pi * cosines))[is_near]
        assert np.median(abs(misses)) < 0.15
    sums = found["clusters"].sum(axis=2)
    np.testing.assert_allclose(sums, found["samples"][:, 0], atol=1e-3 * abs(sums).mean())
    np.testing.assert_allclose(found["delays"][:, 0, 0] * 299_792_458, ranges, rtol=0.3)


@pytest.mark.slow
@with_sionna
@pytest.mark.parametrize("scenario", ["uma", "rma"])
def test_sectors_face_three_ways_and_walls_cost_power(scenario, tmp_path):
    keys = {"scenario": scenario, "sectors": 3, "cells": 3, "scenario_points": 40}
    outdoor = dict(drawn(tmp_path, **keys))
    indoor = drawn(tmp_path, **keys, indoor_share=1.0)
    facing = np.exp(1j * np.radians(30 + 120 * outdoor["gains"].argmax(axis=1)))
    assert np.mean(abs(np.angle(outdoor["places"] / facing, deg=True)) < 70) > 0.85
    assert 3 < 10 * np.log10(np.median(outdoor["gains"] / indoor["gains"])) < 30


_NEIGHBOURS = """
import numpy as np
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.scenarios import tr38901
from pilotlab.simulation.scenarios.outline import with_draws

keys = {"scenario": "umi", "cells": 1, "antennas": 1, "scenario_points": 200}
network, pairs = with_draws(Network(**keys), 100), []
for seed in range(20):
    draw = tr38901._Draw(network, Streams(seed, 1, np.arange(1)))
    places, shadowing = draw.placed.points, np.log(draw._parameters.sf[0, 0].numpy())
    is_hidden = ~draw._scenario.los[0, 0].numpy()
    first, second = np.nonzero(np.triu(np.outer(is_hidden, is_hidden), 1))
    pairs.append([abs(places[first] - places[second]), shadowing[first], shadowing[second]])
np.save("pairs.npy", np.concatenate(pairs, axis=1))

draw = tr38901._Draw(network.but(indoor_share=1.0), Streams(0, 1, np.arange(1)))
outdoors = draw._scenario.distance_2d_out[0, 0].numpy()
kept = [at for at, *_ in tr38901._kept_points(network, draw)]
assert outdoors.min() < 10 <= outdoors[np.isin(draw.placed.points, kept)].min()
"""


@pytest.mark.slow
@with_sionna
def test_neighbours_share_their_shadowing_and_no_wall_is_behind_the_station(tmp_path):
    """Table 7.5-6: in UMi without a line of sight, the correlation falls by e in 13 m."""
    run([PYTHON_WITH_SIONNA, "-c", _NEIGHBOURS], tmp_path)
    distances, *shadowing = np.load(tmp_path / "pairs.npy")
    for low, high in ((0, 5), (10, 15), (60, 80)):
        is_in = (low < distances) & (distances < high)
        found = np.corrcoef(np.array(shadowing)[:, is_in])[0, 1]
        assert found == pytest.approx(np.exp(-distances[is_in] / 13).mean(), abs=0.08)


_BESIDE_THE_USERS_TORCH = f"""
import pilotlab, sionna.phy, torch
from pilotlab.model.network import Network
from pilotlab.simulation.scenarios.outline import with_draws
from pilotlab.simulation.scenarios.tr38901 import draw_scenario

def next_numbers(between):
    sionna.phy.config.seed = 3
    found = between()
    return found, [torch.rand(1), torch.rand(1, generator=sionna.phy.config.torch_rng("cpu"))]

draw = lambda: draw_scenario(with_draws(Network(**{TINY}), 2), 1).channels.samples
single, after = next_numbers(draw)
assert after == next_numbers(lambda: None)[1]
sionna.phy.config.precision = "double"
print("the same:", (draw() == single).all())
"""


@pytest.mark.slow
@with_sionna
def test_a_draw_neither_changes_nor_heeds_the_users_settings_of_sionna(tmp_path):
    assert "the same: True" in run([PYTHON_WITH_SIONNA, "-c", _BESIDE_THE_USERS_TORCH], tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not CONDA.exists(), reason="needs `make conda`")
def test_conda_gives_the_rule_its_sionna(tmp_path):
    project = Project(tmp_path).configure(CONFIG)
    (output,) = project.pending()["channels"]
    path = f"{CONDA}{os.pathsep}{os.environ['PATH']}"
    project.run(f"results/{output}", "--sdm", "conda", env=ENVIRONMENT | {"PATH": path})
    assert xarray.load_dataset(project / "results" / output).drawn_by.startswith("Sionna 2.")


@pytest.mark.slow
@with_sionna
@pytest.mark.parametrize("example", ["radios", "srs", "activity"])
def test_an_example_builds_its_sweep(example, tmp_path):
    few = ["drops=2", "design_effort=0.02", "network={scenario_points: 20, scenario_samples: 1}"]
    config = ROOT / f"config/examples/{example}.yaml"
    if example == "activity":  # whose 18 values of K make 500 jobs
        few.append("studies={activity: {users: [3, 30]}, seven_cells: {users: [1, 5]}}")
    else:
        few.append("users=4")
    run(
        [PYTHON_WITH_SIONNA, "-m", "pilotlab", "run", "--configfile", config, "--config", *few],
        tmp_path,
    )
    assert [*tmp_path.glob(f"results/{example}/figures/sweep*.pdf")]
    with visit(tmp_path / "results/report.html", 360) as page:
        assert_sound(page, len(list(tmp_path.glob("results/*/figures/*.svg"))))
