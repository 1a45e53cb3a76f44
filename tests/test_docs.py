"""Every block of code in the docs is run, and every link leads somewhere."""

import ast
import doctest
import inspect
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import pilotlab
from harness import blocks, copy_checkout, run
from pilotlab import codebooks
from pilotlab.config import loading
from pilotlab.config.network_keys import MapFile
from pilotlab.model.locations import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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
        assert loading.load([Path("mine.yaml")]).studies[0].rows


def test_the_keys_of_a_gain_map_are_valid():
    for statement in ast.parse(blocks(ROOT / "docs/reference/gain-maps.md", "py")[0]).body:
        assert MapFile.model_validate(ast.literal_eval(statement.value)).path


def test_the_worked_example_is_the_shipped_file():
    source = (ROOT / "config/examples/regularised_zf.py").read_text()
    assert source in blocks(ROOT / "docs/how-to/own-parts.md", "python")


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
    for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text()):
        text = (page.parent / (path or page.name)).read_text()
        headings = (re.sub(r"[^\w -]", "", found) for found in re.findall(r"^#+ (.*)", text, re.M))
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_manual_lists_every_page_and_the_code_names_only_pages_that_exist():
    index = (ROOT / "docs/README.md").read_text()
    listed = {ROOT / "docs" / path for path in re.findall(r"\]\((\w[\w/-]*\.md)\)", index)}
    assert listed == {*PAGES[2:]} - {ROOT / "docs/README.md"}
    for pattern in ("workflow/**/*.py", "config/**/*.yaml", "report/*", "docs/*.ipynb"):
        for source in ROOT.glob(pattern):
            named = re.findall(r"docs/[\w/-]+\.md", source.read_text())
            assert {ROOT / path for path in named} <= listed, source


@pytest.mark.parametrize(
    "function",
    [
        getattr(module, name)
        for module in (pilotlab, codebooks)
        for name in module.__all__
        if name.islower()
    ],
    ids=lambda function: function.__name__,
)
def test_a_public_function_explains_each_parameter_and_its_example_runs(function, here):
    text = inspect.getdoc(function)
    for name in inspect.signature(function).parameters:
        assert re.search(rf"^\**{name}\n    \S", text, re.M), name
    shutil.copytree(Path(__file__).parent / "data/format1/study/results", "results")
    example = doctest.DocTestParser().get_doctest(text, {}, function.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 1) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    [
        "benchmark",
        "denoiser",
        "robust",
        "learned",
        "league_textbook",
        "delays",
        "combs",
        "pilot_density",
    ],
)
def test_an_example_that_no_test_runs_is_valid(example, here):
    studies = loading.load([ROOT / f"config/examples/{example}.yaml"]).studies
    assert all(study.rows for study in studies)
