"""A codebook as the workflow stores it."""

from pathlib import Path

import numpy as np

from pilotlab.model.array_types import Complex, join_parts
from pilotlab.results import netcdf

_DIMS = "cell symbol code"


def write_codebook(path: Path, codebook: Complex, settings: netcdf.Settings) -> None:
    variables = {
        axis: netcdf.variable(axis, np.arange(size), f"number of the {axis}")
        for axis, size in zip(_DIMS.split(), codebook.shape, strict=True)
    }
    for name, part in (("real", codebook.real), ("imag", codebook.imag)):
        variables[name] = netcdf.variable(_DIMS, part, f"pilot codes, {name} part")
    netcdf.write(path, variables, netcdf.provenance("Pilot codebook", settings))


def load_codebook(path: Path, fingerprint: str) -> Complex:
    with netcdf.opened(path, fingerprint) as file:
        return join_parts(file["real"][...], file["imag"][...])
