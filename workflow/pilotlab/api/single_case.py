"""The drops of one case, in a notebook."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pilotlab.analysis.aggregate import fault_shares
from pilotlab.api.execution import one_thread, progress
from pilotlab.api.in_memory import study_of
from pilotlab.api.preparation import ready_to_run
from pilotlab.config import arguments
from pilotlab.config.field_types import metric_names
from pilotlab.config.problems import unknown_key, validated
from pilotlab.config.rows import Row
from pilotlab.model.case import USUAL_METRICS
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import plain_name
from pilotlab.results.netcdf import as_dataset
from pilotlab.results.shards import describe
from pilotlab.simulation import engine
from pilotlab.simulation.catalogue import CURVE_OPTIONS, SAMPLER
from pilotlab.simulation.notices import case_notices, fault_notices
from pilotlab.simulation.workload import require_room

if TYPE_CHECKING:
    import xarray


def one_case(
    caller: str, codebook: Any, options: Mapping[str, Any], keys: Mapping[str, Any]
) -> tuple[Row, list[str]]:
    """Resolve a study of one entry, with errors that speak of the call's own arguments."""
    if unknown := [key for key in options if key not in (*CURVE_OPTIONS, "scheme")]:
        known = inspect.signature(simulate).parameters
        raise TypeError(f"{caller}(): {unknown_key(unknown[0], known)}")
    entry = {"codebooks": [codebook], **options}
    entry = {key: value for key, value in entry.items() if value is not None}
    if keys["metrics"] and "rate" in map(plain_name, metric_names(keys["metrics"])):
        entry.setdefault("scheme", "nulling_zf")
    try:
        # No shards are written, so the study's own number of drops decides nothing.
        study, notices = study_of("simulation", entry, {**keys, "drops": 2})
    except PilotlabError as error:
        text = re.sub(r"(?m)^compare(\[1\])?\.", "", str(error))
        raise PilotlabError(re.sub(r"^codebooks\b", "codebook", text)) from None
    if len(study.rows) > 1:
        raise PilotlabError(f"{caller} takes one value of each argument. For several, use compare.")
    return study.rows[0], notices


def simulate(
    codebook: str | os.PathLike[str] | ArrayLike | Callable[..., Any] = "mub",
    scheme: str | Callable[..., Any] | None = None,
    users: int = 3,
    beta: float | None = None,
    drops: int = 1000,
    seed: int = 1,
    network: Mapping[str, Any] | None = None,
    *,
    preset: str = "paper",
    metrics: str | Callable[..., Any] | Sequence[str | Callable[..., Any]] = USUAL_METRICS,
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
        β of `nulling_zf`, from 0 to 1: the weight of the users whom a station does not null. The
        default is 0, or that of your own function.
    drops
        How many independent placements of users to simulate.
    seed
        Of the drops and of a random codebook. With one seed, all cases see the same users.
    network
        The config's `network` keys, such as `antennas`. Its `gain_map` may be a file, an array, a
        table, a Dataset, or Sionna RT's `Paths`, and its `layout` and `fading` functions.
        See config/README.md.
    preset
        "paper", "textbook" or "cell_free_book": the defaults of the network and of the options.
    metrics
        Any of "rate", "nmse", "gain_error", a function and, with a `pool`, "detection".
    sampler
        "shortcut" draws only what the beams depend on, wherever that is exact. "antennas" draws all
        M antennas.
    realisations
        Fading blocks in each drop. The default is 1, or 100 with a `bound`.
    gains
        How stations estimate the large-scale gains: "nnls", "ml", "map" or "known". The default is
        "map"; but "nnls" for `nulling_zf`, and "known" in a cell-free network.
    group_a
        Whom `nulling_zf` nulls: the "strongest" users, or those with "independent" codes.
    known_codes
        Whether stations know the other cells' codes "in_use", or only "all" their codes.
    correlation
        What a station knows of its users' covariances: they are "unknown", "known", or "learned"
        from each training signal; or a trained "sample" covariance or Gaussian "mixture".
        See docs/reference/multipath.md and docs/reference/training.md.
    components
        Of the mixture.
    training_drops
        That a trained part is fitted on. The default is enough for the part.
    trained_on
        Keys that override those of `network` for the training, such as {"scenario": "umi"}.
    interpolation
        On a grid: "nearest", "linear" or "joint". The "usual" one is "joint" for MMSE estimates,
        and else "linear". See docs/reference/grid.md.
    causal
        On a grid: whether a symbol's estimate must do without later pilot symbols.
    hardware
        Whether MMSE estimates have distortion and converters "modelled" or "ignored".
        See docs/reference/hardware.md.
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
        "max_min", "max_product" or "sum_rate" for the data alone. See docs/reference/power.md.
    power_gap_db
        For "gap": the most that a user may arrive above the weakest of its cell.
    compensation
        For "fractional": the share that a user gives up of its dB above `full_power_gain_db`.
    full_power_gain_db
        For "fractional": by default, the deployment's 5th percentile of serving gains.
    downlink_power
        "equal", or the powers that maximise the least SINR, "max_min", their product,
        "max_product", or the "sum_rate"; or a function. Cell-free networks have "by_estimate".
    beam_norm
        A beam has "unit" norm in every fading block, or a "mean_energy" of one.
    processing
        Of a cell-free network: "centralized" or "distributed". See docs/reference/cell-free.md.
    weights
        Of a distributed uplink: "nearly_optimal", "optimal", "equal", "best_rate", or a function.
    clusters
        Which access points serve a user: "strongest", "per_pilot", "master", "all", or a function.

    Returns
    -------
    xarray.Dataset
        Each metric and `code` over (drop, cell, user). Likewise `sinr` with a rate, and
        `uplink_power` and `downlink_power` if they are controlled. `nmse` is linear.

    Examples
    --------
    >>> import pilotlab
    >>> data = pilotlab.simulate("mub", "multicell_mmse", users=2, drops=50, gains="map")
    >>> data.rate.shape
    (50, 7, 2)
    """
    drops = validated(arguments.Run, {"drops": drops}).drops
    keys: dict[str, Any] = {"users": users, "seed": seed, "network": network, "sampler": sampler}
    keys |= {"metrics": metrics, "realisations": realisations, "preset": preset}
    row, notices = one_case("simulate", codebook, {"scheme": scheme, "beta": beta, **options}, keys)
    require_room([row.parts], drops)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    (parts,) = ready_to_run([row])
    with one_thread(), progress(drops) as bar:
        (results,) = engine.simulate([parts], range(drops), bar.update)
        notices = case_notices(parts)
    notices += fault_notices(fault_shares([results]))
    if "score" in results and len(results["score"]) < drops:
        notices.append(
            f"Only the first {len(results['score']):,} drops keep `score` and `active`, along "
            "scored_drop. All keep `missed`, `active_score` and `idle_score`."
        )
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return as_dataset(*describe(results, 0, row.case.settings, notices))


def _with_options_spelled_out(function: Callable[..., Any]) -> inspect.Signature:
    """So that `help` and a notebook's completion show them."""
    signature = inspect.signature(function)
    *named, _ = signature.parameters.values()
    defaults = {name: option.default for name, option in CURVE_OPTIONS.items()} | {"gains": None}
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name])
        for name in CURVE_OPTIONS
        if name not in signature.parameters
    ]
    return signature.replace(parameters=named + keywords)


simulate.__signature__ = _with_options_spelled_out(simulate)  # type: ignore[attr-defined]
