"""A whole study, in a notebook."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from pilotlab.analysis.aggregate import AGGREGATED, Aggregate, aggregate_case
from pilotlab.analysis.tabulation import describe_summary
from pilotlab.api.attachments import Sources, attach
from pilotlab.api.execution import in_parallel, progress
from pilotlab.api.in_memory import InMemory
from pilotlab.api.preparation import prepare_cases
from pilotlab.config.expansion import ResolvedStudy
from pilotlab.config.loading import Config
from pilotlab.config.workload import has_slow_drops
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.streams import DROPS_IN_A_SET
from pilotlab.model.values import whole
from pilotlab.numerics import parallel
from pilotlab.numerics.memory import available_bytes
from pilotlab.pipeline.graph import JobGraph
from pilotlab.results.netcdf import as_dataset, notices_in
from pilotlab.results.shards import CHUNK_DROPS
from pilotlab.simulation.execution import loop
from pilotlab.simulation.execution.memory_needs import check_memory, result_bytes, working_bytes
from pilotlab.simulation.measures.outcome import Results
from pilotlab.simulation.notices import case_notices
from pilotlab.simulation.prepared import PreparedCase, draw_key

if TYPE_CHECKING:
    import xarray

_NAME = "comparison"
_MOST_PIECES = 200  # of one case


def _simulate(prepared_cases: list[PreparedCase], drops: range) -> list[Results]:
    found = loop.run(prepared_cases, drops.start, drops.stop)
    return [{name: results[name] for name in AGGREGATED if name in results} for results in found]


def _chunks(pieces: Sequence[Results]) -> Iterator[Results]:
    for piece in pieces:
        for start in range(0, len(next(iter(piece.values()))), CHUNK_DROPS):
            yield {name: values[start : start + CHUNK_DROPS] for name, values in piece.items()}


def _sharing_channels(cases: Sequence[Case]) -> list[list[int]]:
    """The numbers of the cases, in groups that are simulated together."""
    together = defaultdict[Hashable, list[int]](list)
    for number, case in enumerate(cases):
        together[draw_key(case)].append(number)
    return list(together.values())


def _workers_that_fit(study: ResolvedStudy, cases: Sequence[Case], cores: int) -> int:
    """Refuse a study that does not fit in memory even with one worker."""
    drops, most_kept, most_working = study.settings.drops, 0, 1
    for numbers in _sharing_channels(cases):
        for case, row in ((cases[n], study.rows[n]) for n in numbers):
            kept, is_large = len(numbers) * result_bytes(case, drops), row.takes_error_covariance
            check_memory(case, is_large, row.gain_map, drops, kept)
            most_kept = max(most_kept, kept)
            most_working = max(most_working, working_bytes(case, is_large, row.gain_map))
    return max(min(cores, (available_bytes() - most_kept) // most_working), 1)


def _aggregates(
    study: ResolvedStudy, prepared_cases: list[PreparedCase], workers: int
) -> list[Aggregate]:
    drops, work = study.settings.drops, []
    size = DROPS_IN_A_SET * -(-drops // (DROPS_IN_A_SET * _MOST_PIECES))
    spans = [range(start, min(start + size, drops)) for start in range(0, drops, size)]
    for numbers in _sharing_channels([prepared.case for prepared in prepared_cases]):
        slow = [study.rows[n].shards for n in numbers if has_slow_drops(study.rows[n].case)]
        work += [(numbers, span) for span in max(slow, key=len, default=spans)]
    tasks = [
        partial(_simulate, [prepared_cases[n] for n in numbers], span) for numbers, span in work
    ]
    found: dict[int, Aggregate] = {}
    pieces: dict[int, list[Results]] = defaultdict(list)
    with progress(drops * len(prepared_cases)) as bar:
        for (numbers, span), results in zip(work, in_parallel([*tasks], workers), strict=True):
            for number, piece in zip(numbers, results, strict=True):
                pieces[number].append(piece)
                if span.stop == drops:
                    chunks = partial(_chunks, pieces.pop(number))
                    found[number] = aggregate_case(chunks, prepared_cases[number].case)
            bar.update(len(span) * len(numbers))
    return [found[number] for number in range(len(prepared_cases))]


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
    given = InMemory(keys.pop("compare", None) if entries is None else entries, keys)
    study, notices = given.resolved(_NAME)
    if not study.rows:
        raise PilotlabError("There is nothing to run: only_users has none of the users.")
    workers = _workers_that_fit(study, [row.case for row in study.rows], _checked_cores(cores))
    graph = JobGraph(Config({_NAME: study.settings}, None, [study]))
    (stored,) = (job.settings for job in graph.jobs.values() if job.rule == "summary")
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    prepared_cases = prepare_cases(study, given, workers)
    # Preparing may have moved a user's scheme to all antennas, which takes more memory.
    workers = _workers_that_fit(study, [prepared.case for prepared in prepared_cases], workers)
    results = _aggregates(study, prepared_cases, workers)
    summary = as_dataset(*describe_summary(stored, results, [*map(case_notices, prepared_cases)]))
    for notice in notices_in(summary.attrs):
        warnings.warn(notice, stacklevel=2)
    kept = {
        record[kind]["fingerprint"]: getattr(prepared, kind)
        for record, prepared in zip(stored["cases"], prepared_cases, strict=True)
        for kind in ("codebook", "plan")
        if kind in record
    }
    return attach(summary, Sources(kept=kept), prepared_cases[0].gain_map)
