"""The functions for notebooks and scripts. They check their arguments as the config does."""

import inspect
import os
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pilotlab.codebooks.arranging import Arranged, Hints, from_array
from pilotlab.codebooks.families import FAMILIES, build
from pilotlab.codebooks.readings import Sizes
from pilotlab.config import arguments
from pilotlab.config.cases import Conditions, OwnCodebook, find_name, make_case
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.config.maps import noise_warnings
from pilotlab.config.network import GivenNetwork
from pilotlab.config.problems import validated
from pilotlab.deployment.gain_map import GainMap
from pilotlab.deployment.layouts import deploy, placing
from pilotlab.engine import drops as engine
from pilotlab.engine.own_assignment import user_assigner
from pilotlab.engine.own_scheme import user_scheme
from pilotlab.engine.schemes import SCHEMES
from pilotlab.engine.setup import Setup, follows_plan
from pilotlab.engine.training import SAMPLER
from pilotlab.model.arrays import Complex
from pilotlab.model.case import CodebookSpec, OwnCode
from pilotlab.model.errors import PilotlabError
from pilotlab.model.options import Options, Part
from pilotlab.planning.local import learn
from pilotlab.storage import codebook_files
from pilotlab.storage.arrays.reading import ENDINGS
from pilotlab.storage.codebook_writers import writer_for
from pilotlab.storage.drops import describe
from pilotlab.storage.own_functions import OwnFunction

if TYPE_CHECKING:
    import xarray

Made = TypeVar("Made")

_MAX_RATES = 500_000_000  # in memory at once: 8 GB with their SINRs

_remembered: dict[Hashable, Any] = {}  # codebooks and plans, which may take seconds


def _remember(key: Hashable, make: Callable[[], Made]) -> Made:
    if key not in _remembered:
        if len(_remembered) >= 32:
            del _remembered[next(iter(_remembered))]
        _remembered[key] = make()
    made: Made = _remembered[key]
    return made


def _built(spec: CodebookSpec, gain_map: GainMap | None) -> Complex:
    return _remember(spec, lambda: build(spec, gain_map))


def _with_plan(setup: Setup) -> Setup:
    case = setup.case
    if not follows_plan(case):
        return setup
    key = setup.overlaps.tobytes(), placing(case.network), case.users
    plan = _remember(key, lambda: learn(setup.deployment, setup.overlaps, case.users))
    return replace(setup, plan=plan)


def _own(part: Part[Any] | None) -> OwnFunction | None:
    return OwnFunction(part.title, OwnCode(part.title), part.options) if part else None


def _name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", "function")


def _announced(arranged: Arranged) -> Complex:
    for notice in arranged.notices:
        warnings.warn(notice, stacklevel=3)
    return arranged.codebook


def codebook(
    name: str,
    cells: int = 7,
    pilot_length: int = 7,
    codes: int | None = None,
    seed: int = 1,
    *,
    effort: float = 1.0,
    network: Mapping[str, Any] | None = None,
) -> Complex:
    """Build a codebook: a complex array (cell, symbol, code) with unit-norm columns.

    `codes` is per cell, and defaults to `pilot_length`. `effort` scales the work of the
    families that search. `network` gives the layout or the gain map of those that are planned.
    docs/codebooks.md lists the names.
    """
    sizes = {"cells": cells, "pilot_length": pilot_length, "codes": codes}
    return _built(*arguments.codebook_spec(name, network, **sizes, seed=seed, effort=effort)).copy()


def read_codebook(
    path: str | os.PathLike[str],
    *,
    cells: int | None = None,
    pilot_length: int | None = None,
    axes: str | None = None,
    variable: str | None = None,
    parts: str | None = None,
) -> Complex:
    """Read a codebook file. What had to be assumed or normalised comes as a warning."""
    hints = arguments.file_hints(
        cells=cells, pilot_length=pilot_length, axes=axes, variable=variable, parts=parts
    )
    return _announced(codebook_files.read(Path(path).expanduser(), hints))


def write_codebook(path: str | os.PathLike[str], codebook: ArrayLike) -> None:
    """Write an array (cell, symbol, code) as .nc, .npy, .mat or .csv."""
    path = Path(path).expanduser()
    writer_for(path)(path, _announced(from_array(codebook)), {"name": "array", "seed": 0})


