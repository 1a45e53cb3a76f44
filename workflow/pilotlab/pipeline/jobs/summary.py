"""Aggregate a study into summary.nc and summary.csv."""

import logging
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pilotlab.analysis.aggregate import Aggregate, Chunks, aggregate_case, aggregated
from pilotlab.analysis.tabulation import describe_summary, table_of
from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.numerics import parallel
from pilotlab.pipeline.job import Job
from pilotlab.results import netcdf
from pilotlab.results.records import file_digest
from pilotlab.results.shards import CHUNK_DROPS, opened_shard, read_chunks
from pilotlab.results.tables import write_table


def _chunks(job: Job, case: dict[str, Any]) -> Iterator[dict[str, Real]]:
    """The declared shards only, each checked against the settings that it should have."""
    names = aggregated(Case.from_settings(case["simulation"]))
    for shard in case["shards"]:
        yield from read_chunks(job.path(shard["path"]), shard, case["simulation"], names)


def _notices(job: Job, case: dict[str, Any]) -> list[str]:
    first = case["shards"][0]
    with opened_shard(job.path(first["path"]), first, case["simulation"]) as group:
        return netcdf.notices_in(vars(group))


def _aggregated(job: Job, case: dict[str, Any]) -> Aggregate:
    """The statistics take several passes, so drops that fit in one chunk are read only once."""
    chunks: Chunks = partial(_chunks, job, case)
    if job.settings["drops"] <= CHUNK_DROPS:
        chunks = list(chunks()).copy
    return aggregate_case(chunks, Case.from_settings(case["simulation"]))


def run(job: Job, output: Path) -> None:
    settings, results = job.settings, []
    tasks = [partial(_aggregated, job, case) for case in settings["cases"]]
    workers = job.threads if parallel.can_fork() else 1  # HDF5 takes only one thread
    for number, result in enumerate(parallel.results_of(tasks, workers), start=1):
        results.append(result)
        logging.getLogger(__name__).info("%d of %d cases", number, len(tasks))
    variables, attrs = describe_summary(
        settings, results, [_notices(job, case) for case in settings["cases"]]
    )
    # Those of the shipped studies are about the paper, and stand in the report.
    for notice in () if job.context.get("is_default") else netcdf.notices_in(attrs):
        print(f"pilotlab: In the study {settings['study']}, {notice}", file=sys.stderr)
    write_table(table := output.with_suffix(".csv"), *table_of(settings, variables))
    netcdf.write(
        output,
        variables,
        attrs | {"table_digest": file_digest(table), "inputs_digest": job.inputs_digest},
    )
