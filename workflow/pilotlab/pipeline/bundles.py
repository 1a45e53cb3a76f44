"""Shards that draw the same channels, or are short, are simulated by one job: a bundle.

A bundle's output is a temporary folder, from which the rule `shard` links each file to its place.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path, PurePosixPath

from pilotlab.pipeline import costs
from pilotlab.pipeline.job import Job, settings_file
from pilotlab.results.netcdf import fingerprint
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.workload import sharing_draws

_MOST_MEMORY_MB = 900
_SHORT_SECONDS = 10  # starting a process takes about one


@dataclass
class Shard(Job):
    """Some drops of one case. Its inputs and resources are those of simulating them."""

    parts: Parts = field(kw_only=True)
    seconds: float = 0  # of its work, roughly
    is_last: bool = False  # so a file with more drops, left by an earlier run, will serve

    @property
    def name_in_bundle(self) -> str:
        """Unique among the shards of all curves, and recognisable in an error message."""
        return f"{fingerprint({'output': self.output})}-{PurePosixPath(self.output).name}"

    @property
    def bundles_folder(self) -> str:
        return str(PurePosixPath(*PurePosixPath(self.output).parts[:2], "bundles"))

    @property
    def note_of_bundle(self) -> Path:
        """A file with the name of the bundle that this shard was last linked from."""
        return self.path(settings_file(self.output)).with_suffix(".bundle")


def _memory_mb(shards: list[Shard]) -> int:
    others = (costs.results_mb(s.parts, len(range(*s.settings["drops"]))) for s in shards[1:])
    return max(shard.memory_mb for shard in shards) + sum(others)


def _add(groups: list[list[Shard]], shards: list[Shard], most_seconds: float) -> None:
    """To the last group if they fit, or else as a new one."""
    joined = [*groups[-1], *shards] if groups else []
    if (
        joined
        and _memory_mb(joined) <= max(_MOST_MEMORY_MB, joined[0].memory_mb + 100)
        and sum(shard.seconds for shard in joined) < most_seconds
    ):
        groups[-1] = joined
    else:
        groups.append(shards)


def _grouped(shards: Iterable[Shard]) -> Iterator[list[Shard]]:
    """All shards of a group have the same inputs, so removing one changes no bundle's inputs."""
    key: Hashable
    by_draw: dict[Hashable, list[list[Shard]]] = defaultdict(list)
    for shard in shards:
        if shard.own_files:  # a user's code may fail in any way, and must take no others with it
            yield [shard]
        else:
            key = shard.parts.draws, *shard.settings["drops"], shard.gain_map, *shard.input_paths
            _add(by_draw[key], [shard], math.inf)
    by_inputs: dict[Hashable, list[list[Shard]]] = defaultdict(list)
    for group in chain(*by_draw.values()):
        key = *group[0].settings["drops"], group[0].gain_map, *group[0].input_paths
        _add(by_inputs[key], group, _SHORT_SECONDS)
    yield from chain(*by_inputs.values())


def new_bundles(shards: Iterable[Shard]) -> dict[str, list[Shard]]:
    """By their outputs, which are named after the codebook and the shards' settings."""
    bundles = {}
    for group in _grouped(shards):
        codebook = PurePosixPath(group[0].inputs["codebook"][0]).name.partition(".")[0]
        digest = fingerprint({shard.output: shard.fingerprint for shard in group})[:10]
        bundles[f"{group[0].bundles_folder}/{codebook}-{digest}"] = group
    return bundles


def bundle_job(output: str, shards: list[Shard]) -> Job:
    first, groups = shards[0], sharing_draws([shard.parts for shard in shards])
    return Job(
        "simulate",
        output,
        {shard.name_in_bundle: shard.as_dict() for shard in shards},
        first.inputs,
        {"together": [[shards[n].name_in_bundle for n in group] for group in groups]},
        own_files=first.own_files,
        gain_map=first.gain_map,
        minutes=sum(shard.minutes for shard in shards),
        memory_mb=_memory_mb(shards),
        root=first.root,
    )


def link_job(shard: Shard, bundle: str) -> Job:
    context = {"file": shard.name_in_bundle, "note": str(shard.note_of_bundle)}
    return Job(
        "shard", shard.output, shard.settings, {"bundle": [bundle]}, context, root=shard.root
    )