def _own_codebook(source: Any, network: Mapping[str, Any]) -> OwnCodebook | None:
    """None for a family's name. A flat matrix says no sizes, so it has the network's."""
    if isinstance(source, str) and Path(source).suffix.lower() not in ENDINGS:
        return None
    sizes = validated(GivenNetwork, network, "network.").network()
    if not isinstance(source, str | os.PathLike):
        return OwnCodebook("array", from_array(source, Sizes(sizes.cells, sizes.pilot_length)))
    path = Path(source).expanduser()
    try:
        arranged = codebook_files.read(path, Hints(sizes.cells, sizes.pilot_length))
    except PilotlabError:
        stated = {key: sizes.stored[key] for key in ("cells", "pilot_length") if key in network}
        arranged = codebook_files.read(path, Hints(**stated))
        if arranged.codebook.shape[2] == 1 and "cells" not in stated:  # flat after all
            raise
    return OwnCodebook(path.name, arranged)


def simulate(
    codebook: str | os.PathLike[str] | ArrayLike = "mub",
    scheme: str | Callable[..., Any] = "nulling_zf",
    users: int = 3,
    beta: float | None = 0.0,
    drops: int = 1000,
    seed: int = 1,
    network: Mapping[str, Any] | None = None,
    *,
    sampler: str = SAMPLER.default,
    realisations: int | None = None,
    **options: Any,
) -> "xarray.Dataset":
    """Simulate drops, and return `sinr` and `rate` over (drop, cell, user).

    The arguments are the config's keys, and give the same numbers as the workflow. `codebook` may
    be a file or an array (cell, symbol, code), whose sizes are then the network's defaults.
    `network["gain_map"]` may be a file, an array or a Dataset; see docs/networks.md.
    `scheme` and `assignment` may be functions. Options that it does not read are ignored.
    """
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be limited)
    import xarray

    keys, gain_map = arguments.split_network(network)
    raw: dict[str, Any] = {"network": keys} | options | ({} if beta is None else {"beta": beta})
    raw |= {"users": users, "drops": drops, "seed": seed, "sampler": sampler}
    raw["realisations"] = realisations
    if own_book := _own_codebook(codebook, raw["network"]):
        cells, pilot_length, _ = _announced(own_book.arranged).shape
        raw["network"] = {"cells": cells, "pilot_length": pilot_length} | raw["network"]
    assigner = None
    if callable(raw.get("assignment")):
        assigner = user_assigner(_name_of(raw["assignment"]), raw.pop("assignment"))
    given = arguments.simulation(raw)
    function = user_scheme(_name_of(scheme), scheme) if callable(scheme) else None
    case = make_case(
        _own(function) or find_name("scheme", scheme, SCHEMES),
        own_book or find_name("codebook", codebook, FAMILIES),
        Options(**{key: getattr(given, key) for key in CURVE_OPTIONS}),
        Conditions(
            given.network.network(gain_map),
            given.users,
            given.seed,
            given.sampler,
            gain_map=gain_map,
            realisations=given.realisations,
        ),
        _own(assigner),
    )
    if given.drops > (most := _MAX_RATES // (case.network.cells * case.users)):
        raise PilotlabError(
            f"drops = {given.drops:,} will not fit in memory. The limit is {most:,}."
        )
    book = own_book.arranged.codebook if own_book else _built(case.codebook, gain_map)
    for notice in gain_map.notices if gain_map else ():
        warnings.warn(f"The gain map: {notice}", stacklevel=2)
    for notice in noise_warnings(deploy(case.network, gain_map)):
        warnings.warn(notice, stacklevel=2)
    # disable=None shows the bar on a terminal only.
    with (
        threadpool_limits(1),
        tqdm(total=given.drops, unit="drop", disable=None, leave=False) as bar,
    ):
        (results,) = engine.run(
            [_with_plan(Setup(case, book, function, gain_map, assigner))],
            0,
            given.drops,
            bar.update,
        )
    variables, attrs = describe(results, 0, case.settings)
    return xarray.Dataset({key: tuple(item) for key, item in variables.items()}, attrs=attrs)


def _with_options_spelled_out(function: Callable[..., Any]) -> inspect.Signature:
    """So that `help` and a notebook's completion show them."""
    signature = inspect.signature(function)
    *named, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in CURVE_OPTIONS.items()
        if name not in signature.parameters
    ]
    return signature.replace(parameters=named + keywords)


simulate.__signature__ = _with_options_spelled_out(simulate)  # type: ignore[attr-defined]
