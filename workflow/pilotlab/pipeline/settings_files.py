"""Tell Snakemake which results are out of date, through each job's settings file.

Snakemake reruns a job if an input is newer than its output and has new content. So a job that is
due gets a new settings file, and no other job is left with an input that is newer than its output.
Nothing is deleted, so a dry run does no harm.
"""

import filecmp
import json
import math
import os
import shutil
import time
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path

from pilotlab.config.loading import Config
from pilotlab.pipeline.graph import JobGraph, map_file
from pilotlab.pipeline.job import Job, settings_file
from pilotlab.pipeline.staleness import Survey, survey
from pilotlab.results.netcdf import canonical

_COARSEST_DATE_SECONDS = 2  # on FAT
_OLDEST_DATE = 1  # Snakemake takes a date of zero for none


def _benchmark_file(output: str) -> str:
    """As the rules name it."""
    return f"results/benchmarks/{output.removeprefix('results/').removesuffix('.nc')}.tsv"


def _dated_files(job: Job) -> list[Path]:
    """Those that Snakemake takes the date of a job's output from."""
    output = job.path(job.output)
    beside = output.with_suffix(".csv") if output.suffix else output / ".snakemake_timestamp"
    return [output, beside, job.path(_benchmark_file(job.output))]


def _move_back(path: Path, latest: float, now: float = math.inf) -> float:
    """Give a file a date no later than `latest`. Returns its date, or infinity if it is missing."""
    try:
        date = path.stat().st_mtime
    except OSError:
        return math.inf
    if date >= now:
        latest = min(latest, now - _COARSEST_DATE_SECONDS)
    if not _OLDEST_DATE <= date <= latest:
        date = max(math.floor(min(date, latest)), _OLDEST_DATE)
        with suppress(OSError):  # another user's file, which can only cost a rerun
            os.utime(path, (date, date))
    return date


def _write(path: Path, job: Job, is_due: bool) -> None:
    # Snakemake remembers checksums, so a file that is to cause a rerun must differ from any before.
    text = json.dumps({"job": job.as_dict(), "due_since": time.time_ns() * is_due}).encode()
    if not (path.exists() and path.read_bytes() == text):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text)


def _write_settings_files(found: Survey, in_use: Container[str]) -> None:
    """Those `in_use` by another run are left alone, with the dates of their jobs' outputs."""
    files = {output: job.path(settings_file(output)) for output, job in found.jobs.items()}
    free = [
        output for output, file in files.items() if str(file) not in in_use or not file.exists()
    ]
    for output in free:
        _write(files[output], found.jobs[output], output in found.due)
    # A network disk's clock may differ from this machine's, so take the time from the disk.
    now = min((files[o].stat().st_mtime for o in free if o in found.due), default=time.time())

    # Dates only move back, so that no rule of the user's own is set off.
    latest: dict[str, float] = {}
    for output in reversed(free):  # each before its inputs
        job, limit = found.jobs[output], latest.get(output, math.inf)
        dates = [_move_back(path, limit, now) for path in _dated_files(job)]
        limit = min(limit, now, *dates)
        for path in job.input_paths:
            latest[path] = min(latest.get(path, math.inf), limit)
        if output not in found.due:
            _move_back(files[output], limit)


def _place_map(prepared: Path, target: Path) -> None:
    """Link a study's map to a name that stays when the user's file is renamed or resaved."""
    if not (target.exists() and target.samefile(prepared)):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        try:
            target.hardlink_to(prepared)
        except OSError:
            shutil.copyfile(prepared, target)


def files_of(jobs: Iterable[Job]) -> set[str]:
    """Return the files that `write_inputs` writes for these jobs."""
    return {
        str(job.path(file))
        for job in jobs
        for file in filter(None, [settings_file(job.output), job.gain_map])
    }


def _says_otherwise(job: Job) -> bool:
    """Whether the job's settings file describes another job."""
    try:
        written = Job.read(job.path(settings_file(job.output)))
    except (OSError, ValueError, TypeError):
        return True
    return canonical(written.as_dict()) != canonical(job.as_dict())


def write_inputs(config: Config, root: str = "", in_use: Container[str] = ()) -> Survey:
    """Write the inputs that no rule makes: the settings files, and the maps as understood.

    Files `in_use` by another run stay as they are. Jobs that needed them changed are `contested`.
    """
    found = survey(JobGraph(config, root).jobs)
    _write_settings_files(found, in_use)
    other_maps = set()
    maps = {map_file(s.name, row): row.map_file for s in config.studies for row in s.rows}
    for name, prepared in maps.items():
        target = Path(root, name)
        if prepared and (str(target) not in in_use or not target.exists()):
            _place_map(prepared, target)
        elif prepared and not filecmp.cmp(prepared, target, shallow=False):
            other_maps.add(name)
    for output, job in found.jobs.items():
        is_shared = str(job.path(settings_file(output))) in in_use
        if job.gain_map in other_maps or (
            is_shared and (output in found.due or _says_otherwise(job))
        ):
            found.contested.add(output)
    return found
