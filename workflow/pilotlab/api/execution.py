"""Run a notebook's work on several cores, with a progress bar and a cache."""

import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from pilotlab.numerics import parallel

Key = TypeVar("Key", bound=Hashable)
Made = TypeVar("Made")

_MOST_REMEMBERED = 64
_remembered: dict[Hashable, Any] = {}


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds. Only a new module is likely to bring another."""
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Threaded BLAS is slower on small matrices."""
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be limited)

    with _thread_pools(len(sys.modules)).limit(limits=1):
        yield


def progress(total: int) -> "tqdm[Any]":
    """A bar on a terminal or in a notebook, and nowhere else."""
    in_notebook = "ipykernel" in sys.modules and "ipykernel" in type(sys.stderr).__module__
    return tqdm(total=total, unit="drop", disable=False if in_notebook else None, leave=False)


def in_parallel(tasks: list[Callable[[], Made]], cores: int) -> Iterator[Made]:
    if tasks:
        with one_thread():
            yield from parallel.results_of(tasks, cores)


def remembered(makers: Mapping[Key, Callable[[], Made]], cores: int) -> dict[Key, Made]:
    """Make the things that are not in the cache yet. Codebooks and plans may take seconds."""
    found = {key: _remembered[key] for key in makers if key in _remembered}
    missing = [key for key in makers if key not in found]
    found |= dict(zip(missing, in_parallel([makers[key] for key in missing], cores), strict=True))
    _remembered.update({key: found[key] for key in missing})
    for key in list(_remembered)[:-_MOST_REMEMBERED]:
        del _remembered[key]
    return found
