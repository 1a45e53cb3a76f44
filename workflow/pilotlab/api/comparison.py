"""A whole study, in a notebook."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from pilotlab import parallel
from pilotlab.analysis.aggregate import AGGREGATED, Aggregate, aggregate
from pilotlab.analysis.tabulation import describe_summary
from pilotlab.api.in_memory import InMemory
from pilotlab.api.setups import codebooks_for, with_plans
from pilotlab.api.sources import Sources, attach
from pilotlab.api.working import in_parallel, progress
from pilotlab.config.model import Study
from pilotlab.config.problems import validated
from pilotlab.config.resolving import ResolvedStudy, resolve_study
from pilotlab.config.studies import Config
from pilotlab.engine import drops as engine
from pilotlab.engine.assignment import ASSIGNMENT
from pilotlab.engine.drops import Results
from pilotlab.engine.footprint import check_memory, result_bytes, working_bytes
from pilotlab.engine.notices import gain_notices
from pilotlab.engine.own_assignment import user_assigner
from pilotlab.engine.own_scheme import user_scheme
from pilotlab.engine.setup import Setup, draw_key, is_drop_by_drop
from pilotlab.model.errors import PilotlabError
from pilotlab.model.memory import available_bytes
from pilotlab.model.streams import BLOCK_DROPS
from pilotlab.model.values import whole
from pilotlab.plan.build import Plan
from pilotlab.storage.drops import CHUNK_DROPS
from pilotlab.storage.netcdf import as_dataset, notices_in

if TYPE_CHECKING:
    import xarray

_NAME = "comparison"
_MOST_PIECES = 200  # of one case


def _setups(study: ResolvedStudy, given: InMemory, cores: int) -> list[Setup]:
    settings, setups = study.settings, []
    specs = [row.case.codebook for row in study.rows if not row.case.curve.own_codebook]
    books = codebooks_for(specs, study.gain_map, cores)
    for case in (row.case for row in study.rows):
        scheme = assigner = None
        if code := case.scheme_file:
            path = settings.scheme_files[case.scheme].path
            scheme = user_scheme(case.scheme, given.loaded(f"scheme {case.scheme}", path, code))
        if code := case.assignment_file:
            path = settings.assignment_files[name := case.options[ASSIGNMENT]].path
            assigner = user_assigner(name, given.loaded(f"assignment {name}", path, code))
        book = given.codebooks[digest] if (digest := case.codebook.digest) else books[case.codebook]
        setups.append(Setup(case, book, scheme, study.gain_map, assigner))
    return with_plans(setups, cores)


def _simulate(setups: list[Setup], drops: range) -> list[Results]:
    found = engine.run(setups, drops.start, drops.stop)
    return [{name: results[name] for name in AGGREGATED} for results in found]


def _chunks(pieces: Sequence[Results]) -> Iterator[Results]:
    for piece in pieces:
        for start in range(0, len(piece["rate"]), CHUNK_DROPS):
            yield {name: values[start : start + CHUNK_DROPS] for name, values in piece.items()}


def _sharing_channels(study: ResolvedStudy) -> list[list[int]]:
    """The numbers of the rows, in groups that are simulated together."""
    together = defaultdict[Hashable, list[int]](list)
    for number, row in enumerate(study.rows):
        together[draw_key(row.case)].append(number)
    return list(together.values())


def _workers_that_fit(study: ResolvedStudy, cores: int) -> int:
    """Refuse a study that does not fit in memory even with one worker."""
    drops, most_kept, most_working = study.settings.drops, 0, 1
    for numbers in _sharing_channels(study):
        for row in (study.rows[number] for number in numbers):
            kept = len(numbers) * result_bytes(row.case, drops)
            check_memory(row.case, row.takes_error_covariance, drops, kept)
            most_kept = max(most_kept, kept)
            most_working = max(most_working, working_bytes(row.case, row.takes_error_covariance))
    return max(min(cores, (available_bytes() - most_kept) // most_working), 1)


def _aggregates(study: ResolvedStudy, setups: list[Setup], workers: int) -> list[Aggregate]:
    drops, work = study.settings.drops, []
    size = BLOCK_DROPS * -(-drops // (BLOCK_DROPS * _MOST_PIECES))
    spans = [range(start, min(start + size, drops)) for start in range(0, drops, size)]
    for numbers in _sharing_channels(study):
        row = study.rows[numbers[0]]
        work += [(numbers, span) for span in (row.shards if is_drop_by_drop(row.case) else spans)]
    tasks = [partial(_simulate, [setups[n] for n in numbers], span) for numbers, span in work]
    found: dict[int, Aggregate] = {}
    pieces: dict[int, list[Results]] = defaultdict(list)
    with progress(drops * len(setups)) as bar:
        for (numbers, span), results in zip(work, in_parallel([*tasks], workers), strict=True):
            for number, piece in zip(numbers, results, strict=True):
                pieces[number].append(piece)
                if span.stop == drops:
                    found[number] = aggregate(partial(_chunks, pieces.pop(number)))
            bar.update(len(span) * len(numbers))
    return [found[number] for number in range(len(setups))]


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
    """Run a study, and return what the workflow would write to summary.nc.

    `entries` are those of the config's `compare`, and the keywords are any other keys of a study.
    A scheme or an assignment may be a function, a codebook an array, and a gain map an array or a
    Dataset. Nothing is written to disk. `cores` limits the workers, and defaults to all. With
    `cores=1` all the work is done in this process and thread, as a debugger needs.
    """
    given = InMemory(keys.pop("compare", None) if entries is None else entries, keys)
    settings = validated(Study, given.study)
    notices = [f"The gain map: {notice}" for notice in given.map.notices] if given.map else []
    study = resolve_study(_NAME, settings, notices, given)
    if not study.rows:
        raise PilotlabError("There is nothing to run: only_users has none of the users.")
    workers = _workers_that_fit(study, _checked_cores(cores))
    plan = Plan(Config({_NAME: settings}, None, [study]))
    (stored,) = (job.settings for job in plan.jobs.values() if job.kind == "summary")
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, stacklevel=2)
    setups = _setups(study, given, workers)
    results = _aggregates(study, setups, workers)
    summary = as_dataset(*describe_summary(stored, results, [*map(gain_notices, setups)]))
    for notice in notices_in(summary.attrs):
        warnings.warn(notice, stacklevel=2)
    kept = {
        record[kind]["fingerprint"]: getattr(setup, kind)
        for record, setup in zip(stored["cases"], setups, strict=True)
        for kind in ("codebook", "plan")
        if kind in record
    }
    return attach(summary, Sources(kept=kept), study.gain_map)
