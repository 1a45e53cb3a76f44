"""One reader and one writer a file format. Readers return the array as the file has it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.arrays import Complex
from pilotlab.codebooks.measures import columns
from pilotlab.errors import PilotlabError
from pilotlab.storage import netcdf
from pilotlab.storage.atomic import replacing, write_text
from pilotlab.storage.number_text import parse_table
from pilotlab.storage.text import read_text

NUMPY_AXES = ("cell", "symbol", "code")
MATLAB_AXES = ("symbol", "code", "cell")
_USUAL_NAMES = ("codebook", "p", "pilots")


@dataclass(frozen=True)
class Hints:
    """What the user says about a file."""

    cells: int | None = None
    pilot_length: int | None = None
    axes: str | None = None
    variable: str | None = None


@dataclass
class Stored:
    values: Any
    axes: tuple[str, ...] = NUMPY_AXES  # of a 3-D array: the format's habit, unless `declared`
    declared: bool = False
    cells: int | None = None  # of a flat matrix, if the file says
    notices: list[str] = field(default_factory=list)


def _join_parts(values: Any) -> Any:
    """HDF5 and NetCDF keep complex numbers as records of two reals."""
    if values.dtype.names and len(values.dtype.names) == 2:
        real, imag = values.dtype.names
        return values[real] + 1j * values[imag]
    return values


def _pick(arrays: Mapping[str, Any], wanted: str | None) -> tuple[str, Any]:
    """The named variable, a real and imaginary pair, or the only matrix in the file."""
    matrices = {
        name: values
        for name, stored in arrays.items()
        if (values := _join_parts(np.asarray(stored))).dtype.kind in "iufc" and values.ndim >= 2
    }
    if wanted is not None:
        if wanted not in matrices:
            found = ", ".join(matrices) or "none"
            raise PilotlabError(f"has no numeric matrix {wanted!r}. Its matrices: {found}.")
        return wanted, matrices[wanted]
    for name in matrices:
        partner = re.sub(r"(^|_)re(al)?$", lambda m: m[1] + ("imag" if m[2] else "im"), name)
        if partner != name and partner in matrices:
            return name, matrices[name] + 1j * matrices[partner]
    names = [name for name in matrices if matrices[name].size > 1] or list(matrices)
    names = [name for name in names if name.lower() in _USUAL_NAMES] or names
    if not names:
        raise PilotlabError("holds no numeric matrix. Save the codebook as a plain array.")
    if len(names) > 1:
        raise PilotlabError(f"holds {', '.join(names)}. Choose one with `variable`.")
    return names[0], matrices[names[0]]


def _read_netcdf(path: Path, hints: Hints) -> Stored:
    import netCDF4

    with netCDF4.Dataset(path) as file:
        arrays = {name: stored[...] for name, stored in file.variables.items() if stored.ndim >= 2}
        name, values = _pick(arrays, hints.variable)
        if np.ma.is_masked(arrays[name]) if not arrays[name].dtype.names else False:
            raise PilotlabError(f"has missing values in {name}.")
        dims = file[name].dimensions
    return Stored(values, dims, True) if sorted(dims) == sorted(NUMPY_AXES) else Stored(values)


def _read_numpy(path: Path, hints: Hints) -> Stored:
    try:
        with path.open("rb") as file:
            loaded = np.load(file, allow_pickle=False)
            is_array = isinstance(loaded, np.ndarray)
            return Stored(loaded if is_array else _pick(loaded, hints.variable)[1])
    except ValueError as error:
        if "pickle" not in str(error).lower():
            raise
        raise PilotlabError(
            "is not a plain NumPy array. Pickled objects could run code, so they are never "
            "loaded. Save a numeric array with numpy.save."
        ) from None


def _read_matlab(path: Path, hints: Hints) -> Stored:
    import h5py
    from scipy.io import loadmat

    if h5py.is_hdf5(path):  # v7.3, which stores the axes in reverse
        with h5py.File(path, "r") as file:
            arrays = {
                name: np.asarray(stored[()]).T
                for name, stored in file.items()
                if isinstance(stored, h5py.Dataset) and stored.attrs.get("MATLAB_class") != b"char"
            }
    else:
        arrays = {name: values for name, values in loadmat(path).items() if name[:2] != "__"}
    declared = np.ravel(arrays.get("axes", [])).tolist() == [",".join(MATLAB_AXES)]
    return Stored(_pick(arrays, hints.variable)[1], MATLAB_AXES, declared)


def _read_packing(path: Path, hints: Hints, numbers: Any) -> Stored:
    """The Game of Sloanes format: all real parts, vector after vector, then all imaginary ones."""
    named = re.match(r"(\d+)x(\d+)", path.name)
    dimension = int(named[1]) if named else hints.pilot_length
    if not dimension:
        raise PilotlabError(
            "has one number a line, like a packing. Give its pilot length, or name it as "
            "7x21.txt for 21 vectors of length 7."
        )
    if numbers.size % (2 * dimension) or (named and numbers.size != 2 * dimension * int(named[2])):
        vectors = named[2] if named else "whole"
        raise PilotlabError(
            f"has {numbers.size} numbers, which are not {vectors} complex vectors of length "
            f"{dimension}."
        )
    real, imag = numbers.reshape(2, -1, dimension)
    return Stored((real + 1j * imag).T)


def _read_text(path: Path, hints: Hints) -> Stored:
    text = read_text(path)
    is_packing = path.suffix.lower() == ".txt"
    if is_packing and re.search(r"^\s*[-−]?0,\d", text, re.M) and not re.search(r"[.;]|,.*,", text):
        text = text.replace(",", ".")  # one decimal comma a line
    table = parse_table(text, hints.pilot_length)
    if is_packing and table.values.shape[1] == 1 and not table.values.imag.any():
        return _read_packing(path, hints, table.values.real)
    labels = [re.fullmatch(r"cell(\d+)_code(\d+)", heading.lower()) for heading in table.header]
    places = [(int(label[1]), int(label[2])) for label in labels if label]
    if not places:
        return Stored(table.values, notices=table.notices)
    cells, codes = (len(set(numbers)) for numbers in zip(*places, strict=True))
    if not len(set(places)) == cells * codes == table.values.shape[1]:
        raise PilotlabError(
            f"names {cells} cells of {codes} codes in its header, "
            f"but has {table.values.shape[1]} columns of numbers under {len(set(places))} names."
        )
    order = sorted(range(len(places)), key=places.__getitem__)
    return Stored(table.values[:, order], cells=cells, notices=table.notices)


READERS: dict[str, Callable[[Path, Hints], Stored]] = {
    ".nc": _read_netcdf,
    ".nc4": _read_netcdf,
    ".npy": _read_numpy,
    ".npz": _read_numpy,
    ".mat": _read_matlab,
    ".csv": _read_text,
    ".tsv": _read_text,
    ".txt": _read_text,
}


def write_netcdf(path: Path, codebook: Complex, settings: netcdf.Settings) -> None:
    variables = {
        axis: netcdf.variable(axis, np.arange(size), f"number of the {axis}")
        for axis, size in zip(NUMPY_AXES, codebook.shape, strict=True)
    }
    for name, part in (("real", codebook.real), ("imag", codebook.imag)):
        variables[name] = netcdf.variable(" ".join(NUMPY_AXES), part, f"pilot codes, {name} part")
    netcdf.write(path, variables, netcdf.provenance("Pilot codebook", settings))


def load_netcdf(path: Path, fingerprint: str) -> Complex:
    """A codebook that the workflow wrote."""
    with netcdf.opened(path, fingerprint) as file:
        codebook: Complex = file["real"][...] + 1j * file["imag"][...]
    return codebook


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


WRITERS: dict[str, Callable[[Path, Complex, netcdf.Settings], None]] = {
    ".nc": write_netcdf,
    ".npy": _write_numpy,
    ".mat": _write_matlab,
    ".csv": _write_csv,
}
