"""What each edit reruns, through the real Snakemake."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray

import pilotlab
from harness import SMALL, SUMMARY, Project, copy_checkout

pytestmark = pytest.mark.slow

DOWNSTREAM = {"summary", "claims", "figures", "report_page"}
SCHEME = "def mine(received, own_pilots):\n    return received.conj().T @ own_pilots\n"
BASE = SMALL | {
    "codebook_files": {"file": "book.npy"},
    "scheme_files": {"mine": "mine.py"},
    "compare": [*SMALL["compare"], {"scheme": "mine", "codebooks": "file"}],
}
NULLING = "nulling_zf/mub_phase/K2_beta1"
BASELINE = "local_zf/orthogonal/K2_betanone"
OWN = "mine/file/K2_betanone"


def shards(*cases, numbers=(0, 1), study="paper"):
    return {f"{study}/drops/{case}_shard{n}.nc" for case in cases for n in numbers}


EVERYTHING = shards(NULLING, BASELINE, OWN)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("built") / "mes résultats (1)").configure(BASE)
    np.save(project / "book.npy", pilotlab.codebook("gaussian", 3, 3))
    (project / "mine.py").write_text(SCHEME)
    project.run()
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy_to(tmp_path / "copy")


def assert_simulates(project, expected, *arguments):
    pending = project.pending(*arguments)
    assert pending.pop("simulate", set()) == expected
    assert set(pending) - {"codebook"} == DOWNSTREAM


def test_the_workflow_gives_the_numbers_of_the_library(built):
    parts = [xarray.load_dataset(built / f"results/{path}") for path in sorted(shards(NULLING))]
    expected = pilotlab.simulate("mub_phase", users=2, beta=1, drops=40, network=SMALL["network"])
    xarray.testing.assert_equal(xarray.concat(parts, "drop").rate, expected.rate)
    row = pd.read_csv(built / "results/paper/summary.csv").iloc[0]
    assert row["mean"] == pytest.approx(float(expected.rate.mean()))
    assert row.p05 == pytest.approx(np.percentile(expected.rate, 5), rel=1e-4)


def test_respelling_reruns_nothing(project):
    text = (project / "mine.yaml").read_text()
    assert "0.001" in text and "seed" not in text
    rest, users = text.replace("0.001", "1e-3").replace("- 1\n", "- 1.0\n").split("users:")
    (project / "mine.yaml").write_text(f"# a comment\nusers:{users}seed: 1.0\n{rest}")
    np.save(project / "book.npy", np.asfortranarray(np.load(project / "book.npy")))
    assert project.pending() == {}


def test_additions_run_only_what_is_new(project):
    compare = [
        {"scheme": "nulling_zf", "codebooks": ["mub_phase"], "beta": [0.5, 1]},
        {"scheme": "local_zf", "codebooks": ["gaussian", "orthogonal"]},
    ]
    project.configure(BASE, compare=compare + BASE["compare"][2:])
    assert_simulates(
        project, shards("nulling_zf/mub_phase/K2_beta0.5", "local_zf/gaussian/K2_betanone")
    )
    project.configure(BASE, users=[1, 2], run=["new", "paper"], studies={"new": {"users": 2}})
    more_users = shards(*(case.replace("K2", "K1") for case in (NULLING, BASELINE, OWN)))
    assert_simulates(project, more_users | shards(NULLING, BASELINE, OWN, study="new"))


@pytest.mark.parametrize("records", ["kept", "lost"])
def test_a_removed_curve_leaves_the_results_without_simulating(project, records):
    project.configure(BASE, compare=BASE["compare"][1:])
    if records == "lost":
        shutil.rmtree(project / ".snakemake")
        assert_simulates(project, set(), "results/report.html")
        return
    assert "phase-only MUB, nulling" in (project / "results/report.html").read_text()
    assert "rule simulate" not in project.run()
    assert list(pd.read_csv(project / "results/paper/summary.csv").scheme) == ["local_zf", "mine"]
    assert "phase-only MUB, nulling" not in (project / "results/report.html").read_text()
    assert project.pending() == {}


def test_more_drops_keep_the_earlier_ones(project):
    before = project.rates()
    project.configure(BASE, drops=60)
    assert_simulates(project, shards(NULLING, BASELINE, OWN, numbers=(1, 2)))
    project.run(SUMMARY, "--cores", "1")
    after = project.rates()
    assert all(after[path][: len(rates)] == rates for path, rates in before.items())
    assert sum(map(len, after.values())) == 3 * 60


@pytest.mark.parametrize("records", ["kept", "lost"])
def test_a_setting_reruns_the_simulations(project, records):
    if records == "lost":
        shutil.rmtree(project / ".snakemake")
    assert_simulates(project, EVERYTHING, "--config", "network={antennas: 17}")
    pending = project.pending("--config", "seed=2")
    assert pending["simulate"] == EVERYTHING
    assert pending["codebook"] == {"paper/codebooks/orthogonal.nc"}  # the only random one
    assert project.pending() == {}


def test_results_copied_without_records_or_dates_are_kept(project):
    shutil.rmtree(project / ".snakemake")
    for book in (project / "results/paper/codebooks").iterdir():
        book.touch()
    assert "simulate" not in project.pending()


def test_a_file_put_in_anothers_place_is_rebuilt(project):
    shutil.copy2(*(project / f"results/{path}" for path in sorted(shards(BASELINE))))
    assert_simulates(project, shards(BASELINE, numbers=[1]))


def test_a_users_files_rerun_only_their_own_jobs(project):
    (project / "mine.py").write_text(SCHEME.replace("own_pilots\n", "own_pilots * 2\n"))
    assert_simulates(project, shards(OWN))
    (project / "mine.py").write_text(SCHEME)
    np.save(project / "book.npy", pilotlab.codebook("gaussian", 3, 3, seed=2))
    assert_simulates(project, shards(OWN))


@pytest.mark.parametrize(
    ("path", "rules"),
    [
        ("report/page.html", {"report_page"}),
        ("workflow/pilotlab/report/figures/statistics.py", {"figures", "report_page"}),
        (
            "workflow/pilotlab/numerics/kernels/nnls.py",
            {"codebook", "simulate", *DOWNSTREAM},
        ),
    ],
)
def test_code_reruns_what_depends_on_it(project, path, rules, tmp_path):
    project.snakefile = copy_checkout(tmp_path / "checkout")
    with (tmp_path / "checkout" / path).open("a") as source:
        source.write("edited = True\n")
    assert set(project.pending()) == rules


def test_a_faulty_scheme_is_reported_by_name(project):
    (project / "mine.py").write_text("def mine(received):\n    return received\n")
    output = project.run(SUMMARY, succeeds=False)
    assert "The scheme mine returned the shape (3, 16)" in output
    assert "Traceback" not in output


def test_fewer_drops_lose_none(project):
    before, table = project.rates(), "results/paper/summary.csv"
    original = (project / table).read_text()
    assert "rule simulate" not in project.configure(BASE, drops=30).run(table)
    expected = pilotlab.simulate("mub_phase", users=2, beta=1, drops=30, network=SMALL["network"])
    assert pd.read_csv(project / table)["mean"][0] == pytest.approx(float(expected.rate.mean()))
    assert "rule simulate" not in project.configure(BASE).run(table)
    assert (project.rates(), (project / table).read_text()) == (before, original)


def test_a_module_that_a_scheme_imports_reruns_its_jobs(project):
    (project / "mine.py").write_text(
        "from tools.turning import turn\n" + SCHEME.replace("received.conj().T", "turn(received)")
    )
    (project / "tools").mkdir()
    (project / "tools/turning.py").write_text("from .rule import *\n")
    (project / "tools/rule.py").write_text("turn = lambda y: y.conj().T ** 1\n")
    project.run(SUMMARY)
    before, dates = project.rates(), (project / "tools/rule.py").stat()
    (project / "tools/rule.py").write_text("turn = lambda y: y.conj().T ** 2\n")
    os.utime(project / "tools/rule.py", ns=(dates.st_atime_ns, dates.st_mtime_ns))
    project.run(SUMMARY)
    changed = {path for path, rates in project.rates().items() if rates != before[path]}
    assert changed == {f"results/{path}" for path in shards(OWN)}
