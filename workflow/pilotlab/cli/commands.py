"""The `pilotlab` command."""

import argparse
import io
import json
import shutil
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pilotlab import __version__
from pilotlab.cli.inspecting import describe_codebook, describe_map, map_facts
from pilotlab.cli.launch import launch
from pilotlab.codebooks.axis_orders import PARTS
from pilotlab.codebooks.families import FAMILIES, build
from pilotlab.codebooks.quality import measure
from pilotlab.config.arguments import codebook_spec, file_hints, split_network
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.config.problems import validated
from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import CONFIG, ROOT
from pilotlab.model.values import find_name
from pilotlab.readers import codebook_files
from pilotlab.results.exports import WRITERS, writer_for
from pilotlab.simulation.deployment.gain_map import UNITS
from pilotlab.simulation.deployment.mapped import Mapped

_MAP_KEYS = ("unit", "no_link", "stations", "columns")


def _comma_separated(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _starters() -> dict[str, Path]:
    found = sorted((ROOT / "config/starters").glob("*.yaml"))
    return {path.stem: path for path in found} | {"paper": ROOT / CONFIG}


def _init(arguments: argparse.Namespace) -> None:
    folder, starters = Path(arguments.folder), _starters()
    starter = starters[find_name("starter", arguments.starter, starters)]
    if (folder / CONFIG).exists():
        raise PilotlabError(f"{folder / CONFIG} exists already, and is left as it is.")
    for source in sorted((ROOT / "config").rglob("*.*")):
        target = folder / source.relative_to(ROOT)
        if source.parent.name not in ("__pycache__", "starters") and not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(starter if source == ROOT / CONFIG else source, target)
    print(f"Wrote {folder / CONFIG}, with its README, examples and cluster profiles beside it.")
    print("Edit it, then run: pilotlab run")


def _codebook(arguments: argparse.Namespace) -> None:
    write = writer_for(arguments.output)  # before a long search
    keys = ("cells", "pilot_length", "codes", "seed", "effort")
    spec, gain_map = codebook_spec(
        arguments.name, _network(arguments), **{k: getattr(arguments, k) for k in keys}
    )
    book = build(spec, gain_map)
    write(arguments.output, book, spec.settings)
    print(f"Wrote {arguments.output}: (cell, symbol, code) = {book.shape}.")


def _network(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {key: getattr(arguments, key, None) for key in ("layout", "min_gain_db")}
    if arguments.map:
        hints = {key: getattr(arguments, key) for key in ("variable", "axes", *_MAP_KEYS)}
        if arguments.no_link == ["none"]:
            hints["no_link"] = []
        if arguments.columns:
            hints["columns"] = dict(pair.partition("=")[::2] for pair in arguments.columns)
        given |= {"gain_map": {"path": arguments.map, **hints}, "cells": arguments.cells}
    return {key: value for key, value in given.items() if value is not None}


def _inspect(arguments: argparse.Namespace) -> None:
    foreign = ("pilot_length", "parts") if arguments.map else (*_MAP_KEYS, "min_gain_db")
    if flags := [key for key in foreign if getattr(arguments, key) is not None]:
        kind = "a codebook" if arguments.map else "a --map"
        raise PilotlabError(f"--{flags[0].replace('_', '-')} is for {kind}.")
    keys, gain_map = split_network(_network(arguments))
    if gain_map:
        network = validated(GivenNetwork, keys).network(gain_map)
        facts, notices = map_facts(Mapped(gain_map, network)), list(gain_map.notices)
        text = describe_map(facts)
    else:
        names = ("cells", "pilot_length", "axes", "variable", "parts")
        hints = file_hints(**{name: getattr(arguments, name) for name in names})
        loaded = codebook_files.read(arguments.file, hints)
        found = measure(loaded.codebook)
        facts, notices, text = asdict(found), loaded.notices, describe_codebook(found)
    for notice in notices:
        print(notice, file=sys.stderr)
    print(json.dumps(facts | {"notices": notices}) if arguments.json else text)


def _add_reading_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--axes", help="the file's order of axes, such as symbol,code,cell")
    command.add_argument("--variable", help="which array to read, or A,B for its two parts")
    command.add_argument("--unit", help=f"of the map: {', '.join(UNITS)}")
    for flag, form, meaning in (
        ("--no-link", "VALUE,…", "what stands for no link in the map, or none"),
        ("--stations", "NAME,…", "the map's columns that are stations: names or a pattern"),
        ("--columns", "KEY=NAME,…", "the map's own names, as in station=PCI,gain=RSRP"),
    ):
        command.add_argument(flag, metavar=form, type=_comma_separated, help=meaning)
    command.add_argument("--min-gain-db", metavar="DB", help="the least gain that is covered")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pilotlab", description="Design and compare uplink pilot codebooks."
    )
    parser.add_argument("--version", action="version", version=f"pilotlab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser(
        "run", help="run the workflow here; takes Snakemake's arguments, and --snakemake-output"
    )

    init = commands.add_parser("init", help="write a short config to start from")
    init.add_argument("folder", nargs="?", default=".")
    init.add_argument(
        "--starter",
        metavar="NAME",
        default="rates",
        help=f"{', '.join(_starters())} (default: rates)",
    )
    init.set_defaults(action=_init)

    make = commands.add_parser("codebook", help="construct a codebook and save it")
    make.add_argument("name", metavar="NAME", help=", ".join(FAMILIES))
    make.add_argument("--cells", metavar="J", required=True)
    make.add_argument("--pilot-length", metavar="Q", required=True)
    make.add_argument("--codes", metavar="K", help="codes per cell (default: Q)")
    make.add_argument("--seed", metavar="S", default=1)
    make.add_argument("--effort", default=1, help="scales a numerical search (default: 1)")
    make.add_argument(
        "-o", "--output", metavar="FILE", type=Path, required=True, help=", ".join(WRITERS)
    )
    make.add_argument("--layout", help="for a planned family: hexagonal (default) or square")
    make.add_argument(
        "--map",
        metavar="FILE",
        type=Path,
        help="or the gain map to plan it on: a file or a pattern",
    )
    _add_reading_flags(make)
    make.set_defaults(action=_codebook)

    inspect = commands.add_parser("inspect", help="describe a codebook file or a gain map")
    source = inspect.add_mutually_exclusive_group(required=True)
    source.add_argument("file", metavar="FILE", type=Path, nargs="?", help="a codebook")
    source.add_argument(
        "--map",
        metavar="FILE",
        nargs="+",
        help="a gain map, its stations' files, paths, or a DeepMIMO folder",
    )
    inspect.add_argument("--cells", metavar="J")
    inspect.add_argument("--pilot-length", metavar="Q")
    _add_reading_flags(inspect)
    inspect.add_argument("--parts", help=f"where imaginary parts are: {', '.join(PARTS)}")
    inspect.add_argument("--json", action="store_true")
    inspect.set_defaults(action=_inspect)
    return parser


def main(argv: list[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):  # a folder's name need not be in its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if words[:1] == ["run"]:
            return launch(words[1:])
        arguments = _parser().parse_args(words)
        arguments.action(arguments)
    except (PilotlabError, OSError) as error:
        print(f"pilotlab: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
