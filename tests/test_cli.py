import json
import time
from pathlib import Path

import pytest

from pilotlab.cli import progress
from pilotlab.cli.commands import main
from pilotlab.config import loading

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("file", ["a.nc", "a.npy", "a.mat", "deep/a.csv"])
def test_a_codebook_is_written_and_inspected(file, capsys):
    assert (
        main(["codebook", "MUB", "--cells", "5", "--pilot-length", "4", "--codes", "3", "-o", file])
        == 0
    )
    capsys.readouterr()
    assert main(["inspect", file, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    expected = {
        "cells": 5,
        "pilot_length": 4,
        "codes": 3,
        "coherence": 0.5,
        "rank": 15,
        "bound": (11 / 48) ** 0.5,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert main(["inspect", file]) == 0
    assert "15 of 15" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("codebook mub --cells 9 --pilot-length 7 -o a.nc", "proved impossible"),
        ("codebook mub --cells x --pilot-length 7 -o a.nc", "cells = x is not a number"),
        ("codebook mub --cells 3 --pilot-length 7 -o a.doc", "no known ending"),
        ("inspect absent.npy", "absent.npy is not a file"),
        ("run --config K=3", "Use users"),
        ("run --config drops=5 network.antennas=64", "'network={antennas: 64}'"),
        ("run --configfile absent.yaml", "absent.yaml cannot be read"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(command, message, capsys):
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(Path().iterdir())


def test_init_writes_a_working_config_and_never_overwrites_one(capsys):
    assert main(["init", "--starter", "paper"]) == 0
    config = Path("config/config.yaml")
    config.write_text(edited := config.read_text().replace("drops: 5000", "drops: 99"))
    assert "# K, users per cell" in edited
    assert loading.load().studies[0].settings.drops == 99
    assert Path("config/profiles/slurm/config.yaml").exists()
    assert main(["init"]) == 2
    assert config.read_text() == edited


@pytest.mark.parametrize(
    "starter", ["rates", "estimation", "detection", "3gpp", "cell_free", "grid"]
)
def test_a_starter_is_one_study(starter):
    assert main(["init", "--starter", starter]) == 0
    assert [study.name for study in loading.load().studies] == ["mine"]


def test_off_a_terminal_a_quiet_run_says_how_far_it_is(monkeypatch, capsys, tmp_path):
    watcher = progress._Watcher(tmp_path)
    for line in ("total   8", "3 of 8 steps (38%) done"):
        watcher.read(line)
    watcher.show_progress()
    later = time.monotonic() + 20
    monkeypatch.setattr(progress.time, "monotonic", lambda: later)
    watcher.show_progress()
    watcher.show_progress()
    assert capsys.readouterr().out == "Running 8 jobs.\n3 of 8 jobs done, 00:20 so far.\n"
