"""Every block of code in the docs is run, and every link leads somewhere."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import pilotlab
from harness import copy_checkout, run
from pilotlab.config import studies
from pilotlab.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(ROOT)))


@pages_with("python")
def test_python_runs(page, here):
    namespace = {}
    for block in blocks(page, "python"):
        exec(block, namespace)
    assert namespace.keys() & {"data", "same", "shards"}


@pages_with("yaml")
def test_configs_are_valid(page, here):
    shutil.copytree(ROOT / "config/examples", "config/examples")
    pilotlab.write_codebook("pilots.csv", pilotlab.codebook("mub"))
    for block in blocks(page, "yaml"):
        Path("mine.yaml").write_text(block)
        assert studies.load([Path("mine.yaml")]).studies[0].rows


def test_the_worked_example_is_the_shipped_file():
    source = (ROOT / "config/examples/regularised_zf.py").read_text()
    assert source in blocks(ROOT / "docs/schemes.md", "python")


@pytest.mark.slow
@pages_with("sh")
def test_commands_work(page, tmp_path):
    """Runs of the workflow are dry here; tests/workflow does them in full."""
    checkout, elsewhere = tmp_path / "checkout", tmp_path / "elsewhere"
    copy_checkout(checkout)
    elsewhere.mkdir()
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "make":
            run(["make", "--dry-run", *arguments], ROOT)
        elif program == "." or "--report" in arguments:
            assert arguments[0] in (".venv/bin/activate", "--report")  # the latter needs a run
        else:
            is_run = program == "snakemake" or arguments[0] == "run"
            dry = ["--dry-run"] if is_run and "--unlock" not in arguments else []
            folder = checkout if program == "snakemake" else elsewhere
            run([sys.executable, "-m", program, *arguments, *dry], folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / path).read_text(), re.M)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
