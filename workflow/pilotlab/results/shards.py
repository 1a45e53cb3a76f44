"""A shard: the dataset of some drops of one case, the same in memory and on disk."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.options import Options
from pilotlab.results import netcdf
from pilotlab.results.netcdf import Settings, Variable, provenance, variable
from pilotlab.simulation.detection.pools import most_idle
from pilotlab.simulation.measures.bounds import BOUND, POWER_PARTS
from pilotlab.simulation.measures.detection import OF_ALL_DEVICES, idle_ranks
from pilotlab.simulation.measures.links import LINK, LINKS
from pilotlab.simulation.measures.metrics import METRICS
from pilotlab.simulation.measures.outcome import Results

if TYPE_CHECKING:
    import xarray

CHUNK_DROPS = 5000
_SCORED = "scored_drop"  # the first drops, if later ones keep no scores of all devices
_DESCRIPTIONS = {
    "sinr": ("drop cell user", "{link} SINR, linear{bound}", "1"),
    "rate": ("drop cell user", "effective rate ({factor}) log2(1 + SINR){bound}", "bit/s/Hz"),
    "rank_deficient": ("drop cell", "the station's channel estimates were linearly dependent", "1"),
    "power_share": ("drop part", "share of the received power, mean over users", "1"),
    "power_level": ("drop part", "10 log10(1 + power / noise), mean over users", "dB"),
    "nmse": ("drop cell user", "squared error of the channel's estimate over M g, linear", "1"),
    "gain_error": ("drop cell user", "estimated over true gain, in the first fading block", "dB"),
    "rate_by_symbol": ("drop symbol", "log2(1 + SINR) in a symbol, mean over users", "bit/s/Hz"),
    "rate_by_subcarrier": (
        "drop band",
        "log2(1 + SINR) in a part of the band, likewise",
        "bit/s/Hz",
    ),
    "nmse_by_symbol": ("drop symbol", "NMSE in a symbol, mean over users, linear", "1"),
    "nmse_by_subcarrier": ("drop band", "NMSE in a part of the band, likewise", "1"),
    "missed": ("drop cell user", "the user is not among its cell's K highest scores", "1"),
    "active_score": (
        "drop cell user",
        "the detector's score of the user, NaN if it is silent",
        "1",
    ),
    "idle_score": ("drop cell idle_rank", "scores of the idle devices, the highest first", "1"),
    "score": ("{scored} cell device", "the detector's score of the device", "1"),
    "active": ("{scored} cell device", "the device sent its code", "1"),
    "code": ("drop cell user", "number of the user's code in its cell's codebook", "1"),
    "cluster_size": ("drop cell user", "access points that serve the user", "1"),
    "shared_signals": ("drop", "complex values that the access points share for a symbol", "1"),
    "point": ("drop cell user", "flat index of the user's point in the gain map", "1"),
    "uplink_power": ("drop cell user", "power of the user's pilots and data, over the most", "1"),
    "uplink_data_power": (
        "drop cell user",
        "power of its data, where uplink_power is its pilots'",
        "1",
    ),
    "downlink_power": ("drop cell user", "power of the user's beam, over an equal share", "1"),
    "unconverged": ("drop", "the solver for the powers did not converge", "1"),
    "starved": ("drop", "a user with almost no signal holds down all rates under max_min", "1"),
    "detector_unconverged": ("drop", "a station's detector stopped at its limit of sweeps", "1"),
}


# A metric of the user's cannot have one of these names.
TAKEN_NAMES = {*METRICS, *_DESCRIPTIONS, "drop", "cell", "user", "part", "device", "idle_rank"}
TAKEN_NAMES |= {"nmse_db", "gain_error_db", "rate_low", "rate_high", "own", _SCORED, *LINKS}


def describe(
    results: Results, first_drop: int, settings: Settings, notices: list[str]
) -> tuple[dict[str, Variable], dict[str, Any]]:
    """Variables and attributes, for xarray or for a NetCDF file."""
    (drops, cells, users), case = results["code"].shape, Case.from_settings(settings)
    variables = {
        "drop": variable("drop", first_drop + np.arange(drops), "number of the drop"),
        "cell": variable("cell", np.arange(cells), "cell"),
        "user": variable("user", np.arange(users), "user within its cell"),
    }
    if "power_share" in results:
        variables["part"] = variable("part", POWER_PARTS, "source of received power")
    if "idle_score" in results:
        ranks, _ = idle_ranks(most_idle(case))
        variables["idle_rank"] = variable("idle_rank", ranks, "idle devices with higher scores")
    options = Options(**settings["options"])
    words = {
        "scored": "drop" if len(results.get("score", ())) == drops else _SCORED,
        "link": options[LINK],
        "factor": case.network.factor_in_words.replace("−", "-").replace("τ", "tau"),
        "bound": "" if options[BOUND] == "none" else f", {BOUND.chosen(options).title}",
    }
    for name, (dims, long_name, units) in _DESCRIPTIONS.items():
        if name in results:
            variables[name] = variable(
                dims.format(**words), results[name], long_name.format(**words), units
            )
    for name in results.keys() & {*case.metrics} - METRICS.keys():
        variables[name] = variable("drop cell user", results[name], f"your metric {name}")
    labels = {
        "scheme": settings["scheme"],
        "codebook": settings["codebook"]["name"],
        "K": case.users,
    }
    # NetCDF has no type for true and false.
    labels |= {
        k: int(v) if isinstance(v, bool) else v
        for k, v in settings["options"].items()
        if v is not None
    }
    return variables, provenance("Simulated drops", settings, notices) | labels


def curves_in(settings: Settings) -> dict[str, Settings]:
    """Return the settings of each curve of a shard, by its group. A lone curve has no group."""
    if "curves" not in settings:
        return {"": settings}
    return {
        name: curve | {"drops": settings["drops"]} for name, curve in settings["curves"].items()
    }


def holds(stored: Settings, wanted: Settings, last_stop: float = np.inf) -> bool:
    """Whether a shard with the stored settings has the wanted drops, and none from `last_stop` on.

    A drop is the same in any range, so a shard left from more drops or curves serves for fewer.
    """
    (start, stop), (first, end) = wanted["drops"], stored.get("drops", (-1, -1))
    found = curves_in({**stored, "drops": wanted["drops"]})
    return bool(first == start and stop <= end <= last_stop) and all(
        netcdf.canonical(found.get(name, {})) == netcdf.canonical(curve)
        for name, curve in curves_in(wanted).items()
    )


@contextmanager
def opened_shard(path: Path, shard: Settings, simulation: Settings) -> Iterator[Any]:
    """Open a curve's part of a file, as a summary's record of the `shard` describes it."""
    with netcdf.opened(path) as file:
        group = file.groups.get(shard["group"]) if "group" in shard else file
        wanted = {**simulation, "drops": shard["drops"]}
        if group is None or not holds(json.loads(group.settings), wanted):
            raise netcdf.mismatch(path)
        yield group


def read_chunks(
    path: Path, shard: Settings, simulation: Settings, names: tuple[str, ...]
) -> Iterator[Results]:
    """The wanted drops of a shard, some thousands at a time, in those variables that it has."""
    count = len(range(*shard["drops"]))
    with opened_shard(path, shard, simulation) as group:
        present = [name for name in names if name in group.variables]
        for start in range(0, count, CHUNK_DROPS):
            yield {name: group[name][start : min(start + CHUNK_DROPS, count)] for name in present}


def load_drops(shards: Mapping[Path, Settings], simulation: Settings) -> "xarray.Dataset":
    """Just these drops of these shards, each checked against the settings that it should have."""
    import xarray

    parts = []
    for path, shard in shards.items():
        start, stop = shard["drops"]
        if not path.is_file():
            raise PilotlabError(f"{path} is missing. Run the workflow again to rebuild it.")
        with opened_shard(path, shard, simulation) as group:
            parts.append(netcdf.dataset_of(group).isel({"drop": slice(stop - start)}))
    scored = [
        part[[*OF_ALL_DEVICES]]
        .drop_vars("drop", errors="ignore")
        .swap_dims({part.score.dims[0]: _SCORED})
        .isel({_SCORED: slice(part.sizes["drop"])})
        for part in parts
        if "score" in part
    ]
    rest = [part.drop_vars(OF_ALL_DEVICES, errors="ignore") for part in parts]
    drops = xarray.concat(rest, "drop", data_vars="all")
    if scored:
        scores = xarray.concat(scored, _SCORED, data_vars="all")
        is_whole = scores.sizes[_SCORED] == drops.sizes["drop"]
        drops = drops.assign(scores.swap_dims({_SCORED: "drop"}) if is_whole else scores)
    drops.attrs = {k: v for k, v in drops.attrs.items() if not k.endswith("_digest")}  # a shard's
    return drops.assign_attrs(settings=netcdf.canonical({**simulation, "drops": [0, stop]}))
