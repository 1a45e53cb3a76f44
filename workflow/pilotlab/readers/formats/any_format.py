"""Tell a file's format from its first bytes. Octave, for one, writes four formats as .mat."""

import gzip
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats import (
    delimited,
    esri_grids,
    insite,
    literals,
    numpy_files,
    octave_text,
)
from pilotlab.readers.formats.contents import Contents
from pilotlab.readers.formats.delimited import Expected
from pilotlab.readers.text import read_text

TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".dat")
ENDINGS = (".nc", ".nc4", ".npy", ".npz", ".mat", ".h5", ".hdf5", ".xlsx", ".xlsm", *TEXT_ENDINGS)
MAP_ENDINGS = (*ENDINGS, ".asc", ".p2m")

MAX_FILE_BYTES = 2 * 10**9

_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|sep=|\(\*.*\*\)\s*$)')  # #DIV/0! is a cell


def _read_text(path: Path, table: Expected) -> Contents:
    text = read_text(path).replace("−", "-").replace("∞", "inf")
    if "\0" in text:
        raise PilotlabError("holds raw bytes, which say neither size nor type. Save it as .npy.")
    if octave_text.is_octave(text):
        return octave_text.parse(text)
    if esri_grids.is_grid(text):
        return esri_grids.parse(text)
    if path.suffix.lower() == ".p2m":
        return insite.parse(path.name, text)
    is_column = path.suffix.lower() != ".csv" and not re.search(r"[.;]|,.*,", text)
    if is_column and re.search(r"^\s*-?0,\d", text, re.M):
        text = text.replace(",", ".")  # one decimal comma a line
    lines = text.split("\n")
    comment = "".join(list(takewhile(_COMMENT.match, lines))[-1:]).lstrip('#% "')
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    return literals.parse("\n".join(lines)) or delimited.parse(lines, comment, table)


def _read(path: Path, table: Expected) -> Contents:
    # Each reader's library is imported only for a file that needs it.
    with path.open("rb") as file:
        start = file.read(520)
    ending = path.suffix.lower()
    if start.startswith(b"\x1f\x8b"):  # Octave's `save -zip`
        with TemporaryDirectory() as folder:
            (unpacked := Path(folder, path.name)).write_bytes(gzip.decompress(path.read_bytes()))
            return _read(unpacked, table)
    if start.startswith(b"Octave-1-"):
        from pilotlab.readers.formats import octave_binary

        return octave_binary.parse(path.read_bytes())
    if ending in (".xlsx", ".xlsm"):
        from pilotlab.readers.formats import workbooks

        return workbooks.read(path, table)
    if start.startswith((b"\x93NUMPY", b"PK\x03\x04")) or ending in (".npy", ".npz"):
        return numpy_files.read(path)
    is_netcdf = ending in (".nc", ".nc4") or bool(re.match(rb"CDF[\x01\x02\x05]", start))
    if not is_netcdf and (_HDF5 in (start[:8], start[512:]) or ending in (".h5", ".hdf5")):
        from pilotlab.readers.formats import hdf5

        if not (is_netcdf := hdf5.is_netcdf(path)):
            return hdf5.read(path)
    if is_netcdf:
        from pilotlab.readers.formats import netcdf_files

        return netcdf_files.read(path)
    # MATLAB's `save -ascii` writes text under any name, and its version 4 starts with zero bytes.
    is_matlab = ending == ".mat" and not re.match(rb"\s*[-+#%\d][\t\n\r -~]*\Z", start)
    if is_matlab or start.startswith(b"MATLAB "):
        from pilotlab.readers.formats import matlab

        return matlab.read(path)
    return _read_text(path, table)


@contextmanager
def faults_of(path: Path) -> Iterator[None]:
    """Put the file's name before what is wrong with it."""
    try:
        yield
    except PilotlabError as error:
        raise PilotlabError(f"{path} {str(error).removeprefix(f'{path} ')}") from None


def check_file(path: Path, endings: tuple[str, ...]) -> None:
    if not path.is_file():
        raise PilotlabError(f"{path} is not a file that exists.")
    if path.suffix.lower() not in endings:
        raise PilotlabError(
            f"{path} has no known ending. Use one of {', '.join(endings)}."
            + " A tracer's paths can be saved as a .csv file with a row for each path; "
            "docs/reference/multipath.md names the columns." * (endings == MAP_ENDINGS)
        )
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise PilotlabError(f"{path} has {size:,} bytes. The limit is {MAX_FILE_BYTES:,}.")


def read_arrays(path: Path, table: Expected) -> Contents:
    check_file(path, MAP_ENDINGS if table.is_map else ENDINGS)
    with faults_of(path):
        try:
            return _read(path, table)
        except PilotlabError:
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            raise PilotlabError(f"cannot be read as a {path.suffix} file: {error}") from None
