"""Start Snakemake, for `pilotlab run` and `make`."""

import argparse
import contextlib
import json
import os
import re
import sys
from pathlib import Path

from pilotlab.config.files import read_layer
from pilotlab.model.errors import PilotlabError
from pilotlab.paths import ROOT, STATE, cache_folder
from pilotlab.plan.owners import clear_dead_locks
from pilotlab.storage.atomic import write_text
from pilotlab.storage.netcdf import fingerprint
from pilotlab.watching import watch

_SETTING = re.compile(r"([^=\s]+)=(.*)", re.DOTALL)
# Arguments whose point is what Snakemake prints, or that do something else than a whole run.
_SPEAKS_FOR_ITSELF = re.compile(
    r"-[fFk]*[nhpqtvlSDUO].*|--(dry|help|version|verbose|quiet|print|debug|unlock|touch"
    r"|until|omit|list|lint|(detailed-)?summary|(d3)?dag|rulegraph|filegraph|report|archive|delete-"
    r"|cleanup|containerize|generate|export|immediate|conda-c).*"
)


def _clean_copy(path: Path, folder: Path) -> str:
    """The file as plain JSON, which Snakemake's own loader is sure to accept."""
    shipped = ROOT / "config/examples" / path.name
    is_example = path.parent in (Path(), Path("config/examples")) and shipped.is_file()
    source = shipped if is_example and not path.exists() else path.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):  # paths in the file are relative to the working folder
        layer = json.loads(json.dumps(read_layer(source), default=str))
        copy = (STATE / "configs" / f"{fingerprint({'text': json.dumps(layer)})}.json").absolute()
        if not copy.exists():
            write_text(copy, json.dumps(layer))
    return str(copy)


def _check_settings(arguments: list[str]) -> None:
    """Snakemake ends in a traceback for a --config key of one letter or with a dot."""
    from pilotlab.config.model import Study
    from pilotlab.config.problems import unknown_key

    in_config = False
    for word in arguments:
        in_config = word in ("--config", "-C") or (in_config and not word.startswith("-"))
        if in_config and (setting := _SETTING.fullmatch(word)):
            key, value = setting.groups()
            section, _, inner = key.partition(".")
            if inner:
                raise PilotlabError(
                    f"--config takes no dotted key. Write '{section}={{{inner}: {value}}}'."
                )
            if len(key) == 1:
                raise PilotlabError(unknown_key(key, Study.model_fields))


def launch(arguments: list[str]) -> int:
    """The user's arguments, on the packaged Snakefile, with all cores unless they say otherwise."""
    parser = argparse.ArgumentParser(prog="pilotlab run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", type=Path)
    parser.add_argument("--directory", "-d", type=Path)
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--snakemake-output", action="store_true")
    known, rest = parser.parse_known_args(arguments)
    _check_settings(rest)

    command = [sys.executable, "-m", "snakemake", *rest, "--snakefile", str(ROOT / "Snakefile")]
    command.append("--rerun-incomplete")
    if known.directory:
        command += ["--directory", str(known.directory)]
    for profile in known.profile:
        shipped = ROOT / "config/profiles" / Path(profile).name
        command += [
            "--profile",
            str(shipped) if shipped.is_dir() and not Path(profile).exists() else profile,
        ]
    is_limited = any(re.match(r"--(cores|jobs)\b|-[a-zA-Z]*[cj]", word) for word in rest)
    if not (is_limited or known.profile or os.environ.get("SNAKEMAKE_PROFILE")):
        command += ["--cores", "all"]
    folder = known.directory or Path()
    if known.configfile:
        command += ["--configfiles", *(_clean_copy(path, folder) for path in known.configfile)]
    if clear_dead_locks(folder):
        print("pilotlab: Cleared the lock of a run that was killed.", file=sys.stderr)
    # Snakemake keeps a cache of its own there, and stops if it cannot.
    if (cache := cache_folder(folder)).is_relative_to((folder / STATE).absolute()):
        os.environ["XDG_CACHE_HOME"] = str(cache.parent)
    if known.snakemake_output or any(map(_SPEAKS_FOR_ITSELF.fullmatch, rest)):
        os.execv(command[0], command)
    return watch(command, folder)
