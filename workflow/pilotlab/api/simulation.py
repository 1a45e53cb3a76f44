"""The drops of one case, in a notebook."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pilotlab.analysis.estimates import half_width
from pilotlab.api.codebooks import announced
from pilotlab.api.setups import codebooks_for, described, name_of, with_plans
from pilotlab.api.working import one_thread, progress
from pilotlab.codebooks.arranging import Hints, from_array
from pilotlab.codebooks.families import FAMILIES
from pilotlab.codebooks.readings import Sizes
from pilotlab.config import arguments
from pilotlab.config.cases import Conditions, OwnCodebook, find_name, make_case
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.config.maps import noise_warnings
from pilotlab.config.network import GivenNetwork
from pilotlab.config.problems import validated
from pilotlab.deployment.layouts import deploy
from pilotlab.engine import drops as engine
from pilotlab.engine.footprint import check_memory, result_bytes
from pilotlab.engine.notices import bias_notices, gain_notices
from pilotlab.engine.own_assignment import user_assigner
from pilotlab.engine.own_scheme import user_scheme
from pilotlab.engine.schemes import SCHEMES
from pilotlab.engine.setup import Setup
from pilotlab.engine.training import SAMPLER
from pilotlab.model.arrays import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.options import Options
from pilotlab.storage import codebook_files
from pilotlab.storage.arrays.reading import ENDINGS
from pilotlab.storage.drops import describe
from pilotlab.storage.netcdf import as_dataset

if TYPE_CHECKING:
    import xarray


def _mean_margin(rates: Real) -> float:
    """Half the 95% interval of the mean. One drop gives none."""
    if len(rates) < 2:
        return math.inf
    return float(half_width(np.asarray(rates.mean(axis=(1, 2)).var() / len(rates)), len(rates)))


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
    keys, gain_map = arguments.split_network(network)
    raw: dict[str, Any] = {"network": keys} | options | ({} if beta is None else {"beta": beta})
    raw |= {"users": users, "drops": drops, "seed": seed, "sampler": sampler}
    raw["realisations"] = realisations
    if own_book := _own_codebook(codebook, raw["network"]):
        cells, pilot_length, _ = announced(own_book.arranged).shape
        raw["network"] = {"cells": cells, "pilot_length": pilot_length} | raw["network"]
    assigner = own_assignment = function = own_scheme = None
    if callable(method := raw.get("assignment")):
        assigner = user_assigner(name_of(method), raw.pop("assignment"))
        own_assignment = described(assigner, method)
    given = arguments.simulation(raw)
    if callable(scheme):
        function = user_scheme(name_of(scheme), scheme)
        own_scheme = described(function, scheme)
    case = make_case(
        own_scheme or find_name("scheme", scheme, SCHEMES),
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
        own_assignment,
    )
    is_large = bool(function and function.takes_error_covariance)
    check_memory(case, is_large, given.drops, result_bytes(case, given.drops))
    spec = case.codebook
    book = own_book.arranged.codebook if own_book else codebooks_for([spec], gain_map)[spec]
    for notice in gain_map.notices if gain_map else ():
        warnings.warn(f"The gain map: {notice}", stacklevel=2)
    for notice in noise_warnings(deploy(case.network, gain_map)):
        warnings.warn(notice, stacklevel=2)
    (setup,) = with_plans([Setup(case, book, function, gain_map, assigner)])
    with one_thread(), progress(given.drops) as bar:
        (results,) = engine.run([setup], 0, given.drops, bar.update)
        notices = gain_notices(setup) + bias_notices(case, _mean_margin(results["rate"]))
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return as_dataset(*describe(results, 0, case.settings, notices))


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
