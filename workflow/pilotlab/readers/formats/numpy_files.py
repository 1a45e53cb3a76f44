"""NumPy's .npy and .npz."""

from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Contents, Node, check_size, gathered, numbers


def _check_header(stream: IO[bytes]) -> None:
    if stream.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
        is_first_version = stream.read(2)[0] == 1
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        check_size(read_header(stream)[0])


def read(path: Path) -> Contents:
    tree: dict[str, Node] = {}
    with path.open("rb") as file:
        try:
            _check_header(file)
            file.seek(0)
            loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return gathered({"": numbers(loaded)})
            for member in loaded.zip.namelist():
                with loaded.zip.open(member) as stream:
                    _check_header(stream)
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
