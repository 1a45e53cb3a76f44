"""The memory that this process can still get, and refusals that say so."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from pilotlab.model.errors import PilotlabError

_SURELY_FITS = 50_000_000  # bytes; asking the system would slow a short call down
_CGROUP_ROOT, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# By controller, for versions 2 and 1: the files of the limit and of the usage, and the entry of
# memory.stat for the file cache, which counts as used but is given back on demand.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def _left_in_cgroups() -> Iterator[int]:
    """Containers and cluster jobs are limited by their control group, or by one above it."""
    for line in _OWN_CGROUPS.read_text().splitlines() if _OWN_CGROUPS.exists() else ():
        _, controller, name = line.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        limit, usage, cache = _CGROUP_FILES[controller]
        own = Path(name.lstrip("/"))
        for folder in (_CGROUP_ROOT / controller / group for group in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group here, or the limit is "max"
                words = (folder / "memory.stat").read_text().split()
                cached = int(words[words.index(cache) + 1]) if cache in words else 0
                used = int((folder / usage).read_text()) - cached
                yield int((folder / limit).read_text()) - used


def _left_under_ulimit() -> Iterator[int]:
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - size


def available_bytes() -> int:
    left = [psutil.virtual_memory().available, *_left_in_cgroups(), *_left_under_ulimit()]
    return max(int(min(left)), 0)


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:,.{1 if size >= 1e9 else 2}f} GB"


def require_memory(needed: int, what: str, remedy: str) -> None:
    """Refuse work that would not fit. `what` is a noun, and `remedy` a sentence."""
    if needed > _SURELY_FITS and needed > (available := available_bytes()):
        raise PilotlabError(
            f"{what} will not fit in memory: that takes {_gigabytes(needed)}, and this process "
            f"has {_gigabytes(available)} left. {remedy}"
        )


@contextmanager
def explaining_lack_of_memory(remedy: str) -> Iterator[None]:
    """For what no estimate foresaw. NumPy's own message has the size."""
    try:
        yield
    except MemoryError as error:
        raise PilotlabError(f"Out of memory: {error or 'none is left'}. {remedy}") from None
