"""Keep two runs in one folder off each other's settings files, and clear a killed run's lock.

Snakemake takes its lock only once it has built the DAG, and the settings files must be written
before that. So each run leaves a record of the files that it needs. Records need no file locks,
which some network disks lack, and they work with any of Snakemake's persistence backends.
"""

import atexit
import json
import os
import platform
import random
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil

from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import STATE
from pilotlab.results.atomic import write_text

# The keys of a record are `host`, `pid`, `command`; `files`, which is None while the run writes
# them; and `started`, once it holds Snakemake's lock. Earlier releases write only the first three.
Record = dict[str, Any]

_LOCKS = Path(".snakemake/locks")
_OWNERS = STATE / "owners"
_LONGEST_WAIT_SECONDS = 30  # for a run that has not started its jobs, such as a dry run

HOW_TO_GO_ON = (
    "Wait for it to end, or work in another folder with --directory. If it was killed, run once "
    "with --unlock."
)


def _host() -> str:
    """Containers may share a host's name, but not its process numbers."""
    namespace = Path("/proc/self/ns/pid")
    return f"{platform.node()} {namespace.readlink() if namespace.is_symlink() else ''}"


def _is_dead(owner: Record) -> bool:
    """Whether the recorded process has ended. One on another host is never taken for dead."""
    try:
        if owner["host"] != _host():
            return False
        process = psutil.Process(owner["pid"])
        return bool(
            process.status() == psutil.STATUS_ZOMBIE or process.cmdline() != owner["command"]
        )
    except psutil.NoSuchProcess:
        return True
    except (OSError, KeyError, psutil.Error):
        return False


def _own_record() -> Path:
    return _OWNERS / f"{platform.node()}-{os.getpid()}.json"


def _others(folder: Path = Path()) -> dict[Path, Record]:
    """Return the record of every other run, by its file."""
    records = {}
    for path in set((folder / _OWNERS).glob("*.json")) - {folder / _own_record()}:
        with suppress(OSError, ValueError):  # its run has just ended
            records[path] = json.loads(path.read_bytes())
    return records


def _are_all_dead(owners: Iterable[Record]) -> bool:
    return {*map(_is_dead, owners)} == {True}


@cache  # a module's Snakefile is read once for each `use rule`
def _forget_at_exit(record: Path, pid: int) -> None:
    def forget() -> None:
        if os.getpid() == pid:  # and not a fork of it
            with suppress(OSError):
                record.unlink()

    atexit.register(forget)


class Claim:
    """This run's record. One that reads the Snakefile as several modules has one claim for all."""

    def __init__(self) -> None:
        self._path = _own_record().absolute()
        self._earlier: list[str] = []
        with suppress(OSError, ValueError, KeyError):
            if not _is_dead(record := json.loads(self._path.read_bytes())):
                self._earlier = record["files"] or []
        _forget_at_exit(self._path, os.getpid())

    def hold(self, files: Iterable[str] | None, started: bool = False) -> None:
        """Record the files that the run needs, or None while it writes them."""
        held = None if files is None else sorted({*files, *self._earlier})
        owner = {"host": _host(), "pid": os.getpid(), "command": psutil.Process().cmdline()}
        write_text(self._path, json.dumps(owner | {"files": held, "started": started}))

    def take_turn(self) -> set[str]:
        """Wait until no other run writes settings files, and return those that others need.

        Each run announces itself before it looks, so of two that start together at least one sees
        the other, and steps back. The turn lasts until the next call of `hold`.
        """
        deadline = time.monotonic() + _LONGEST_WAIT_SECONDS * (not self._earlier)
        while True:
            self.hold(None)
            others = _others()
            living = [owner for owner in others.values() if not _is_dead(owner)]
            is_writing = any(owner.get("files", []) is None for owner in living)
            is_starting = any(owner.get("started") is False for owner in living)
            if not is_writing and (not is_starting or time.monotonic() > deadline):
                break
            self.hold([], started=True)  # so nobody waits for a run that waits
            if time.monotonic() > deadline + _LONGEST_WAIT_SECONDS:
                raise PilotlabError(f"Another run is preparing this folder. {HOW_TO_GO_ON}")
            time.sleep(random.SystemRandom().uniform(0.05, 0.5))
        locked = list(_LOCKS.glob("*.input.lock"))
        in_use = {file for owner in living for file in owner.get("files", [])}
        if not _are_all_dead(others.values()):
            for lock in locked:
                with suppress(FileNotFoundError):
                    in_use.update(lock.read_text().splitlines())
        for path, owner in others.items():
            # That of a killed run shows whose lock is left, until `pilotlab run` clears both.
            if _is_dead(owner) and not (locked or owner.get("started")):
                path.unlink(missing_ok=True)
        return in_use


def forget_other_runs() -> None:
    """For `--unlock`, with which the user says that no other run is alive."""
    for path in _others():
        path.unlink(missing_ok=True)


def has_dead_lock(folder: Path) -> bool:
    """Whether a run left its lock, and every run that could own it is known to be dead."""
    owners = _others(folder).values()
    was_locked = any((folder / _LOCKS).glob("*")) or any(o.get("started") for o in owners)
    return was_locked and _are_all_dead(owners)


def clear_lock_files(folder: Path) -> bool:
    """Remove the lock of Snakemake's default backend. Return False if the lock is not there."""
    if not any((folder / _LOCKS).glob("*")):
        return False
    shutil.rmtree(folder / _LOCKS)
    shutil.rmtree(folder / _OWNERS)
    return True
