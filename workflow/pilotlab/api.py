"""The functions for notebooks and scripts. They check their arguments as the config does."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pilotlab.arrays import Complex
from pilotlab.codebooks.families import FAMILIES, build
from pilotlab.codebooks.request import Request
from pilotlab.config import limits, model
from pilotlab.config.files import tidy
from pilotlab.config.network import Network
from pilotlab.config.problems import refusal, validated
from pilotlab.config.studies import family_settings, find_name
from pilotlab.config.values import Model, whole
from pilotlab.engine import drops as engine
from pilotlab.engine.plugin import user_scheme
from pilotlab.engine.schemes import SCHEMES, Options
from pilotlab.errors import PilotlabError
from pilotlab.storage import codebook_files
from pilotlab.storage.codebook_formats import Hints
from pilotlab.storage.drops import describe

if TYPE_CHECKING:
    import xarray

_MAX_RATES = 500_000_000  # in memory at once: 8 GB with their SINRs

Size = Annotated[int, whole(1, codebook_files.MAX_CODES)]


class _CodebookArguments(Model):
    cells: Size
    pilot_length: model.Count
    codes: Size
    seed: model.Seed
    effort: model.Effort


class _FileArguments(Model):
    cells: Size | None
    pilot_length: Size | None
    axes: model.OptionalText
    variable: model.OptionalText


class _SimulateArguments(Model):
    users: model.Count
    beta: model.Beta
    drops: Annotated[int, whole(1, 100_000_000)]
    seed: model.Seed
    network: Network
    gains: model.Gains
    group_a: model.GroupRule
    known_codes: model.KnownCodes
    sampler: model.Sampler


_cached_build = lru_cache(maxsize=32)(build)


def checked_request(name: str, **arguments: Any) -> tuple[str, Request]:
    """A family's name and a request, from the arguments of `codebook`."""
    if arguments["codes"] is None:
        arguments["codes"] = arguments["pilot_length"]
    request = Request(**validated(_CodebookArguments, arguments).model_dump())
    if (total := request.cells * request.codes) > codebook_files.MAX_CODES:
        raise PilotlabError(
            f"cells × codes = {total:,}. The limit is {codebook_files.MAX_CODES:,}."
        )
    return find_name("codebook", name, FAMILIES), request


def checked_hints(**arguments: Any) -> Hints:
    return Hints(**validated(_FileArguments, arguments).model_dump())


def _announced(loaded: codebook_files.Loaded) -> Complex:
    for notice in loaded.notices:
        warnings.warn(notice, stacklevel=3)
    return loaded.codebook


def codebook(
    name: str,
    cells: int = 7,
    pilot_length: int = 7,
    codes: int | None = None,
    seed: int = 1,
    *,
    effort: float = 1.0,
) -> Complex:
    """Build a codebook: a complex array (cell, symbol, code) with unit-norm columns.

    `codes` is per cell, and defaults to `pilot_length`. `effort` scales the work of the
    families that search. docs/codebooks.md lists the names.
    """
    sizes = {"cells": cells, "pilot_length": pilot_length, "codes": codes}
    return _cached_build(*checked_request(name, **sizes, seed=seed, effort=effort)).copy()


def read_codebook(
    path: str | os.PathLike[str],
    *,
    cells: int | None = None,
    pilot_length: int | None = None,
    axes: str | None = None,
    variable: str | None = None,
) -> Complex:
    """Read a codebook file. What had to be assumed or normalised comes as a warning."""
    hints = checked_hints(cells=cells, pilot_length=pilot_length, axes=axes, variable=variable)
    return _announced(codebook_files.read(Path(path), hints))


def write_codebook(path: str | os.PathLike[str], codebook: ArrayLike) -> None:
    """Write an array (cell, symbol, code) as .nc, .npy, .mat or .csv."""
    book = _announced(codebook_files.from_array(codebook, Hints()))
    codebook_files.write(Path(path), book, {"name": "array", "seed": 0})


def simulate(
    codebook: str | ArrayLike = "mub",
    scheme: str | Callable[..., Any] = "nulling_zf",
    users: int = 3,
    beta: float | None = 0.0,
    drops: int = 1000,
    seed: int = 1,
    network: Mapping[str, Any] | None = None,
    *,
    gains: str = "nnls",
    group_a: str = "strongest",
    known_codes: str = "in_use",
    sampler: str = "shortcut",
) -> "xarray.Dataset":
    """Simulate drops, and return `sinr` and `rate` over (drop, cell, user).

    The arguments are the config's keys, and give the same numbers as the workflow. `codebook` may
    be an array (cell, symbol, code), whose sizes are then the network's defaults. `scheme` may
    be a function; see docs/schemes.md. Options that the scheme does not read are ignored.
    """
    import xarray

    raw = tidy({"network": network})
    book = None
    if not isinstance(codebook, str):
        sizes = validated(Network, raw["network"], "network.")
        is_flat = getattr(codebook, "ndim", 3) == 2
        hints = Hints(sizes.cells, sizes.pilot_length) if is_flat else Hints()
        book = _announced(codebook_files.from_array(codebook, hints))
        raw["network"] = {"cells": book.shape[0], "pilot_length": book.shape[1]} | raw["network"]
    raw |= {"users": users, "beta": 0 if beta is None else beta, "drops": drops, "seed": seed}
    raw |= {"gains": gains, "group_a": group_a, "known_codes": known_codes, "sampler": sampler}
    given = validated(_SimulateArguments, raw)
    net, users = given.network.canonical(), given.users
    if callable(scheme):
        name = getattr(scheme, "__name__", "function")
        precoder = user_scheme(name, scheme)
    else:
        name = find_name("scheme", scheme, SCHEMES)
        precoder = SCHEMES[name]
    options = {key: getattr(given, key) for key in precoder.options}
    sampler = limits.sampler_for(net, given.sampler)

    codes = net.pilot_length if book is None else book.shape[2]
    conflicts = limits.case_conflicts(
        net, users, codes, sampler, options.get("known_codes") == "all"
    )
    if book is not None and book.shape[:2] != (net.cells, net.pilot_length):
        conflicts.append(
            f"The codebook has {book.shape[0]} cells and pilot_length {book.shape[1]}, "
            f"but the network has {net.cells} and {net.pilot_length}."
        )
    if given.drops > (most := _MAX_RATES // (net.cells * users)):
        conflicts.append(f"drops = {given.drops:,} will not fit in memory. The limit is {most:,}.")
    if conflicts:
        raise refusal(conflicts)
    if book is None:
        family = find_name("codebook", str(codebook), FAMILIES)
        codes = users if FAMILIES[family].per_users else codes
        request = Request(net.cells, net.pilot_length, codes, given.seed)
        book, origin = _cached_build(family, request), family_settings(family, request)
    else:
        origin = {"name": "array", "digest": codebook_files.content_digest(book)}

    case = engine.Case(book, users, given.seed, net, precoder, Options(**options), sampler)
    # disable=None shows the bar on a terminal only.
    with (
        threadpool_limits(1),
        tqdm(total=given.drops, unit="drop", disable=None, leave=False) as bar,
    ):
        results = engine.run(case, 0, given.drops, bar.update)
    settings = {
        "scheme": name,
        "options": options,
        "codebook": origin,
        "users": users,
        "seed": given.seed,
        "network": net.model_dump(),
        "sampler": sampler,
    }
    variables, attrs = describe(results, 0, settings)
    return xarray.Dataset({key: tuple(item) for key, item in variables.items()}, attrs=attrs)
