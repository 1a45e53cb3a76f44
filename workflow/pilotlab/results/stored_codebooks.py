"""A codebook as the workflow stores it."""

from pathlib import Path

import numpy as np

from pilotlab.model.array_types import Complex, join_parts
from pilotlab.results import netcdf

_DIMS = "cell symbol code"


def write_codebook(
    path: Path, codebook: Complex, settings: netcdf.Settings, inputs_digest: str = ""
) -> None:
    variables = {
        axis: netcdf.variable(axis, np.arange(size), f"number of the {axis}")
        for axis, size in zip(_DIMS.split(), codebook.shape, strict=True)
    }
    for name, part in (("real", codebook.real), ("imag", codebook.imag)):
        variables[name] = netcdf.variable(_DIMS, part, f"pilot codes, {name} part")
    of_inputs = {"inputs_digest": inputs_digest} if inputs_digest else {}
    netcdf.write(path, variables, netcdf.provenance("Pilot codebook", settings) | of_inputs)


def load_codebook(path: Path, fingerprint: str) -> Complex:
    with netcdf.opened(path, fingerprint) as file:
        return join_parts(file["real"][...], file["imag"][...])
