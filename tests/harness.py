"""A project folder in which tests run the real Snakemake."""

import copy
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
import xarray
import yaml

from pilotlab.model.locations import ROOT

SMALL = {
    "run": ["paper"],
    "drops": 40,
    "shard_drops": 25,
    "users": [2],
    "network": {"cells": 3, "antennas": 16, "pilot_length": 3, "uplink_noise": 0.001},
    "compare": [
        {"scheme": "nulling_zf", "codebooks": ["mub_phase"], "beta": [1]},
        {"scheme": "local_zf", "codebooks": ["orthogonal"]},
    ],
    "figures": ["mean"],
}
SUMMARY = "results/paper/summary.nc"
# With Slurm's clients installed and no controller, Snakemake would wait for `scontrol`.
ENVIRONMENT = os.environ | {"SLURM_CONF": os.devnull}
PYTHON_WITH_SIONNA = ROOT / ".venv/3gpp/bin/python"
with_sionna = pytest.mark.skipif(not PYTHON_WITH_SIONNA.exists(), reason="needs `make 3gpp`")


@dataclass
class Project:
    folder: Path
    snakefile: Path = ROOT / "Snakefile"

    def __truediv__(self, path):
        return self.folder / path

    def configure(self, base=SMALL, **changes):
        self.folder.mkdir(parents=True, exist_ok=True)
        text = yaml.safe_dump(copy.deepcopy(base) | changes, allow_unicode=True)
        (self / "mine.yaml").write_text(text, encoding="utf-8")
        return self

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder)
        return Project(folder, self.snakefile)

    def command(self, *arguments):
        cores = [] if {"--cores", "--profile"} & set(arguments) else ["--cores", "2"]
        fixed = ["--snakefile", str(self.snakefile), "--configfile", "mine.yaml", *cores]
        return [sys.executable, "-m", "snakemake", *map(str, arguments), *fixed]

    def run(self, *arguments, succeeds=True, **options):
        return run(self.command(*arguments), self.folder, succeeds, **options)

    def pending(self, *arguments):
        """Rule → the first output of each job that a run would start, below results/."""
        listing = self.run(*arguments, "--dry-run")
        found = {}
        for rule, output in re.findall(
            r"^(?:local)?rule (\w+):\n(?:    .*\n)*?    output: results/([^,\n]+)", listing, re.M
        ):
            found.setdefault(rule, set()).add(output)
        assert found or "Nothing to be done" in listing, listing
        return found

    def shards(self, study="paper"):
        return sorted((self / f"results/{study}/drops").rglob("*.nc"))

    def rates(self, study="paper"):
        """Path → the rates in it, as lists that compare exactly."""
        return {
            str(path.relative_to(self.folder)): xarray.load_dataset(path).rate.values.tolist()
            for path in self.shards(study)
        }


def run(command, folder, succeeds=True, env=ENVIRONMENT, **options):
    done = subprocess.run(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, timeout=1500, check=False, **options,
    )  # fmt: skip
    assert (done.returncode == 0) == succeeds, done.stdout[-6000:]
    return done.stdout


def start_interruptible(command, folder, **options):
    """In a process group of its own, and heeding the SIGINT that a shell's background ignores."""
    return subprocess.Popen(
        command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options,
    )  # fmt: skip


def copy_checkout(folder):
    """The workflow's own files, to be edited."""
    for name in ("workflow", "config", "envs", "report"):
        shutil.copytree(ROOT / name, folder / name)
    return Path(shutil.copy(ROOT / "Snakefile", folder))


def blocks(page, language):
    """The snippets of a page of the docs."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def edges(graph):
    """Those of a graph that Snakemake printed, as pairs of rules."""
    names = dict(re.findall(r'(\d+)\[label = "(\w+)', graph))
    return sorted((names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph))


def documented_edges():
    (drawing,) = blocks(ROOT / "docs/how-to/workflow.md", "mermaid")
    return sorted(re.findall(r"(\w+) --> (\w+)", drawing))
