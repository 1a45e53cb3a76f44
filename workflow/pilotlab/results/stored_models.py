"""A trained model as the workflow stores it: plain arrays, and never a pickle."""

from pathlib import Path

import numpy as np

from pilotlab.model.training import Model
from pilotlab.results import netcdf
from pilotlab.results.mat_files import field_names

_NO_TYPE_IN_NETCDF = {"bool": "uint8", "float16": "float32"}


def write_model(path: Path, model: Model, settings: netcdf.Settings, inputs_digest: str) -> None:
    """Each array keeps its own name and type in attributes. A complex one gains a last axis."""
    variables = {}
    for name, stored_name in field_names(model.arrays).items():
        values = model.arrays[name]
        attrs = {"long_name": name, "type": values.dtype.name}
        attrs["made_by"] = "PyTorch" if name in model.tensors else "NumPy"
        if np.iscomplexobj(values):
            values = np.stack([values.real, values.imag], axis=-1)
        values = values.astype(_NO_TYPE_IN_NETCDF.get(attrs["type"], values.dtype.name))
        axes = tuple(f"{stored_name}-{axis}" for axis in range(values.ndim))
        variables[stored_name] = netcdf.Variable(axes, values, attrs)
    attrs = netcdf.provenance("Trained model", settings)
    netcdf.write(path, variables, attrs | {"inputs_digest": inputs_digest})


def load_model(path: Path, fingerprint: str) -> Model:
    arrays, tensors = {}, set()
    with netcdf.opened(path, fingerprint) as file:
        for stored in file.variables.values():
            values = np.array(stored[...], order="C")
            is_complex = np.dtype(stored.type).kind == "c"
            arrays[stored.long_name] = (
                values.view(stored.type)[..., 0] if is_complex else values.astype(stored.type)
            )
            tensors |= {stored.long_name} if stored.made_by == "PyTorch" else set()
    return Model(arrays, frozenset(tensors))
