"""NumPy's .npy and .npz."""

from pathlib import Path

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.storage.arrays.contents import Contents, Node, gathered, numbers


def read(path: Path) -> Contents:
    tree: dict[str, Node] = {}
    with path.open("rb") as file:
        try:
            loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return gathered({"": numbers(loaded)})
            for name in loaded:
                values = loaded[name]
                tree[name] = " ".join(values.flat) if values.dtype.kind == "U" else numbers(values)
        except ValueError as error:
            if "pickle" not in str(error).lower():
                raise
            raise PilotlabError(
                "is not a plain NumPy array. Pickled objects could run code, so they are never "
                "loaded. Save a numeric array with numpy.save."
            ) from None
    return gathered(tree)
