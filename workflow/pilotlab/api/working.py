"""Doing a notebook's work: on all cores, with a progress bar, and nothing slow twice."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pilotlab.model.errors import PilotlabError

Key = TypeVar("Key", bound=Hashable)
Made = TypeVar("Made")

_MOST_REMEMBERED = 64
_remembered: dict[Hashable, Any] = {}
_tasks: list[Callable[[], Any]] = []  # of a forked worker


@contextmanager
def one_thread() -> Iterator[None]:
    """Threaded BLAS is slower on small matrices."""
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


def progress(total: int) -> "tqdm[Any]":
    """A bar on a terminal or in a notebook, and nowhere else."""
    in_notebook = "ipykernel" in sys.modules and "ipykernel" in type(sys.stderr).__module__
    return tqdm(total=total, unit="drop", disable=False if in_notebook else None, leave=False)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _run_inherited(number: int) -> Any:
    return _tasks[number]()


def in_parallel(tasks: list[Callable[[], Made]]) -> Iterator[Made]:
    """Their results, in order. Workers are forks, so a notebook's functions need no pickling;
    where forking is unsafe they are threads."""
    if not tasks:
        return
    workers = min(_cores(), len(tasks))
    with one_thread():
        if workers < 2 or multiprocessing.current_process().daemon:
            yield from (task() for task in tasks)
            return
        pool: Executor
        if sys.platform == "linux":
            pool = ProcessPoolExecutor(
                workers, multiprocessing.get_context("fork"), _inherit, (tasks,)
            )
            futures = [pool.submit(_run_inherited, number) for number in range(len(tasks))]
        else:
            pool = ThreadPoolExecutor(workers)
            futures = [pool.submit(task) for task in tasks]
        try:
            while futures:
                yield futures.pop(0).result()
        except BrokenProcessPool:
            raise PilotlabError("A worker process died, perhaps for lack of memory.") from None
        finally:
            pool.shutdown(cancel_futures=True)


def _inherit(tasks: list[Callable[[], Any]]) -> None:
    _tasks[:] = tasks


def remembered(makers: Mapping[Key, Callable[[], Made]]) -> dict[Key, Made]:
    """Codebooks and plans, each of which may take seconds."""
    found = {key: _remembered[key] for key in makers if key in _remembered}
    missing = [key for key in makers if key not in found]
    found |= dict(zip(missing, in_parallel([makers[key] for key in missing]), strict=True))
    _remembered.update({key: found[key] for key in missing})
    for key in list(_remembered)[:-_MOST_REMEMBERED]:
        del _remembered[key]
    return found
