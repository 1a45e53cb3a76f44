"""NetCDF files that say how they were made. Most jobs do without xarray, which is slow to start."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import netCDF4
import numpy as np

from pilotlab import __version__
from pilotlab.model.case import FORMAT_VERSION
from pilotlab.model.errors import PilotlabError
from pilotlab.results.atomic import replacing

if TYPE_CHECKING:
    import xarray

_REBUILD = "Delete it and run the workflow again to rebuild it."
_PACKAGES = ("numpy", "scipy", "numba", "xarray", "netCDF4", "seaborn", "snakemake")

Settings = Mapping[str, Any]


class Variable(NamedTuple):
    """Also the tuple that xarray.Dataset takes."""

    dims: tuple[str, ...]
    values: Any
    attrs: dict[str, str]


def variable(dims: str, values: Any, long_name: str, units: str = "1") -> Variable:
    attrs = {"long_name": long_name, "units": units}
    return Variable(tuple(dims.split()), np.asarray(values), attrs)


def canonical(settings: Settings) -> str:
    """Settings as JSON, spelled so that equal settings give equal text."""
    return json.dumps(settings, sort_keys=True, separators=(",", ":"), allow_nan=False)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def fingerprint(settings: Settings) -> str:
    return _digest(canonical(settings))


@cache
def versions() -> dict[str, str]:
    found = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):  # the environment of Sionna has only some
            found[name] = metadata.version(name)
    return {"pilotlab": __version__, "python": platform.python_version(), **found}


def provenance(title: str, settings: Settings, notices: Sequence[str] = ()) -> dict[str, Any]:
    """The attributes that every file has."""
    return {
        "title": title,
        "format_version": FORMAT_VERSION,
        "seed": settings["seed"],
        "settings": canonical(settings),
        "versions": canonical(versions()),
    } | ({"notices": "\n".join(notices)} if notices else {})


def notices_in(attrs: Mapping[str, Any]) -> list[str]:
    """What a reader should know before trusting a file's numbers."""
    return str(attrs.get("notices", "")).splitlines()


def open_dataset(path: Path) -> Any:
    """HDF5 locks a file that it opens, which some network disks refuse, and netCDF4 takes only
    paths in UTF-8. A copy in memory needs neither a lock nor a path."""
    try:
        return netCDF4.Dataset(path)
    except (OSError, UnicodeError):
        return netCDF4.Dataset("in memory", memory=path.read_bytes())


def _content_digest(*contents: Mapping[str, Variable]) -> str:
    digest = hashlib.sha256()
    for variables in contents:
        for name in sorted(variables):
            digest.update(np.ascontiguousarray(variables[name].values).tobytes())
    return digest.hexdigest()[:24]


def write(
    path: Path,
    variables: Mapping[str, Variable],
    attrs: Mapping[str, Any],
    groups: Mapping[str, tuple[Mapping[str, Variable], Mapping[str, Any]]] = MappingProxyType({}),
) -> None:
    """Each of the `groups` has variables and attributes of its own."""
    digest = _content_digest(variables, *(inner for inner, _ in groups.values()))
    with replacing(path) as partial:
        try:
            file, in_memory = netCDF4.Dataset(partial, "w"), False
        except (OSError, UnicodeError):  # as in open_dataset
            file, in_memory = netCDF4.Dataset("in memory", "w", memory=0), True
        try:
            try:
                _fill(file, variables, {**attrs, "content_digest": digest})
                for name, content in groups.items():
                    _fill(file.createGroup(name), *content)
            finally:
                image = file.close()
        except RuntimeError as error:  # how HDF5 reports a full disk
            raise OSError(str(error)) from None
        if in_memory:
            partial.write_bytes(image)


def _fill(
    group: netCDF4.Dataset, variables: Mapping[str, Variable], attrs: Mapping[str, Any]
) -> None:
    group.setncatts(attrs)
    for name, content in variables.items():
        _write_variable(group, name, content)


def _write_variable(file: netCDF4.Dataset, name: str, content: Variable) -> None:
    dims, values, attrs = content
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    stored: Any
    if values.dtype.kind == "U":
        stored, values = file.createVariable(name, str, dims), values.astype(object)
    else:
        # The checksum catches damage that leaves a file's length as it was.
        stored = file.createVariable(name, values.dtype, dims, fletcher32=True, fill_value=False)
    stored.setncatts(attrs)
    stored[...] = values


def mismatch(path: Path) -> PilotlabError:
    return PilotlabError(f"{path} does not match the current config. Run the workflow again.")


def check_format(version: int, what: object) -> None:
    if version > FORMAT_VERSION:
        raise PilotlabError(
            f"{what} has format {version}, and this pilotlab reads formats up to {FORMAT_VERSION}. "
            "Upgrade pilotlab."
        )


@contextmanager
def opened(path: Path, expected: str | None = None) -> Iterator[Any]:
    """A file of the workflow, refused if damaged or if its settings have another fingerprint."""
    try:
        with open_dataset(path) as file:
            file.set_auto_mask(False)
            check_format(getattr(file, "format_version", FORMAT_VERSION), path)
            if expected is not None and _digest(file.settings) != expected:
                raise mismatch(path)
            yield file
    except (OSError, RuntimeError, AttributeError) as error:
        raise PilotlabError(f"{path} is truncated or damaged ({error}). {_REBUILD}") from None


def dataset_of(group: netCDF4.Dataset) -> "xarray.Dataset":
    """Load an open file, or one of its groups."""
    import xarray

    store = xarray.backends.NetCDF4DataStore(group)  # type: ignore[no-untyped-call]
    dataset = xarray.open_dataset(store).load()
    dataset.set_close(None)
    # The encoding holds the length of the longest text, and would cut longer ones joined later.
    return dataset.drop_encoding()


def load_dataset(path: Path, expected: str | None = None) -> "xarray.Dataset":
    with opened(path, expected) as file:
        return dataset_of(file)


def as_dataset(variables: Mapping[str, Variable], attrs: Mapping[str, Any]) -> "xarray.Dataset":
    """What `load_dataset` would give after `write`."""
    import xarray

    kept = {key: value for key, value in attrs.items() if key != "coordinates"}
    dataset = xarray.Dataset({key: tuple(item) for key, item in variables.items()}, attrs=kept)
    return dataset.set_coords(attrs.get("coordinates", "").split())
