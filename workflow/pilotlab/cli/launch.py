"""Start Snakemake, for `pilotlab run` and `make`."""

import argparse
import contextlib
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

from pilotlab.cli import killed_runs
from pilotlab.cli.progress import watch
from pilotlab.config.layers import read_layer
from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import ROOT, STATE, cache_folder
from pilotlab.results.atomic import write_text
from pilotlab.results.netcdf import fingerprint

_EPILOG = """\
Other arguments go to Snakemake, and `snakemake --help` lists them. The usual ones:
  --config KEY=VALUE ...  change settings, as in --config run=paper drops=200
  --cores N               the default is all, or what a profile says
  --dry-run, -n           say what would run, and which settings changed
  --keep-going, -k        after a job fails, finish those that do not need it

`pilotlab init` writes a config to start from, with a README of every key."""
_KILLED = 128  # a status from here on is that of a signal
_SHIPPED = Path("config/examples"), Path("config/gallery")
_LOCAL = (None, "local")
_SETTING = re.compile(r"([^=\s]+)=(.*)", re.DOTALL)
# Arguments whose point is what Snakemake prints, or that do something else than a whole run.
_SPEAKS_FOR_ITSELF = re.compile(
    r"-[fFk]*[npqtvlSDUO].*|--(dry|version|verbose|quiet|print|debug|unlock|touch"
    r"|until|omit|list|lint|(detailed-)?summary|(d3)?dag|rulegraph|filegraph|report|archive|delete-"
    r"|cleanup|containerize|generate|export|immediate|conda-c).*"
)


def _clean_copy(path: Path, folder: Path) -> str:
    """The file as plain JSON, which Snakemake's own loader is sure to accept."""
    shipped = (ROOT / place / path.name for place in _SHIPPED if path.parent in (Path(), place))
    source = next(filter(Path.exists, (path.absolute(), *shipped)), path.absolute())
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):  # paths in the file are relative to the working folder
        layer = json.loads(json.dumps(read_layer(source), default=str))
        copy = (STATE / "configs" / f"{fingerprint({'text': json.dumps(layer)})}.json").absolute()
        if not copy.exists():
            write_text(copy, json.dumps(layer))
    return str(copy)


def _check_settings(arguments: list[str]) -> None:
    """Snakemake ends in a traceback for a --config key of one letter or with a dot."""
    from pilotlab.config.problems import unknown_key
    from pilotlab.config.study import Study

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


def _limits_cores(arguments: list[str]) -> bool:
    """Whether Snakemake's arguments, or a profile that it will read, say how many cores to use."""
    if any(re.match(r"--(cores|jobs)\b|-[a-zA-Z]*[cj]", word) for word in arguments):
        return True
    defaults = (Path("default"), Path("profiles/default"), ROOT / "profiles/default")
    names_profile = any(re.match("--(workflow-)?prof", word) for word in arguments)
    if not (names_profile or "SNAKEMAKE_PROFILE" in os.environ or any(map(Path.exists, defaults))):
        return False
    from snakemake.cli import parse_args  # which takes a second

    try:
        with contextlib.redirect_stderr(io.StringIO()):
            parsed = parse_args(arguments)[1]
    except (Exception, SystemExit):  # Snakemake itself will say what is wrong
        return True
    return parsed.cores is not None or parsed.jobs is not None or parsed.executor not in _LOCAL


def _unlocks(command: list[str]) -> bool:
    return not subprocess.run([*command, "--unlock"], capture_output=True).returncode


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pilotlab run",
        usage="pilotlab run [TARGET ...] [options]",
        description="Run the workflow in this folder, and write results/report.html.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--configfile", "--configfiles", nargs="+", action="extend", type=Path, metavar="FILE",
        help="your settings, or the name of a shipped example")  # fmt: skip
    add("--directory", "-d", type=Path, metavar="FOLDER", help="work in another folder")
    add("--profile", action="append", default=[], help="slurm, generic, or a profile's folder")
    add("--snakemake-output", action="store_true", help="print that in place of the progress bar")
    return parser


def launch(arguments: list[str]) -> int:
    """The user's arguments, on the packaged Snakefile, with all cores unless they say otherwise."""
    known, rest = _parser().parse_known_args(arguments)
    _check_settings(rest)

    command = [sys.executable, "-m", "snakemake", *rest, "--snakefile", str(ROOT / "Snakefile")]
    command.append("--rerun-incomplete")
    if "--scheduler" not in rest:  # the default one needs a solver, which some machines cannot run
        command += ["--scheduler", "greedy"]
    if known.directory:
        command += ["--directory", str(known.directory)]
    for profile in known.profile:
        shipped = ROOT / "config/profiles" / Path(profile).name
        command += [
            "--profile",
            str(shipped) if shipped.is_dir() and not Path(profile).exists() else profile,
        ]
    if not _limits_cores(command[3:]):
        command += ["--cores", "all"]
    folder = known.directory or Path()
    if known.configfile:
        command += ["--configfiles", *(_clean_copy(path, folder) for path in known.configfile)]
    # Snakemake keeps a cache of its own there, and stops if it cannot.
    if (cache := cache_folder(folder)).is_relative_to((folder / STATE).absolute()):
        os.environ["XDG_CACHE_HOME"] = str(cache.parent)
    if "--unlock" in rest:
        killed_runs.forget_runs(folder)
    elif killed_runs.was_killed(folder) and _unlocks(command):
        killed_runs.forget_runs(folder)
        print("pilotlab: Cleared the lock of a run that was killed.", file=sys.stderr)
    if known.snakemake_output or any(map(_SPEAKS_FOR_ITSELF.fullmatch, rest)):
        if sys.platform == "win32":  # where `exec` returns at once, and loses the exit status
            return subprocess.call(command)
        os.execv(command[0], command)
    mark = killed_runs.mark(folder)
    if (status := watch(command, folder)) < _KILLED:
        mark.unlink(missing_ok=True)
    return status
