"""Snakemake's own tools tell the truth about the workflow."""

import io
import os
import re
import shutil
import sys

import pandas as pd
import pytest

import pilotlab
from harness import ENVIRONMENT, SMALL, SUMMARY, Project, blocks, documented_edges, edges, run
from pilotlab.model.locations import ROOT

pytestmark = pytest.mark.slow

SCHEME = """
from pathlib import Path

def mine(received, own_pilots):
    return received.conj().T @ own_pilots ** int(Path("power.txt").read_text())
"""
BUILT_IN = {"scheme": "mr", "codebooks": "dft", "assignment": ["random", "local"]}
CONFIG = SMALL | {
    "run": ["paper", "other"],
    "shard_drops": 40,
    "studies": {"other": {"compare": {"scheme": "mine", "codebooks": "dft"}}},
    "scheme_files": {"mine": "mine.py"},
    "compare": [{"scheme": "mine", "codebooks": "dft"}, BUILT_IN],
}
TABLES = ["results/paper/summary.csv", "results/other/summary.csv"]
CONDA = ROOT / ".venv/conda/bin"


def with_scheme(project):
    (project / "mine.py").write_text(SCHEME)
    (project / "power.txt").write_text("1")
    return project


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = with_scheme(Project(tmp_path_factory.mktemp("tools") / "a").configure(CONFIG))
    project.run()
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy_to(tmp_path / "copy")


def assert_tables_have_power_2(project):
    def mine(received, own_pilots):
        return received.conj().T @ own_pilots**2

    expected = pilotlab.simulate("dft", mine, 2, drops=40, network=SMALL["network"]).rate.mean()
    for table in TABLES:
        assert pd.read_csv(project / table)["mean"][0] == pytest.approx(float(expected))


@pytest.mark.parametrize(
    "steps",
    [
        [["--forcerun", "simulate", "--until", "simulate"]],
        [["--forcerun", "simulate", "--until", "simulate"], "lose"],
        [["--delete-all-output"]],
    ],
    ids=["until simulate", "then lose the records", "delete all"],
)
def test_new_numbers_of_a_forced_job_reach_the_tables(steps, project):
    (project / "power.txt").write_text("2")
    for step in steps:
        if step == "lose":  # with them goes the order of the dates
            shutil.rmtree(project / ".snakemake")
            for path in project.folder.glob("results/**/*"):
                os.utime(path, (1e9, 1e9))
        else:
            project.run(*step)
    output = project.run(*TABLES)
    assert ("rule simulate" in output) == (steps == [["--delete-all-output"]])
    assert_tables_have_power_2(project)


def test_an_edit_to_declared_data_reruns_its_jobs_and_a_new_date_does_not(project):
    project.configure(CONFIG, scheme_files={"mine": {"path": "mine.py", "data": "*.txt"}})
    assert re.search(r"input: .*mine\.py, power\.txt", project.run(*TABLES))
    (project / "power.txt").touch()
    assert project.pending(*TABLES) == {}
    (project / "power.txt").write_text("2")
    assert all("/mine/" in path for path in project.pending()["simulate"])
    assert "the content of your scheme changed" in project.run(*TABLES)
    assert_tables_have_power_2(project)
    (project / "power.txt").unlink()
    assert "*.txt, which `data` names, is not a file" in project.run(succeeds=False)


@pytest.mark.parametrize("fault", ["raise ValueError", "import os; os.abort()"])
def test_with_keep_going_a_failing_curve_loses_no_other(fault, project):
    (project / "mine.py").write_text(f"def mine(received):\n    {fault}\n")
    project.configure(CONFIG, seed=2).run(SUMMARY, "--keep-going", succeeds=False)
    assert all("/mine/" in path for path in project.pending(SUMMARY)["simulate"])


def test_the_rule_graph_is_the_documented_one_whatever_is_due(project):
    documented = [edge for edge in documented_edges() if "channels" not in edge]
    for config in ("drops=40", "seed=2", "figures=cdf"):
        assert edges(project.run("--rulegraph", "--config", config)) == documented


def test_the_dag_the_summary_and_the_report_show_true_inputs(project, tmp_path):
    fresh = with_scheme(Project(tmp_path / "fresh").configure(CONFIG))
    assert edges(project.run("--dag")) == edges(fresh.run("--dag"))
    assert edges(project.run("--dag")).count(("simulate", "summary")) == 4
    assert project.run("--filegraph").count(" -> ") == fresh.run("--filegraph").count(" -> ") == 14
    listing = project.run("--detailed-summary")
    table = pd.read_csv(io.StringIO(listing[listing.index("output_file") :]), sep="\t", index_col=0)
    assert set(table.plan.dropna()) == {"no update"}
    inputs = table.loc[SUMMARY, "input-file(s)"].split(",")
    assert sorted(project / path for path in inputs if "/drops/" in path) == project.shards()
    assert "update pending" in project.run("--summary", "--config", "seed=2")
    assert "Missing metadata" not in project.run("--report", "snakemake.html")


def test_a_dry_run_names_the_setting_and_changes_nothing(project):
    def dates():
        files = [project / "mine.py", project / "results", *project.folder.glob("results/**/*")]
        return {path: path.stat().st_mtime_ns for path in files}

    project.shards()[0].touch()  # so that the dates are out of order
    before = dates()
    output = project.run("--dry-run", "--config", "network={antennas: 17}", "title=New")
    assert "Out of date, since network.antennas was 16 and is now 17" in output
    assert "since figures was" in project.run("--dry-run", "--config", "figures=cdf")
    assert project.pending() == {}
    assert dates() == before


