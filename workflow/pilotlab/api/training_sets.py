"""Training drops as a Dataset, for those who train outside pilotlab."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pilotlab.api.execution import one_thread
from pilotlab.api.preparation import ready_to_run
from pilotlab.api.single_case import one_case
from pilotlab.config import arguments
from pilotlab.config.problems import validated
from pilotlab.config.training_rows import Ground, for_training
from pilotlab.model.costs import BYTES_OF_A_VALUE
from pilotlab.model.training import training_seed
from pilotlab.model.values import plain_name
from pilotlab.numerics.memory import require_memory
from pilotlab.results.netcdf import as_dataset, provenance, variable
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.training.sizes import bytes_of_a_drop
from pilotlab.simulation.training.truth import training_drops
from pilotlab.simulation.workload import pace_of

if TYPE_CHECKING:
    import xarray

_OF_A_STUDY = "metrics", "preset", "sampler", "realisations"
_DESCRIPTIONS = {
    "received": ("drop station {places} antenna", "the training signal, Y = P H + W"),
    "pilots": ("drop {places} user", "the codes that are sent, P"),
    "channels": ("drop station user {grid} antenna", "H, with the pilots' powers"),
    "gains": ("drop station user", "mean power of H at an antenna"),
    "code": ("drop user", "number of the user's code in its cell's codebook"),
    "active": ("drop cell device", "the device sent its code"),
    "device_pilots": ("drop symbol cell device", "the codes of the whole pool"),
}


def _dataset(parts: Parts, numbers: range) -> "xarray.Dataset":
    network, variables = parts.case.network, {"drop": variable("drop", numbers, "its number")}
    grid = "symbol subcarrier" if network.grid else ""
    with one_thread():
        for name, values in training_drops(parts, numbers).items():
            axes, long_name = _DESCRIPTIONS[name]
            variables[name] = variable(
                axes.format(places=grid or "symbol", grid=grid), values, long_name
            )
    attrs = provenance("Training drops", parts.case.settings)
    return as_dataset(variables, attrs | {"training_noise": network.training_noise})


def _require_room(parts: Parts, drops: int) -> None:
    network = parts.case.network
    names = ["received_grid", "pilot_grid"] if network.grid else ["received", "pilots"]
    size = bytes_of_a_drop(parts, [*names, "channels", "gains"])
    size += (
        BYTES_OF_A_VALUE * network.user_cells * (network[POOL] or 0) * (network.pilot_length + 1)
    )
    require_memory(
        (drops + 3) * size + pace_of([parts]).bytes,
        f"The training set of {drops:,} drops",
        "Take it in batches, with a smaller batch_drops.",
    )


def training_set(
    codebook: str | os.PathLike[str] | ArrayLike | Callable[..., Any] = "mub",
    users: int = 3,
    drops: int = 1000,
    seed: int = 1,
    network: Mapping[str, Any] | None = None,
    *,
    batch_drops: int | None = None,
    **options: Any,
) -> "xarray.Dataset | Iterator[xarray.Dataset]":
    """Draw signals with their true channels. No test of pilotlab has any of these drops.

    Parameters
    ----------
    codebook
        As for `simulate`.
    users
        K, the users in each cell.
    drops
        How many to draw. Each has one fading block.
    seed
        That of the study which is going to test what is trained.
    network
        As for `simulate`. A scenario is drawn anew, and a gain map needs a `training_share`.
    batch_drops
        If it is given, the set comes as an iterator over Datasets of so many drops.
    **options
        Any other argument of `simulate`, such as `assignment`.

    Returns
    -------
    xarray.Dataset
        `received`, `pilots`, `channels` and `gains`, and the attribute `training_noise`.
        See docs/reference/training.md.

    Examples
    --------
    >>> import pilotlab
    >>> data = pilotlab.training_set("mub", users=2, drops=10, network={"antennas": 16})
    >>> data.channels.dims
    ('drop', 'station', 'user', 'antenna')
    """
    run = validated(arguments.Run, {"drops": drops, "batch_drops": batch_drops})
    keys = {key: options.pop(key) for key in _OF_A_STUDY if key in options}
    has_pool = any(
        plain_name(key) == POOL.name and size for key, size in dict(network or {}).items()
    )
    keys.setdefault(
        "metrics", "rate" if options.get("scheme") else "detection" if has_pool else "nmse"
    )
    keys |= {"users": users, "seed": seed, "network": network}
    row, notices = one_case("training_set", codebook, options, keys)
    case = row.case
    ground = for_training(Ground(case.network, row.gain_map, None, {}), case.network, case.seed)
    case = replace(
        case,
        network=ground.network,
        seed=training_seed(case.seed),
        sampler="antennas",
        realisations=1,
    )
    outline = assemble(case, row.parts.materials._replace(gain_map=ground.gain_map))
    size = min(run.batch_drops or run.drops, run.drops)
    _require_room(outline, size)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    (parts,) = ready_to_run([replace(row, parts=outline)])
    sets = (_dataset(parts, range(run.drops)[n : n + size]) for n in range(0, run.drops, size))
    return sets if run.batch_drops else next(sets)
