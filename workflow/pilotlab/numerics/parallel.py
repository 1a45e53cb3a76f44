"""Tasks on several cores. Workers are forks or threads, so a task needs no pickling."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, TypeVar

from pilotlab.model.errors import PilotlabError

Made = TypeVar("Made")

_tasks: list[Callable[[], Any]] = []  # of a forked worker


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def can_fork() -> bool:
    """Forking is unsafe off Linux. It is also unsafe once GNU OpenMP is loaded, as it is by a
    user's Numba code with parallel=True: a fork that runs such code again is killed, or hangs."""
    return sys.platform == "linux" and b"/libgomp" not in Path("/proc/self/maps").read_bytes()


def _inherit(tasks: Sequence[Callable[[], Any]]) -> None:
    _tasks[:] = tasks


def _run_inherited(number: int) -> Any:
    return _tasks[number]()


def results_of(tasks: Sequence[Callable[[], Made]], workers: int) -> Iterator[Made]:
    """Run the tasks on so many workers, and yield their results in the tasks' order."""
    workers = min(workers, len(tasks))
    if workers < 2 or multiprocessing.current_process().daemon:
        yield from (task() for task in tasks)
        return
    pool: Executor
    if can_fork():
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _inherit, (tasks,))
        futures = [pool.submit(_run_inherited, number) for number in range(len(tasks))]
    else:
        pool = ThreadPoolExecutor(workers)
        futures = [pool.submit(task) for task in tasks]
    try:
        while futures:
            yield futures.pop(0).result()
    except BrokenProcessPool:
        raise PilotlabError(
            "A worker process died, perhaps for lack of memory. With cores=1, all the work is done "
            "in this process."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
