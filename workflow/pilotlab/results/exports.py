"""Export a codebook, in a form that its format's own tools read and that says its axes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from pilotlab.codebooks.axis_orders import MATLAB_AXES
from pilotlab.codebooks.quality import columns
from pilotlab.model.array_types import Complex
from pilotlab.model.errors import PilotlabError
from pilotlab.results import netcdf
from pilotlab.results.atomic import replacing, write_text
from pilotlab.results.stored_codebooks import write_codebook


def _write_numpy(path: Path, codebook: Complex, settings: netcdf.Settings) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        np.save(file, codebook)


def _write_matlab(path: Path, codebook: Complex, settings: netcdf.Settings) -> None:
    from scipy.io import savemat

    with replacing(path) as partial, partial.open("wb") as file:
        savemat(file, {"codebook": codebook.transpose(1, 2, 0), "axes": ",".join(MATLAB_AXES)})


def _write_csv(path: Path, codebook: Complex, settings: netcdf.Settings) -> None:
    cells, _, codes = codebook.shape
    header = [f"cell{j + 1}_code{k + 1}" for j in range(cells) for k in range(codes)]
    rows = [[f"{z.real:.17g}{z.imag:+.17g}j" for z in row] for row in columns(codebook)]
    write_text(path, "".join(",".join(row) + "\n" for row in [header, *rows]))


Writer = Callable[[Path, Complex, netcdf.Settings], None]
WRITERS: dict[str, Writer] = {
    ".nc": write_codebook,
    ".npy": _write_numpy,
    ".mat": _write_matlab,
    ".csv": _write_csv,
}


def writer_for(path: Path) -> Writer:
    if path.suffix.lower() not in WRITERS:
        raise PilotlabError(f"{path} has no known ending. Use one of {', '.join(WRITERS)}.")
    return WRITERS[path.suffix.lower()]
