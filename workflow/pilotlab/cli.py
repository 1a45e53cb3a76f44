"""The `pilotlab` command."""

import argparse
import json
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

from pilotlab import __version__
from pilotlab.codebooks.families import FAMILIES, build
from pilotlab.codebooks.measures import Measures, measure
from pilotlab.codebooks.readings import PARTS
from pilotlab.config.arguments import codebook_spec, file_hints
from pilotlab.launch import launch
from pilotlab.model.errors import PilotlabError
from pilotlab.paths import CONFIG, ROOT
from pilotlab.storage import codebook_files
from pilotlab.storage.codebook_writers import WRITERS, writer_for


def _init(arguments: argparse.Namespace) -> None:
    folder = Path(arguments.folder)
    if (folder / CONFIG).exists():
        raise PilotlabError(f"{folder / CONFIG} exists already, and is left as it is.")
    for source in sorted((ROOT / "config").rglob("*.*")):
        target = folder / source.relative_to(ROOT)
        if "__pycache__" not in source.parts and not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    print(f"Wrote {folder / CONFIG}, with its README, examples and cluster profiles beside it.")
    print("Edit it, then run: pilotlab run")


def _codebook(arguments: argparse.Namespace) -> None:
    write = writer_for(arguments.output)  # before a long search
    keys = ("cells", "pilot_length", "codes", "seed", "effort")
    spec = codebook_spec(arguments.name, **{k: getattr(arguments, k) for k in keys})
    book = build(spec)
    write(arguments.output, book, spec.settings)
    print(f"Wrote {arguments.output}: (cell, symbol, code) = {book.shape}.")


def _describe(found: Measures) -> str:
    def answer(met: bool) -> str:
        return "yes" if met else "no"

    total = found.cells * found.codes
    distinct: dict[str, int] = {}
    for value in found.spectrum:
        distinct[f"{value:.4g}"] = distinct.get(f"{value:.4g}", 0) + 1
    spectrum = [value if count == 1 else f"{value} (×{count})" for value, count in distinct.items()]
    rows = {
        "cells, J": found.cells,
        "pilot length, Q": found.pilot_length,
        "codes per cell, K": found.codes,
        "C1, orthonormal in a cell": f"{answer(found.c1)} (largest error {found.c1_error:.2g})",
        "C2, equal between cells": (
            f"{answer(found.c2)} ({found.least_overlap:.6f} to {found.coherence:.6f})"
        ),
        "coherence, c": f"{found.coherence:.6f}",
        "bound of Proposition 2": f"{found.bound:.6f}" + ("" if found.c1 else " (it assumes C1)"),
        "spectrum of DᴴD": ", ".join(
            spectrum if len(spectrum) <= 8 else [*spectrum[:4], "…", *spectrum[-3:]]
        ),
        "rank of DᴴD": f"{found.rank} of {total}",
        "all gains identifiable": answer(found.identifiable),
        "noise enhancement": f"{found.noise_enhancement:.6g} (compare at equal rank only)",
        "peak-to-average power": f"{found.papr:.4f}",
    }
    return "\n".join(f"{name:<27}{value}" for name, value in rows.items())


def _inspect(arguments: argparse.Namespace) -> None:
    keys = ("cells", "pilot_length", "axes", "variable", "parts")
    hints = file_hints(**{key: getattr(arguments, key) for key in keys})
    loaded = codebook_files.read(arguments.file, hints)
    for notice in loaded.notices:
        print(notice, file=sys.stderr)
    found = measure(loaded.codebook)
    print(
        json.dumps(asdict(found) | {"notices": loaded.notices})
        if arguments.json
        else _describe(found)
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pilotlab", description="Design and compare uplink pilot codebooks."
    )
    parser.add_argument("--version", action="version", version=f"pilotlab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("run", help="run the workflow here; takes Snakemake's arguments")

    init = commands.add_parser("init", help="write a commented config to start from")
    init.add_argument("folder", nargs="?", default=".")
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
    make.set_defaults(action=_codebook)

    inspect = commands.add_parser("inspect", help="print the measures of a codebook file")
    inspect.add_argument("file", metavar="FILE", type=Path)
    inspect.add_argument("--cells", metavar="J")
    inspect.add_argument("--pilot-length", metavar="Q")
    inspect.add_argument("--axes", help="the file's order of axes, such as symbol,code,cell")
    inspect.add_argument("--variable", help="which array to read, or A,B for its two parts")
    inspect.add_argument("--parts", help=f"where imaginary parts are: {', '.join(PARTS)}")
    inspect.add_argument("--json", action="store_true")
    inspect.set_defaults(action=_inspect)
    return parser


def main(argv: list[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    try:
        if words[:1] == ["run"]:
            launch(words[1:])
        arguments = _parser().parse_args(words)
        arguments.action(arguments)
    except (PilotlabError, OSError) as error:
        print(f"pilotlab: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
