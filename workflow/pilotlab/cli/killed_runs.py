"""Tell when Snakemake's lock in a folder was left by a `pilotlab run` that was killed."""

import os
import platform
from pathlib import Path

import psutil

from pilotlab.model.locations import STATE
from pilotlab.results.atomic import write_text


def _host() -> str:
    """Containers may share a host's name, but cannot see each other's processes."""
    namespace = Path("/proc/self/ns/pid")
    return f"{platform.node()} {namespace.readlink() if namespace.is_symlink() else ''}"


def _marks(folder: Path) -> list[Path]:
    return [*(folder / STATE).glob("running-*")]


def was_killed(folder: Path) -> bool:
    """Whether runs on this host alone have left their marks, and no Snakemake is at work there."""
    if {path.read_text() for path in _marks(folder)} != {_host()}:
        return False
    return not any(
        process.info["cwd"] == str(folder.resolve())
        and any(Path(word).name == "snakemake" for word in process.info["cmdline"] or ())
        for process in psutil.process_iter(["cwd", "cmdline"])
    )


def forget_runs(folder: Path) -> None:
    for path in _marks(folder):
        path.unlink(missing_ok=True)


def mark(folder: Path) -> Path:
    """Return a new file, which a run removes once its Snakemake has ended in good order."""
    write_text(path := folder / STATE / f"running-{platform.node()}-{os.getpid()}", _host())
    return path
