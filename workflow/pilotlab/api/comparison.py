"""A whole study, in a notebook."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from pilotlab.analysis.aggregate import Aggregate, aggregate_case, aggregated
from pilotlab.analysis.tabulation import describe_summary
from pilotlab.api.attachments import Sources, attach
from pilotlab.api.execution import in_parallel, progress
from pilotlab.api.in_memory import study_of
from pilotlab.api.preparation import ready_to_run
from pilotlab.config.expansion import ResolvedStudy
from pilotlab.config.loading import Config
from pilotlab.model.array_types import in_parts
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import whole
from pilotlab.numerics import parallel
from pilotlab.numerics.memory import available_bytes
from pilotlab.pipeline.graph import JobGraph
from pilotlab.results.netcdf import as_dataset, notices_in
from pilotlab.results.shards import CHUNK_DROPS
from pilotlab.simulation.engine import simulate
from pilotlab.simulation.measures.outcome import Results
from pilotlab.simulation.notices import case_notices
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.workload import pace_of, require_room, result_bytes, sharing_draws

if TYPE_CHECKING:
    import xarray

_NAME = "comparison"
_LEAST_DROPS, _MOST_PIECES = 500, 200  # of a worker's task, and the tasks of one case


def _simulate(curves: list[Parts], drops: range) -> list[Results]:
    return [
        {name: results[name] for name in aggregated(parts.case) if name in results}
        for parts, results in zip(curves, simulate(curves, drops), strict=True)
    ]


def _chunks(pieces: Sequence[Results]) -> Iterator[Results]:
    for piece in pieces:
        for start in range(0, len(next(iter(piece.values()))), CHUNK_DROPS):
            yield {name: values[start : start + CHUNK_DROPS] for name, values in piece.items()}


def _workers_that_fit(curves: Sequence[Parts], drops: int, cores: int) -> int:
    """Refuse a study that does not fit in memory even with one worker."""
    for group in ([curves[n] for n in numbers] for numbers in sharing_draws(curves)):
        require_room(group, drops)
        room = available_bytes() - sum(result_bytes(parts.case, drops) for parts in group)
        cores = min(cores, room // pace_of(group).bytes)
    return max(cores, 1)


def _aggregates(study: ResolvedStudy, curves: list[Parts], workers: int) -> list[Aggregate]:
    drops, work = study.settings.drops, []
    spans = in_parts(range(drops), max(_LEAST_DROPS, drops // _MOST_PIECES))
    for numbers in sharing_draws(curves):  # slow drops go by their shards, which are shorter
        work += [
            (numbers, span)
            for span in max(spans, *(study.rows[n].shards for n in numbers), key=len)
        ]
    tasks = [partial(_simulate, [curves[n] for n in numbers], span) for numbers, span in work]
    found: dict[int, Aggregate] = {}
    pieces: dict[int, list[Results]] = defaultdict(list)
    with progress(drops * len(curves)) as bar:
        for (numbers, span), results in zip(work, in_parallel([*tasks], workers), strict=True):
            for number, piece in zip(numbers, results, strict=True):
                pieces[number].append(piece)
                if span.stop == drops:
                    found[number] = aggregate_case(
                        partial(_chunks, pieces.pop(number)), curves[number].case
                    )
            bar.update(len(span) * len(numbers))
    return [found[number] for number in range(len(curves))]


def _checked_cores(cores: object) -> int:
    try:
        return parallel.cores() if cores is None else whole(1, 100_000)(cores)
    except ValueError as error:
        raise PilotlabError(f"cores = {cores!r} {error}") from None


def compare(
    entries: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    /,
    *,
    cores: int | None = None,
    **keys: Any,
) -> "xarray.Dataset":
    """Run a whole study in memory, and return its summary. Nothing is written to disk.

    Parameters
    ----------
    entries
        One entry of the config's `compare`, or a list of them. Its `scheme`, `estimator`,
        `assignment`, `uplink_power` and `codebooks` may be functions, and a codebook an array.
    cores
        The most workers to use; by default, all cores. With 1, all the work is done in this process
        and thread, as a debugger needs.
    **keys
        Any other keys of a study, such as `users`, `drops`, `metrics`, `network` and `sweep`.
        The network's `fading` may be a function. See config/README.md.

    Returns
    -------
    xarray.Dataset
        What the workflow writes to summary.nc: `mean`, `p05` and more over `case`, with intervals.

    Examples
    --------
    >>> import pilotlab
    >>> entry = {"scheme": "full_pilot_zf", "codebooks": ["orthogonal", "mub"]}
    >>> pilotlab.compare(entry, users=[3], drops=50).label.values.tolist()
    ['orthogonal, full-pilot ZF', 'MUB, full-pilot ZF']
    """
    study, notices = study_of(
        _NAME, keys.pop("compare", None) if entries is None else entries, keys
    )
    if not study.rows:
        raise PilotlabError("There is nothing to run: only_users has none of the users.")
    workers = _workers_that_fit(
        [row.parts for row in study.rows], study.settings.drops, _checked_cores(cores)
    )
    graph = JobGraph(Config({_NAME: study.settings}, None, [study]))
    (stored,) = (job.settings for job in graph.jobs.values() if job.rule == "summary")
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    curves = ready_to_run(study.rows, workers)
    # A user's scheme may have moved to all antennas, which takes more memory.
    results = _aggregates(study, curves, _workers_that_fit(curves, study.settings.drops, workers))
    summary = as_dataset(*describe_summary(stored, results, [*map(case_notices, curves)]))
    for notice in notices_in(summary.attrs):
        warnings.warn(notice, stacklevel=2)
    kept = {
        record[kind]["fingerprint"]: found
        for record, parts in zip(stored["cases"], curves, strict=True)
        for kind, found in (
            ("codebook", parts.materials.codes.first),
            ("plan", parts.materials.plan),
        )
        if kind in record
    }
    return attach(summary, Sources(kept=kept), curves[0].materials.gain_map)
