"""From a wheel and from a git address, in a clean environment outside the checkout."""

import json
import re
import subprocess
import sys
import tomllib
import zipfile

import pytest

from harness import ENVIRONMENT, SMALL, run
from pilotlab.model.locations import ROOT

pytestmark = pytest.mark.slow

CLEAN = {key: value for key, value in ENVIRONMENT.items() if key != "PYTHONPATH"}


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed") / "my venv"
    run([sys.executable, "-m", "venv", folder], folder.parent)
    return folder / "bin"


def install(programs, source):
    pip = [programs / "python", "-m", "pip"]
    run([*pip, "uninstall", "--yes", "pilotlab"], programs, env=CLEAN)
    run([*pip, "install", "-c", ROOT / "envs/requirements.lock", source], programs, env=CLEAN)


def test_from_a_wheel(programs, tmp_path):
    build = ["wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT]
    run([sys.executable, "-m", "pip", *build], tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    for ending in (
        "/Snakefile",
        "/simulate.smk",
        "/environment.yaml",
        "/config/config.yaml",
        "/slurm/config.yaml",
        "/page.html",
    ):
        assert sum(name.endswith(ending) for name in names) == 1
    install(programs, wheel)

    (folder := tmp_path / "empty").mkdir()
    run(
        [programs / "pilotlab", "run", "--config", "run=paper", "users=3", "drops=40"],
        folder,
        env=CLEAN,
    )
    assert "claims hold" in (folder / "results/report.html").read_text()
    where = [programs / "python", "-c", "from pilotlab.model.locations import ROOT; print(ROOT)"]
    assert str(programs.parent) in run(where, folder, env=CLEAN)


def test_from_a_git_address(programs, tmp_path):
    if subprocess.run(["git", "-C", ROOT, "rev-parse"], check=False).returncode:
        pytest.skip("this is not a git checkout")
    install(programs, f"git+{ROOT.as_uri()}")
    run([programs / "pilotlab", "init"], tmp_path, env=CLEAN)
    (tmp_path / "config/config.yaml").write_text(json.dumps(SMALL))
    run([programs / "pilotlab", "run"], tmp_path, env=CLEAN)
    page = (tmp_path / "results/report.html").read_text()
    assert "40 drops at K = 2" in re.sub("</?span[^>]*>", "", page)


def test_with_the_oldest_version_of_every_dependency(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pins = [re.sub(r">=([\d.]+).*", r"==\1", requirement) for requirement in declared]
    names = ",".join(re.match(r"[\w-]+", pin)[0] for pin in pins)
    run([sys.executable, "-m", "venv", "oldest"], tmp_path)
    python = tmp_path / "oldest/bin/python"
    run(
        [python, "-m", "pip", "install", "--only-binary", names, *pins, "pytest"],
        tmp_path,
        env=CLEAN,
    )
    run([python, "-m", "pip", "install", "--no-deps", ROOT], tmp_path, env=CLEAN)
    (tmp_path / "mine.json").write_text(json.dumps(SMALL | {"figures": None}))
    assert "Report:" in run(
        [python, "-m", "pilotlab", "run", "--configfile", "mine.json"], tmp_path, env=CLEAN
    )
    tests = ["tests/readers", "tests/results", "tests/config", "tests/test_released_numbers.py"]
    run(
        [python, "-m", "pytest", "-m", "not slow", "-p", "no:cacheprovider", *tests],
        ROOT,
        env=CLEAN,
    )
