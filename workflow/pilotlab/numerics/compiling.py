"""Compile each kernel once for all jobs, wherever the package is installed."""

import hashlib
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from pilotlab.model.locations import has_room

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Sums may be reordered, which lets loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "nogil": True,
}
_LONGEST_WAIT_SECONDS = 120
IS_COMPILED = not numba.config.DISABLE_JIT


def _processor() -> str:
    """Name the instructions that kernels are compiled for: this machine's, or Numba's settings."""
    settings = numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX
    return repr((llvm.get_host_cpu_name(), get_host_cpu_features(), settings))


@cache
def _cache_folder(package: Path) -> Path | None:
    """The first folder with room, named after the processor and the sources of the kernels.

    Numba's own check misses an edit to a helper in another file. And nodes with different
    processors that compile at once can leave its index pointing at each other's code.
    """
    sources = b"".join(
        path.read_bytes() for path in [Path(__file__), *sorted(package.glob("*.py"))]
    )
    name = f"{package.name}-{hashlib.sha256(sources + _processor().encode()).hexdigest()[:16]}"
    bases = (
        os.environ.get("NUMBA_CACHE_DIR"),
        user_cache_path("pilotlab"),
        os.environ.get("PILOTLAB_SPARE_CACHE"),
    )
    return next((Path(base, name) for base in bases if base and has_room(Path(base, name))), None)


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Let one job compile while others wait. Where locks fail, Numba still writes safely."""
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            from filelock import FileLock

            held.enter_context(FileLock(lock, timeout=_LONGEST_WAIT_SECONDS))
        yield


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, but a load does not set up the compiler, which is a third of a job's start."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class _Kernel:
    """A kernel that still runs if its cache is truncated, full or read-only."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is not None:
            return self._call(*arguments)
        folder = _cache_folder(Path(inspect.getfile(self._function)).parent)
        self._compiled = self._dispatcher(folder)
        name = self._function.__name__
        if folder is None or any(folder.glob(f"*/*.{name}-*.nbc")):
            return self._call(*arguments)
        with _turn(folder / f"{name}.lock"):
            return self._call(*arguments)

    def _dispatcher(self, folder: Path | None) -> Any:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher: Any = numba.njit(**_OPTIONS)(self._function)
            if folder:
                dispatcher._cache = _QuickCache(self._function)
            return dispatcher
        finally:
            numba.config.CACHE_DIR = users_folder

    def _call(self, *arguments: Any) -> Any:
        try:
            return self._compiled(*arguments)
        except ArithmeticError:  # the kernel's own
            raise
        except Exception:  # unpickling a damaged file can raise anything
            pass
        with suppress(OSError):
            self._compiled.recompile()  # which empties the cache's index
            return self._compiled(*arguments)
        self._compiled = self._dispatcher(None)
        return self._compiled(*arguments)


def helper(function: Callable[Arguments, Result], **changes: Any) -> Callable[Arguments, Result]:
    """A function that kernels call."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS | changes)(function)
    return cast(Callable[Arguments, Result], compiled)


def lean_helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A helper that makes no array, nor do its own helpers. So it need not count references."""
    return helper(function, _nrt=False)


def exact_helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A helper that rounds every step as it is written, and so alike on all processors."""
    return helper(function, fastmath=False)


def _contiguous(argument: Any) -> Any:
    if isinstance(argument, np.ndarray) and argument.ndim and not argument.flags.carray:
        return np.require(argument, requirements=("C", "W"))
    return argument


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A compiled function for Python to call."""
    if not IS_COMPILED:  # the generator of random numbers relies on overflow
        return np.errstate(all="ignore")(function)
    compiled = _Kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        # One memory layout means one compilation.
        return compiled(*map(_contiguous, arguments))

    return cast(Callable[Arguments, Result], call)
