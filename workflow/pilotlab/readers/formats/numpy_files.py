"""NumPy's .npy and .npz."""

from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Contents, Node, check_size, gathered, numbers

# Sionna's arrays that are often saved with paths, are as large or larger, and are never used.
_BESIDE_PATHS = ("doppler", "interactions", "objects", "primitives", "vertices")


def _check_header(stream: IO[bytes]) -> None:
    if stream.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
        is_first_version = stream.read(2)[0] == 1
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        check_size(shape, dtype)


def read(path: Path) -> Contents:
    tree: dict[str, Node] = {}
    with path.open("rb") as file:
        try:
            _check_header(file)
            file.seek(0)
            loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return gathered({"": numbers(loaded)})
            unused = _BESIDE_PATHS if "theta_t" in loaded else ()
            for member in loaded.zip.namelist():
                if member.removesuffix(".npy") not in unused:
                    with loaded.zip.open(member) as stream:
                        _check_header(stream)
            for name in (name for name in loaded if name not in unused):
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
