"""Compiled loops. Each module loads on first use, so checking a config never imports Numba.

Those that most jobs need do without reductions such as `array.sum()`. Loading a kernel that has one
imports SciPy's linear algebra, which is a quarter of a job's start.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pilotlab.numerics.kernels import (  # noqa: F401
        angular_priors,
        bin_solver,
        clusters,
        coordinate_descent,
        gram_schmidt,
        hermitian,
        inverse,
        lanes,
        link_matrices,
        mixtures,
        nnls,
        plane_waves,
        products,
        shortcut,
        spectra,
        torus,
        variates,
    )
else:

    def __getattr__(name: str) -> ModuleType:
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"{__name__}.{name}")
