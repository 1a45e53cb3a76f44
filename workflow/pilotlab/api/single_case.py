"""The drops of one case, in a notebook."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pilotlab.analysis.aggregate import fault_shares
from pilotlab.analysis.intervals import half_width
from pilotlab.api.codebook_functions import with_warnings
from pilotlab.api.execution import one_thread, progress
from pilotlab.api.function_names import name_of
from pilotlab.api.in_memory import described, with_codebook_sizes
from pilotlab.api.preparation import prepare_cases
from pilotlab.codebooks.arranging import Hints, from_array
from pilotlab.codebooks.axis_orders import Sizes
from pilotlab.codebooks.families import FAMILIES
from pilotlab.config import arguments
from pilotlab.config.case_building import Conditions, CustomCodebook, find_name, make_case
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.config.problems import validated
from pilotlab.model.array_types import Real
from pilotlab.model.case import NO_SCHEME, USUAL_METRICS
from pilotlab.model.errors import PilotlabError
from pilotlab.model.options import Options
from pilotlab.model.values import plain_name
from pilotlab.readers import codebook_files
from pilotlab.readers.formats.any_format import ENDINGS
from pilotlab.results.netcdf import as_dataset
from pilotlab.results.shards import describe
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.scenarios import SCENARIO
from pilotlab.simulation.execution import loop
from pilotlab.simulation.execution.memory_needs import check_memory, result_bytes
from pilotlab.simulation.execution.samplers import SAMPLER
from pilotlab.simulation.measures.metrics import forms_beams
from pilotlab.simulation.notices import bias_notices, case_notices, noise_warnings, power_notices
from pilotlab.simulation.precoding.schemes import SCHEMES
from pilotlab.simulation.prepared import OPTION_OF_KIND

if TYPE_CHECKING:
    import xarray


def _mean_margin(rates: Real) -> float:
    """Half the 95% interval of the mean. One drop gives none."""
    if len(rates) < 2:
        return math.inf
    return float(half_width(np.asarray(rates.mean(axis=(1, 2)).var() / len(rates)), len(rates)))


def _own_codebook(source: Any, network: Mapping[str, Any]) -> CustomCodebook | None:
    """Read the user's codebook, or return None if `source` is a family's name or a function.

    A flat matrix says no sizes, so it has the network's.
    """
    if callable(source) or (isinstance(source, str) and Path(source).suffix.lower() not in ENDINGS):
        return None
    sizes = validated(GivenNetwork, network, "network.").network()
    if not isinstance(source, str | os.PathLike):
        return CustomCodebook(
            "array", from_array(source, Sizes(sizes.user_cells, sizes.pilot_length))
        )
    path = Path(source).expanduser()
    try:
        arranged = codebook_files.read(path, Hints(sizes.user_cells, sizes.pilot_length))
    except PilotlabError:
        stated = {key: sizes.stored[key] for key in ("cells", "pilot_length") if key in network}
        arranged = codebook_files.read(path, Hints(**stated))
        if arranged.codebook.shape[2] == 1 and "cells" not in stated:  # flat after all
            raise
    return CustomCodebook(path.name, arranged)


def _take_functions(keys: dict[str, Any], kinds: Mapping[str, str]) -> dict[str, Any]:
    """Remove the functions from these keys, and return them by kind."""
    given = [key for key in keys if plain_name(key) in kinds and callable(keys[key])]
    return {kinds[plain_name(key)]: keys.pop(key) for key in given}


def simulate(
    codebook: str | os.PathLike[str] | ArrayLike | Callable[..., Any] = "mub",
    scheme: str | Callable[..., Any] | None = None,
    users: int = 3,
    beta: float | None = 0.0,
    drops: int = 1000,
    seed: int = 1,
    network: Mapping[str, Any] | None = None,
    *,
    metrics: str | Sequence[str] = USUAL_METRICS,
    sampler: str = SAMPLER.default,
    realisations: int | None = None,
    **options: Any,
) -> "xarray.Dataset":
    """Simulate the drops of one case, with the same numbers as the workflow gives.

    Parameters
    ----------
    codebook
        A family's name, a file, an array (cell, symbol, code), or a function that returns one.
        The sizes of a file or an array become the network's defaults.
    scheme
        A built-in scheme's name, or your own function. See docs/reference/schemes.md. The default
        is "nulling_zf", or none if no rate is asked for.
    users
        K, the users in each cell, or in all of a cell-free network.
    beta
        β of `nulling_zf`, from 0 to 1: the weight of the users whom a station does not null.
    drops
        How many independent placements of users to simulate.
    seed
        Of the drops and of a random codebook. With one seed, all cases see the same users.
    network
        The config's `network` keys, such as `antennas`. Its `gain_map` may be a file, an array, a
        table, a Dataset, or Sionna RT's `Paths`, and its `fading` a function. See config/README.md.
    metrics
        Any of "rate", "nmse", "gain_error" and, with a `pool` in the network, "detection".
    sampler
        "shortcut" draws only what the beams depend on, wherever that is exact. "antennas" draws all
        M antennas.
    realisations
        Fading blocks in each drop. The default is 1, or 100 with a `bound`.
    gains
        How stations estimate the large-scale gains: "nnls", "ml", "map" or "known".
    group_a
        Whom `nulling_zf` nulls: the "strongest" users, or those with "independent" codes.
    known_codes
        Whether stations know the other cells' codes "in_use", or only "all" their codes.
    correlation
        What a station knows of its users' covariances: they are "unknown", "known", or "learned"
        from each training signal. "learned_robust" suits real radios.
        See docs/reference/multipath.md.
    timing
        Its own users' timing errors are "ignored", "estimated" or "known".
        See docs/reference/radios.md.
    detector
        Of the active devices in a pool: "ml", "matched_filter", "nnls", "amp", "perfect", or a
        function. See docs/reference/activity.md.
    device_gains
        Whether a detector has the gain that each device would have: "unknown" or "known".
    estimator
        Of the channels: "ls", "mmse", "element_wise", "perfect", or a function. The default is the
        scheme's "usual" one, and "mmse" without a scheme.
    assignment
        Who gets which code: "random", "in_order", "local", "smart", "coordinated", "spectral", or a
        function. Cell-free networks have "greedy" and "independent".
    assignment_error_db
        The standard deviation of an error on each gain that the assignment sees.
    link
        "downlink" or "uplink".
    power_exponent
        A downlink beam's power is proportional to its user's gain to this power.
    bound
        "none", or a capacity bound: "hardening", "estimate" or "best".
        See docs/reference/measures.md.
    uplink_power
        "equal", or control of pilots and data by the rule "gap", "fractional", or a function; or
        "max_min" for the data alone. See docs/reference/power.md.
    power_gap_db
        For "gap": the most that a user may arrive above the weakest of its cell.
    compensation
        For "fractional": the share that a user gives up of its dB above `full_power_gain_db`.
    full_power_gain_db
        For "fractional": by default, the deployment's 5th percentile of serving gains.
    downlink_power
        "equal", or the powers that maximise the least SINR, "max_min", or their product,
        "max_product". Cell-free networks have "by_estimate".
    beam_norm
        A beam has "unit" norm in every fading block, or a "mean_energy" of one.
    processing
        Of a cell-free network: "centralized" or "distributed". See docs/reference/cell-free.md.
    weights
        Of a distributed uplink: "nearly_optimal", "optimal" or "equal".
    clusters
        Which access points serve a user: "per_pilot", "strongest", "master", "all", or a function.

    Returns
    -------
    xarray.Dataset
        Each metric and `code` over (drop, cell, user). Likewise `sinr` with a rate, and
        `uplink_power` and `downlink_power` if they are controlled. `nmse` is linear. Options that
        the case does not read have no effect.

    Examples
    --------
    >>> import pilotlab
    >>> data = pilotlab.simulate("mub", "multicell_mmse", users=2, drops=50, gains="map")
    >>> data.rate.shape
    (50, 7, 2)
    """
    functions = _take_functions(options, {o.name: kind for kind, o in OPTION_OF_KIND.items()})
    if isinstance(network, Mapping):
        functions |= _take_functions(network := dict(network), {"fading": "fading"})
    functions |= {
        kind: f for kind, f in (("scheme", scheme), ("codebook", codebook)) if callable(f)
    }
    own = {kind: described(kind, name_of(f), f) for kind, f in functions.items()}
    keys, gain_map = arguments.split_network(network)
    raw: dict[str, Any] = {"network": keys} | options | ({} if beta is None else {"beta": beta})
    raw |= {"users": users, "drops": drops, "seed": seed, "sampler": sampler}
    raw |= {"realisations": realisations, "metrics": metrics}
    if own_book := _own_codebook(codebook, raw["network"]):
        cells, pilot_length, _ = with_warnings(own_book.arranged).shape
        raw["network"] = with_codebook_sizes(raw["network"], cells, pilot_length)
    given = arguments.simulation(raw)
    if scheme is None or callable(scheme):
        scheme = "nulling_zf" if forms_beams(given.metrics) else NO_SCHEME
    gain_map = given.network.map_to_plan_with(gain_map, given.seed)
    book = own.pop("codebook", None) or own_book
    case = make_case(
        find_name("scheme", scheme, [*SCHEMES, NO_SCHEME]),
        book or find_name("codebook", codebook, FAMILIES),
        Options(**{key: getattr(given, key) for key in CURVE_OPTIONS}),
        Conditions(
            given.network.network(gain_map, own.get("fading")),
            given.users,
            given.seed,
            given.sampler,
            gain_map=gain_map,
            realisations=given.realisations,
            metrics=given.metrics,
        ),
        own,
    )
    is_large = any("error_covariance" in function.asks for function in own.values())
    check_memory(case, is_large, gain_map, given.drops, result_bytes(case, given.drops))
    books = {own_book.arranged.digest: own_book.arranged.codebook} if own_book else {}
    for notice in gain_map.notices if gain_map else ():
        warnings.warn(f"The gain map: {notice}", stacklevel=2)
    for notice in () if case.network[SCENARIO] else noise_warnings(deploy(case.network, gain_map)):
        warnings.warn(notice, stacklevel=2)
    (prepared,) = prepare_cases([case], books, [gain_map], lambda kind, _: functions[kind])
    with one_thread(), progress(given.drops) as bar:
        (results,) = loop.run([prepared], 0, given.drops, bar.update)
        notices = case_notices(prepared)
    if "rate" in results:
        notices += bias_notices(case, _mean_margin(results["rate"]))
    notices += power_notices(fault_shares([results]))
    if len(results.get("score", results["code"])) < given.drops:
        notices.append(
            f"Only the first {len(results['score']):,} drops keep `score` and `active`, along "
            "scored_drop. All keep `missed`, `active_score` and `idle_score`."
        )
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
