"""Which results are out of date, and why. Their stored settings decide, and dates never do."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pilotlab.model.errors import PilotlabError
from pilotlab.pipeline.bundles import Shard, bundle_job, link_job, new_bundles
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
    """The results on disk, set against the config."""

    jobs: dict[str, Job] = field(default_factory=dict)  # as Snakemake sees them, in order
    due: set[str] = field(default_factory=set)  # by their outputs
    reasons: dict[str, list[str]] = field(default_factory=dict)  # for those due that do exist
    contested: set[str] = field(default_factory=set)  # that another run makes, or has otherwise
    damage: list[str] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)

    def faults(self, job: Job, origin: Origin) -> list[str]:
        """Why a result of this origin will not do for the job."""
        if isinstance(job, Shard):
            last_stop = float("inf") if job.is_last else job.settings["drops"][1]
            has_settings = holds(canonical(origin.settings), job.settings, last_stop)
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
        try:
            origin = origin_of(job.path(job.output))
        except PilotlabError as error:
            self.damage.append(f"{error} This run will do so.")
            origin = None
        if origin:
            self.origins[job.output] = origin
        faults = self.faults(job, origin) if origin else ["it has no record of its settings"]
        if faults:
            self.due.add(job.output)
        if faults and job.path(job.output).exists():
            self.reasons[job.output] = faults


def _last_bundle(shard: Shard) -> str | None:
    try:
        name = shard.note_of_bundle.read_text()
    except OSError:
        return None
    return f"{shard.bundles_folder}/{name}" if name else None


def _waiting_bundle(shard: Shard, on_disk: list[str], found: Survey) -> str | None:
    """A bundle that has run, and whose file for this shard has not been linked yet.

    `--until simulate` leaves such bundles, and so does a run that is interrupted.
    """
    linked = shard.path(shard.output)
    for bundle in on_disk:
        file = shard.path(bundle) / shard.name_in_bundle
        was_deleted = shard.output not in found.origins and bundle == _last_bundle(shard)
        if was_deleted or (linked.exists() and file.samefile(linked)):
            continue
        with suppress(PilotlabError):
            if (origin := origin_of(file)) and not found.faults(shard, origin):
                return bundle
    return None


def _bundles_of(shards: list[Shard], found: Survey) -> dict[str, list[Shard]]:
    """Snakemake reruns a job whose inputs change, so a current shard keeps its last bundle."""
    holders: dict[str, list[str]] = {}
    for folder in dict.fromkeys(shard.bundles_folder for shard in shards):
        for file in sorted(shards[0].path(folder).glob("*/*.nc")):
            holders.setdefault(file.name, []).append(f"{folder}/{file.parent.name}")
    bundles: dict[str, list[Shard]] = {}
    due, unnoted = [], []
    for shard in shards:
        if bundle := _waiting_bundle(shard, holders.get(shard.name_in_bundle, []), found):
            found.due.add(shard.output)
        elif shard.output in found.due:
            due.append(shard)
        elif not (bundle := _last_bundle(shard)):
            unnoted.append(shard)
        if bundle:
            bundles.setdefault(bundle, []).append(shard)
    found.due |= (to_run := new_bundles(due)).keys()
    return bundles | new_bundles(unnoted) | to_run


def survey(jobs: Mapping[str, Job]) -> Survey:
    """`jobs` has each after its inputs. In the survey, a bundle comes before each shard."""
    found = Survey()
    for job in jobs.values():
        found.examine(job)
    bundles = _bundles_of([job for job in jobs.values() if isinstance(job, Shard)], found)
    bundle_of = {shard.output: name for name, shards in bundles.items() for shard in shards}
    for job in jobs.values():
        if isinstance(job, Shard):
            if (name := bundle_of[job.output]) not in found.jobs:
                found.jobs[name] = bundle_job(name, bundles[name])
            job = link_job(job, name)
        found.jobs[job.output] = job
    return found


def explanation(found: Survey, most: int = 8) -> list[str]:
    """A line for each reason, with its results. Those whose inputs are due are left out."""
    by_reason: dict[str, list[str]] = {}
    for output, reasons in found.reasons.items():
        job = found.jobs[output]
        if job.rule == "shard" or found.due.isdisjoint(job.input_paths):
            for reason in reasons:
                by_reason.setdefault(reason, []).append(job.root + output)
    lines = [
        f"Out of date, since {reason}: {first}" + f" and {len(rest)} more" * bool(rest)
        for reason, (first, *rest) in by_reason.items()
    ]
    return lines[:most] + [f"…and {len(lines) - most} more reasons."] * (len(lines) > most)
