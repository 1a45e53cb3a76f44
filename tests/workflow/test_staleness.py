"""Whatever happened to a folder, a run ends with the tables of a fresh one."""

import base64
import os
import random
import shutil
import subprocess
import time

import pandas as pd
import pytest

from harness import ENVIRONMENT, SMALL, Project

pytestmark = pytest.mark.slow

TABLE, CLAIMS = "results/paper/summary.csv", "results/claims.csv"
BASE = SMALL | {"users": [2, 3], "drops": 40, "shard_drops": 40, "compare": SMALL["compare"][1:]}
YEAR = 365 * 86400


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("built") / "a").configure(BASE)
    project.run(CLAIMS)
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy_to(tmp_path / "copy")


def shift_dates(paths, seconds):
    for path in paths:
        os.utime(path, (time.time() + seconds,) * 2)


def fresh_tables(folder, config):
    fresh = Project(folder).configure(config)
    fresh.run(CLAIMS)
    return {path: (fresh / path).read_text() for path in (TABLE, CLAIMS)}


def run_as_told(project, *arguments):
    """Run, and if that stops, first run the one command that it names."""
    done = subprocess.run(
        project.command(*arguments),
        cwd=project.folder,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        subprocess.run(
            done.stderr.split("Run this once: ")[1], shell=True, cwd=project.folder, check=True
        )
        project.run(*arguments)


@pytest.mark.parametrize("date", [0, time.time() + YEAR], ids=["1970", "next year"])
def test_no_date_hides_an_edit(date, project, tmp_path):
    for path in (project / "results").rglob("*"):
        os.utime(path, (date, date))
    shutil.rmtree(project / ".snakemake")
    run_as_told(project.configure(BASE, seed=2), TABLE)
    assert (project / TABLE).read_text() == fresh_tables(tmp_path / "b", BASE | {"seed": 2})[TABLE]


def test_forcing_one_rule_hides_no_edit(project):
    project.configure(BASE, users=[2]).run(TABLE, "--forcerun", "codebook")
    assert list(pd.read_csv(project / TABLE).K) == [2]


def test_a_job_left_incomplete_hides_no_edit(project):
    """Snakemake reruns such a job by itself, though its output is current."""
    book = "results/paper/codebooks/orthogonal.nc"
    name = base64.urlsafe_b64encode(book.encode()).decode()
    (project / ".snakemake/incomplete" / name).write_text("{}")
    output = project.configure(BASE, users=[2]).run(TABLE, book, "--rerun-incomplete")
    assert "rule codebook" in output
    assert list(pd.read_csv(project / TABLE).K) == [2]


def test_a_table_that_was_edited_or_put_back_is_rebuilt(project):
    original = (project / TABLE).read_text()
    (project / TABLE).write_text(original.replace("local_zf", "other"))
    assert "rule simulate" not in project.run(TABLE)
    assert (project / TABLE).read_text() == original


def disturb(project, config, rng):
    """One thing that happens to a working folder. Returns the config after it."""
    files = sorted(path for path in (project / "results").rglob("*.*") if "logs" not in path.parts)
    some = rng.sample(files, rng.randint(0, len(files)))
    match rng.choice(["edit", "edit", "delete", "dates", "records", "archive"]):
        case "edit":
            key, values = rng.choice([
                ("seed", [1, 2]), ("users", [[2], [3], [2, 3]]), ("drops", [30, 40, 60]),
                ("shard_drops", [25, 40]), ("compare", [SMALL["compare"][:1], BASE["compare"]]),
            ])  # fmt: skip
            return config | {
                key: rng.choice([value for value in values if value != config.get(key)])
            }
        case "delete":
            for path in some[:3]:
                path.unlink()
        case "dates":
            for path in some:
                shift_dates([path], rng.uniform(-YEAR, YEAR))
        case "records":
            shutil.rmtree(project / ".snakemake", ignore_errors=True)
        case "archive":  # older results, unpacked over these with dates in the future
            shutil.copytree(project / "archive", project / "results", dirs_exist_ok=True)
            shift_dates((project / "results").rglob("*"), YEAR)
    return config


@pytest.mark.parametrize("seed", range(2))
def test_any_history_ends_with_the_tables_of_a_fresh_run(seed, project, tmp_path):
    rng, config = random.Random(seed), BASE
    shutil.copytree(project / "results", project / "archive")
    for step in range(3):
        for _ in range(4):
            config = disturb(project, config, rng)
        target = rng.choice([TABLE, CLAIMS])
        forcing = rng.choice([[], [], ["--forcerun", "codebook"], ["--forcerun", "claims"]])
        run_as_told(project.configure(config), target, *forcing)
        expected = fresh_tables(tmp_path / str(step), config)
        for table in {TABLE, target}:
            assert (project / table).read_text() == expected[table]
    assert project.pending(target) == {}
