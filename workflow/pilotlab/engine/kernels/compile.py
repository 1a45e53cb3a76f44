"""Compile each kernel once for all jobs, wherever the package is installed."""

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Sums may be reordered, which lets loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_LOCKED_NUMBA = (0, 68)


@cache
def _cache_folder() -> Path:
    """The first writable folder, named after all kernel sources.

    Numba's own check misses an edit to a helper in another file.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    bases = (os.environ.get("NUMBA_CACHE_DIR"), user_cache_path("pilotlab"))
    for base in (*bases, os.environ.get("PILOTLAB_SPARE_CACHE")):
        if base:
            with suppress(OSError):
                (folder := Path(base, name)).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    private = tempfile.mkdtemp(prefix="pilotlab-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def _load_quickly(dispatcher: Any) -> None:
    """Skip the compiler's set-up when a kernel only has to be loaded: 0.4 s of every job.

    This reaches into Numba's cache, so any other version than the locked one takes the usual way.
    """
    if numba.version_info[:2] != _LOCKED_NUMBA:
        return
    stored = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return stored._load_overload(signature, context)

    stored.load_overload = load


def helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Callable[Arguments, Result], numba.njit(**options, **_OPTIONS)(function))


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A compiled function for Python to call. Of jobs that start together, one compiles it."""
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder())
    try:
        compiled = numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    _load_quickly(compiled)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        # One memory layout means one compilation.
        plain = [np.require(a, requirements=("C", "W")) if hasattr(a, "strides") and a.ndim else a
                 for a in arguments]  # fmt: skip
        if compiled.signatures:
            return compiled(*plain)
        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # no locks: Numba still writes atomically
                held.enter_context(FileLock(_cache_folder() / f"{function.__name__}.lock"))
            return compiled(*plain)

    return cast(Callable[Arguments, Result], call)