def test_touch_makes_no_result_current(project):
    project.configure(CONFIG, seed=2).run("--touch", "--forceall")
    assert len(project.pending()["simulate"]) == 4


def test_the_docs_add_a_stage_with_a_rule_and_its_script(project):
    page = ROOT / "docs/how-to/workflow.md"
    (snakefile, _), (script,) = blocks(page, "snakemake"), blocks(page, "py")
    (project / "Snakefile").write_text(snakefile.replace("pilotlab/", f"{ROOT}/"))
    (project / "fairness.py").write_text(script)
    project.snakefile = project / "Snakefile"
    assert "rule simulate" not in project.run("results/paper/fairness.csv")
    rates = pilotlab.simulate("dft", "mr", 2, drops=40, network=SMALL["network"]).rate.values
    table = pd.read_csv(project / "results/paper/fairness.csv")
    assert table.jain[1] == pytest.approx(rates.sum() ** 2 / rates.size / (rates**2).sum())


def test_lint_finds_nothing(built):
    assert "in a good condition" in built.run("--lint")


def test_every_job_that_ran_left_a_benchmark(built):
    logs, benchmarks = (built.folder.glob(f"results/{f}/**/*.*") for f in ("logs", "benchmarks"))
    assert len([*logs]) == len([*benchmarks]) > 10


def test_the_docs_module_runs_inside_another_workflow(tmp_path):
    _, snakefile = blocks(ROOT / "docs/how-to/workflow.md", "snakemake")
    snakefile = snakefile.replace("pilotlab/Snakefile", str(ROOT / "Snakefile"))
    (tmp_path / "Snakefile").write_text(snakefile)
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("not_ours: true\n")  # the host's, by its place
    host = with_scheme(Project(tmp_path, tmp_path / "Snakefile"))
    pilotlab.write_codebook(host / "book.npy", pilotlab.codebook("dft", 3, 3))
    lab = CONFIG | {"codebook_files": {"dft": "book.npy"}}
    on_map = {"gain_map": str(ROOT / "tests/data/saved-maps/clean.npz"), "downlink_snr_db": 94}
    lab["studies"] = {"other": {"network": on_map}}
    host.configure({"rows": 2, "pilotlab": lab}).run("best.csv", "lab_all")
    assert len(pd.read_csv(host / "best.csv")) == 2
    assert (host / "lab/results/report.html").exists()
    assert not (host / "results").exists()
    assert "Nothing to be done" in host.run("lab_all", "best.csv")
    # The host's own rule keeps Snakemake's triggers, here that of its parameters.
    assert "rule lab_" not in host.configure({"rows": 1, "pilotlab": lab}).run()
    assert len(pd.read_csv(host / "best.csv")) == 1
    output = host.configure({"rows": 1, "pilotlab": lab | {"seed": 2}}).run("--dry-run")
    assert "rule lab_simulate" in output
    assert "rule best" in output


def test_a_module_may_share_the_whole_config_and_a_rule_may_be_included(tmp_path):
    own_rule = 'rule own:\n    output: "own.txt"\n    params: config.get("word", "a")\n'
    own_rule += '    shell: "echo {params} > {output}"\n'
    module = f'module lab:\n    snakefile: "{ROOT}/Snakefile"\n    config: config\n'
    (tmp_path / "Snakefile").write_text(f"{module}use rule * from lab\n{own_rule}")
    host = Project(tmp_path, tmp_path / "Snakefile").configure(word="b")
    assert "Left to the other workflow: the keys word" in host.run("own", SUMMARY)
    (tmp_path / "Snakefile").write_text(f'include: "{ROOT}/Snakefile"\n{own_rule}')
    assert "rule simulate" not in host.configure().run("own", SUMMARY)
    assert (host / "own.txt").read_text() == "a\n"


@pytest.mark.skipif(not CONDA.exists(), reason="conda is not installed: run `make conda`")
def test_the_jobs_run_in_the_conda_environment(built, tmp_path):
    project = with_scheme(Project(tmp_path).configure(CONFIG))
    (project / "mine.py").write_text(f"{SCHEME}import sys\nPath('python').write_text(sys.prefix)\n")
    path = {"PATH": os.pathsep.join([ENVIRONMENT["PATH"], str(CONDA)])}
    project.run("--sdm", "conda", env=ENVIRONMENT | path)
    assert ".snakemake/conda" in (prefix := (project / "python").read_text())
    ours, theirs = (pd.read_csv(at / TABLES[0]) for at in (built, project))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6)
    assert "Nothing to be done" in run(
        [f"{prefix}/bin/python", *project.command("--sdm", "conda")[1:]], tmp_path,
        env=ENVIRONMENT | path,
    )  # fmt: skip
    shutil.rmtree(project / ".snakemake/conda")


def test_the_help_of_run_is_short_and_points_to_snakemakes(here):
    text = run([sys.executable, "-m", "pilotlab", "run", "--help"], here)
    assert text.startswith("usage: pilotlab run")
    assert "snakemake --help" in text
    assert len(text.splitlines()) < 30
