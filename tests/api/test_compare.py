"""`compare`, `plot` and `load`."""

import os
import shutil
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pytest
import xarray
from nbclient import NotebookClient

import pilotlab
from harness import SMALL, SUMMARY, Project
from pilotlab.model.locations import ROOT

NETWORK = SMALL["network"]
BASELINE = {"scheme": "local_zf", "codebooks": ["orthogonal"]}
RELEASED = Path(__file__).parents[1] / "data/format1/study/results"
KEYS = {"users": [2, 3], "drops": 520, "seed": 4, "network": NETWORK}
ENTRIES = [
    BASELINE,
    {"scheme": "nulling_zf", "codebooks": ["mub"], "beta": [0, 1], "gains": ["nnls", "known"]},
    {"scheme": "mr", "codebooks": "dft", "assignment": "local", "link": "uplink", "only_users": 2},
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With shards left from a longer run, and moved from where it was made."""
    project = Project(tmp_path_factory.mktemp("study"))
    project.configure(**KEYS | {"drops": 900}, compare=ENTRIES, shard_drops=400).run(SUMMARY)
    project.configure(**KEYS, compare=ENTRIES, shard_drops=400).run(SUMMARY)
    return (project / "results/paper").rename(project / "kept")


@pytest.mark.slow
def test_compare_gives_the_workflows_dataset(folder):
    ours, theirs = pilotlab.compare(ENTRIES, **KEYS), pilotlab.load(folder)
    xarray.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-13)
    assert {k: v.attrs for k, v in ours.variables.items()} == {
        k: v.attrs for k, v in theirs.variables.items()
    }


@pytest.mark.slow
def test_load_returns_exactly_the_drops_behind_a_row(folder):
    drops = pilotlab.load(folder, scheme="nulling_zf", codebook="MUB", users=3, beta=0)
    xarray.testing.assert_equal(drops, pilotlab.simulate(**KEYS | {"users": 3}))
    assert len(list(folder.glob("drops/nulling_zf/mub/K3_beta0_*"))) == 3
    assert pilotlab.load(folder, scheme="local_zf", K=2, beta=0).attrs["scheme"] == "local_zf"
    assert pilotlab.load(folder, users=2, beta=1, gains="known", codebook="mub").gains == "known"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"scheme": "nulling_zf", "users": 3}, "4 cases fit. They differ in beta, gains"),
        ({"users": 5}, "No such case has users = 5. There are: 2, 3"),
        ({"codebok": "mub"}, "Did you mean codebook"),
    ],
)
def test_a_selection_must_name_one_case(selection, message, folder):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.load(folder, **selection)


@pytest.mark.slow
def test_a_shard_of_other_settings_is_refused(folder, tmp_path):
    shards = shutil.copytree(folder, tmp_path / "copy") / "drops/nulling_zf/mub"
    shutil.copy(shards / "K3_beta1_shard1.nc", shards / "K3_beta0_shard1.nc")
    with pytest.raises(pilotlab.PilotlabError, match="does not match"):
        pilotlab.load(tmp_path / "copy", codebook="mub", users=3, beta=0)


def test_the_first_releases_folder_loads_and_plots():
    result = pilotlab.load(RELEASED / "paper")
    np.testing.assert_allclose(result.sum_rate, result.K * result["mean"])
    assert set(result.link.values) == {"downlink"}
    drops = pilotlab.load(RELEASED / "paper", scheme="mine", codebook="file")
    assert float(drops.rate.mean()) == pytest.approx(float(result["mean"][-1]))
    assert pilotlab.load(RELEASED / "swept", uplink_snr_db=10).sizes["drop"] == 40
    assert len(pilotlab.plot(result, "gram").axes) == 4  # three codebooks and a colour bar
    with pytest.raises(pilotlab.PilotlabError, match="Name one of its studies: paper, swept"):
        pilotlab.load(RELEASED)


@pytest.mark.filterwarnings("ignore:The gain map")
def test_arrays_and_functions_stand_where_files_do(rng, here):
    gains = rng.random((3, 60)) ** 4
    book = pilotlab.codebook("gaussian", 3, 3)
    Path("theirs.py").write_text(
        "def f(received, own_pilots):\n    return received.conj().T @ own_pilots\n"
    )
    schemes = [
        lambda received, own_pilots, p=p: np.linalg.pinv(received) @ own_pilots**p for p in (1, 2)
    ]

    def backwards(users):
        return np.tile(np.arange(users)[::-1], (3, 1))

    entries = [{"scheme": scheme, "codebooks": book, "assignment": backwards} for scheme in schemes]
    entries.append({"scheme": "theirs.py", "codebooks": {"named": book.conj()}})
    network = {"gain_map": gains, "antennas": np.int64(8)}
    result = pilotlab.compare(entries, users=np.arange(2, 3), drops=30, network=network)
    assert list(result.scheme.values) == ["lambda", "lambda 2", "theirs"]
    assert list(result.codebook.values) == ["array", "array", "named"]
    for scheme, mean in zip(schemes, result["mean"], strict=False):
        alone = pilotlab.simulate(book, scheme, 2, drops=30, network=network, assignment=backwards)
        assert float(mean) == pytest.approx(float(alone.rate.mean()))
    assert pilotlab.plot(result, "layout").axes[0].get_title() == "Own station"
    assert list(here.iterdir()) == [here / "theirs.py"]


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_compare_works_in_several_processes_and_names_a_fault(tmp_path):
    def mine(received, own_pilots):
        (tmp_path / str(os.getpid())).touch()
        return received.conj().T @ own_pilots

    pilotlab.compare({"scheme": mine, "codebooks": "mub"}, users=2, drops=3000, network=NETWORK)
    assert len(list(tmp_path.iterdir())) > 1
    with pytest.raises(pilotlab.PilotlabError, match="raised ZeroDivisionError"):
        pilotlab.compare({"scheme": lambda own: 1 // 0, "codebooks": "mub"}, users=2, drops=3000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"drop": 5}, "Did you mean drops"),
        ({"users": 9}, "users = 9 is above"),
        ({"antennas": 3}, "under `network`"),
    ],
)
def test_compare_checks_its_keys_as_the_config_does(keys, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.compare([BASELINE], **keys)


@pytest.mark.slow
def test_plot_draws_the_result_and_leaves_the_users_style_alone(folder, tmp_path):
    result = pilotlab.load(folder)
    with matplotlib.rc_context({"text.usetex": True, "axes.grid": False}):
        before = dict(matplotlib.rcParams)
        figure = pilotlab.plot(result.isel(case=result.K == 2), "cdf", link="downlink")
        figure.savefig(tmp_path / "a.pdf")
        assert dict(matplotlib.rcParams) == before
    assert isinstance(figure, matplotlib.figure.Figure)
    assert figure.axes[0].get_title() == "K = 2"
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_xdata(), result.cdf_rate[0])
    assert len(pilotlab.plot(result, "cdf", link="uplink").axes[0].lines) == 1
    assert pilotlab.plot(result, "plan").axes[0].collections
    with pytest.raises(pilotlab.PilotlabError, match="sweep does not apply"):
        pilotlab.plot(result, "sweep", link="uplink")


@pytest.mark.slow
def test_the_tutorial_runs(here):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600).execute(cwd=here)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert any("drop/s" in output.get("text", "") for output in outputs)
    assert (here / "figure.pdf").read_bytes().startswith(b"%PDF")
