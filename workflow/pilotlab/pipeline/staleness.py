"""Which results are out of date, and why. Their stored settings decide, and dates never do."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pilotlab.model.errors import PilotlabError
from pilotlab.pipeline.job import Job
from pilotlab.results.netcdf import canonical
from pilotlab.results.records import Origin, combined_digest, origin_of
from pilotlab.results.shards import holds

_WORDS = {
    "code": "pilotlab's own code changed",
    "digest": "the content of your {} changed",
    "gain_map": "the gain map's numbers changed",
    "cases": "the study's curves, users or their settings changed",
}


def _differences(old: Any, new: Any, *keys: str) -> Iterator[str]:
    """In words, such as "network.antennas was 128 and is now 64"."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys()):
            yield from _differences(old.get(key), new.get(key), *keys, key)
    elif old != new and keys[-1] in _WORDS:
        yield _WORDS[keys[-1]].format(keys[-2] if len(keys) > 1 else "file")
    elif (
        isinstance(old, list)
        and isinstance(new, list)
        and len(old) == len(new)
        and any(isinstance(item, dict) for item in old)
    ):
        for before, after in zip(old, new, strict=True):
            yield from _differences(before, after, *keys)
    elif old != new:
        before, after = ("unset" if value is None else json.dumps(value) for value in (old, new))
        is_short = len(before + after) < 80 and keys[-1] != "fingerprint"
        yield ".".join(keys) + (f" was {before} and is now {after}" if is_short else " changed")


@dataclass
class Survey:
    """The results on disk, set against the config. Each is named by its job's output."""

    due: set[str] = field(default_factory=set)  # missing, damaged or out of date
    sound: set[str] = field(default_factory=set)  # current, and so is all that they come from
    reasons: dict[str, list[str]] = field(default_factory=dict)  # each with the results it explains
    damage: list[str] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)

    def _faults(self, job: Job, origin: Origin) -> list[str]:
        """Return why a result of this origin will not do for the job."""
        if job.rule == "simulate":
            last_stop = math.inf if job.context["is_last"] else job.settings["drops"][1]
            has_settings = holds(origin.settings, job.settings, last_stop)
        else:
            has_settings = canonical(origin.settings) == canonical(job.settings)
        if not has_settings:
            wanted = json.loads(canonical(job.settings))
            return list(dict.fromkeys(_differences(origin.settings, wanted))) or ["it is outdated"]
        if not origin.is_intact:
            return ["a table or a figure of it was edited or deleted"]
        if job.input_paths and self.origins.keys() >= {*job.input_paths}:
            inputs = (self.origins[path] for path in job.input_paths)
            if origin.inputs_digest != combined_digest(inputs):
                return ["its inputs have other numbers than those it was made from"]
        return []

    def examine(self, job: Job) -> None:
        """Its inputs must have been examined."""
        try:
            origin = origin_of(job.path(job.output))
        except PilotlabError as error:
            self.damage.append(f"{error} This run will do so.")
            origin = None
        if origin:
            self.origins[job.output] = origin
        faults = self._faults(job, origin) if origin else ["it has no record of its settings"]
        if faults:
            self.due.add(job.output)
        elif self.sound.issuperset(job.input_paths):
            self.sound.add(job.output)
        is_a_cause = job.rule == "simulate" or self.due.isdisjoint(job.input_paths)
        for fault in faults if is_a_cause and job.path(job.output).exists() else ():
            self.reasons.setdefault(fault, []).append(job.root + job.output)

    def explanation(self, most: int = 8) -> list[str]:
        lines = [
            f"Out of date, since {reason}: {first}" + (f" and {len(rest)} more" if rest else "")
            for reason, (first, *rest) in self.reasons.items()
        ]
        return lines if len(lines) <= most else [*lines[:most], "…and for more reasons."]


def dates_of(job: Job) -> Iterator[tuple[Path, float]]:
    """Yield the files that Snakemake takes the date of a job's output from, with their dates."""
    output, name = job.path(job.output), job.output.removeprefix("results/").removesuffix(".nc")
    beside = output.with_suffix(".csv") if output.suffix else output / ".snakemake_timestamp"
    for path in (output, beside, job.path(f"results/benchmarks/{name}.tsv")):
        with suppress(OSError):
            yield path, path.stat().st_mtime
