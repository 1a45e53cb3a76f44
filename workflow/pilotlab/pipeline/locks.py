"""Record which process holds Snakemake's lock, so that a killed run's lock can be cleared."""

import atexit
import json
import os
import platform
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from pilotlab.model.locations import STATE
from pilotlab.results.atomic import write_text

_LOCKS = Path(".snakemake/locks")
_OWNERS = STATE / "owners"


def _host() -> str:
    """Containers may share a host's name, but not its process numbers."""
    namespace = Path("/proc/self/ns/pid")
    return f"{platform.node()} {namespace.readlink() if namespace.is_symlink() else ''}"


def _is_dead(record: Path) -> bool:
    """Whether the recorded process has ended. One on another host is never taken for dead."""
    try:
        owner = json.loads(record.read_bytes())
        if owner["host"] != _host():
            return False
        process = psutil.Process(owner["pid"])
        return bool(
            process.status() == psutil.STATUS_ZOMBIE or process.cmdline() != owner["command"]
        )
    except psutil.NoSuchProcess:
        return True
    except (OSError, ValueError, KeyError, psutil.Error):
        return False


def _forget(record: Path, pid: int) -> None:
    if os.getpid() == pid:  # and not a fork of it
        with suppress(OSError):
            record.unlink()


@cache  # a module's Snakefile is read once for each `use rule`
def sign() -> None:
    """Record this process as a possible owner of the working folder's lock, until it ends."""
    if not any(_LOCKS.glob("*")):
        for record in _OWNERS.glob("*.json"):
            if _is_dead(record):
                record.unlink(missing_ok=True)
    pid = os.getpid()
    record = (_OWNERS / f"{platform.node()}-{pid}.json").absolute()
    owner = {"host": _host(), "pid": pid, "command": psutil.Process().cmdline()}
    write_text(record, json.dumps(owner))
    atexit.register(_forget, record, pid)


def _has_dead_owners(folder: Path) -> bool:
    """Whether every run that could own the folder's lock is known to be dead."""
    records = list((folder / _OWNERS).glob("*.json"))
    return bool(records) and all(map(_is_dead, records))


def files_in_use() -> set[str]:
    """The inputs that another run has locked."""
    if _has_dead_owners(Path()):
        return set()
    return {line for lock in _LOCKS.glob("*.input.lock") for line in lock.read_text().splitlines()}


def clear_dead_locks(folder: Path) -> bool:
    if not (any((folder / _LOCKS).glob("*")) and _has_dead_owners(folder)):
        return False
    shutil.rmtree(folder / _LOCKS)
    shutil.rmtree(folder / _OWNERS)
    return True
