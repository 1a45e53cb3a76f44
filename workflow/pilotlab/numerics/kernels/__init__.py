"""Compiled loops. Each module loads on first use, so checking a config never imports Numba."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pilotlab.numerics.kernels import (  # noqa: F401
        angular_priors,
        bin_solver,
        cholesky,
        clusters,
        coordinate_descent,
        inverse,
        nnls,
        normals,
        plane_waves,
        products,
        real_covariances,
        rows,
        shortcut,
        spectra,
    )
else:

    def __getattr__(name: str) -> ModuleType:
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"{__name__}.{name}")
