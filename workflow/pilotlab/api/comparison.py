"""A whole study, in a notebook."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.analysis.aggregate import Aggregate, aggregate
from pilotlab.analysis.tabulation import describe_summary
from pilotlab.api.in_memory import InMemory
from pilotlab.api.results import SOURCES, Sources
from pilotlab.api.setups import codebooks_for, with_plans
from pilotlab.api.simulation import check_fits_in_memory
from pilotlab.api.working import in_parallel, progress
from pilotlab.config.model import Study
from pilotlab.config.problems import validated
from pilotlab.config.resolving import ResolvedStudy, resolve_study
from pilotlab.config.studies import Config
from pilotlab.engine import drops as engine
from pilotlab.engine.assignment import ASSIGNMENT
from pilotlab.engine.drops import Results
from pilotlab.engine.own_assignment import user_assigner
from pilotlab.engine.own_scheme import user_scheme
from pilotlab.engine.setup import Setup, draw_key, is_drop_by_drop
from pilotlab.model.errors import PilotlabError
from pilotlab.model.streams import BLOCK_DROPS
from pilotlab.plan.build import Plan
from pilotlab.storage.drops import CHUNK_DROPS
from pilotlab.storage.netcdf import as_dataset

if TYPE_CHECKING:
    import xarray

_NAME = "comparison"
_MOST_PIECES = 200  # of one case


def _setups(study: ResolvedStudy, given: InMemory) -> list[Setup]:
    settings, setups = study.settings, []
    specs = [row.case.codebook for row in study.rows if not row.case.curve.own_codebook]
    books = codebooks_for(specs, study.gain_map)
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
    return with_plans(setups)


def _chunks(pieces: Sequence[Results]) -> Iterator[Results]:
    """As the workflow reads them."""
    whole = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    for start in range(0, len(whole["rate"]), CHUNK_DROPS):
        yield {name: values[start : start + CHUNK_DROPS] for name, values in whole.items()}


def _aggregates(study: ResolvedStudy, setups: list[Setup]) -> list[Aggregate]:
    drops, together = study.settings.drops, defaultdict[Hashable, list[int]](list)
    for number, setup in enumerate(setups):
        together[draw_key(setup.case)].append(number)
    work = []
    for numbers in together.values():
        row = study.rows[numbers[0]]
        check_fits_in_memory(row.case, drops, len(numbers))
        size = BLOCK_DROPS * -(-drops // (BLOCK_DROPS * _MOST_PIECES))
        spans = [range(start, min(start + size, drops)) for start in range(0, drops, size)]
        work += [(numbers, span) for span in (row.shards if is_drop_by_drop(row.case) else spans)]
    tasks = [partial(engine.run, [setups[n] for n in ns], s.start, s.stop) for ns, s in work]
    found: dict[int, Aggregate] = {}
    pieces: dict[int, list[Results]] = defaultdict(list)
    with progress(drops * len(setups)) as bar:
        for (numbers, span), results in zip(work, in_parallel([*tasks]), strict=True):
            for number, piece in zip(numbers, results, strict=True):
                pieces[number].append(piece)
                if span.stop == drops:
                    found[number] = aggregate(partial(_chunks, pieces.pop(number)))
            bar.update(len(span) * len(numbers))
    return [found[number] for number in range(len(setups))]


def compare(
    entries: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None, /, **keys: Any
) -> "xarray.Dataset":
    """Run a study on all cores, and return what the workflow would write to summary.nc.

    `entries` are those of the config's `compare`, and the keywords are any other keys of a study.
    A scheme or an assignment may be a function, a codebook an array, and a gain map an array or a
    Dataset. Nothing is written to disk.
    """
    given = InMemory(keys.pop("compare", None) if entries is None else entries, keys)
    settings = validated(Study, given.study)
    notices = [f"The gain map: {notice}" for notice in given.map.notices] if given.map else []
    study = resolve_study(_NAME, settings, notices, given)
    if not study.rows:
        raise PilotlabError("There is nothing to run: only_users has none of the users.")
    plan = Plan(Config({_NAME: settings}, None, [study]))
    (stored,) = (job.settings for job in plan.jobs.values() if job.kind == "summary")
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, stacklevel=2)
    setups = _setups(study, given)
    summary = as_dataset(*describe_summary(stored, _aggregates(study, setups)))
    kept = {
        record[kind]["fingerprint"]: getattr(setup, kind)
        for record, setup in zip(stored["cases"], setups, strict=True)
        for kind in ("codebook", "plan")
        if kind in record
    }
    summary.encoding[SOURCES] = Sources(kept=kept, gain_map=study.gain_map)
    return summary
