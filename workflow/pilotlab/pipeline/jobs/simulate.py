"""Simulate a bundle of shards, which have one codebook and the same range of drops."""

import logging
import time
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pilotlab.codebooks.redrawing import redraw_of
from pilotlab.model.case import Case
from pilotlab.model.errors import describe_failure
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.maps import map_of
from pilotlab.pipeline.jobs.own_functions import loaded
from pilotlab.results import netcdf
from pilotlab.results.atomic import write_text
from pilotlab.results.shards import describe
from pilotlab.results.stored_codebooks import load_codebook
from pilotlab.results.stored_plans import load_plan
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.execution import loop
from pilotlab.simulation.execution.shortcut_check import with_exact_sampler
from pilotlab.simulation.notices import case_notices
from pilotlab.simulation.prepared import PreparedCase, draw_key, prepare

_SECONDS_BETWEEN_LOG_LINES = 10

log = logging.getLogger(__name__)


@contextmanager
def _prepared(shard: Job, gain_map: GainMap | None) -> Iterator[PreparedCase]:
    case, context = Case.from_settings(shard.settings), shard.context
    codebook = load_codebook(*shard.locate(context["codebook"]))
    plan = load_plan(*shard.locate(context["plan"])) if "plan" in context else None
    with loaded(shard, case) as function_of:
        redraw = redraw_of(case, codebook, function_of)
        yield with_exact_sampler(prepare(case, codebook, gain_map, function_of, plan, redraw))


def _simulate(shards: dict[Path, Job], gain_map: GainMap | None, inputs_digest: str) -> None:
    """Shards that draw the same channels, each into the path that is its key."""
    start, stop = next(iter(shards.values())).settings["drops"]
    done, logged = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, logged
        done += count
        if time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES or done == stop - start:
            log.info("%d of %d drops", done, stop - start)
            logged = time.monotonic()

    log.info("Simulating %s", ", ".join(shard.output for shard in shards.values()))
    with ExitStack() as stack:
        cases = [stack.enter_context(_prepared(shard, gain_map)) for shard in shards.values()]
        simulated = loop.run(cases, start, stop, advance)
    for path, case, results in zip(shards, cases, simulated, strict=True):
        variables, attrs = describe(results, start, shards[path].settings, case_notices(case))
        netcdf.write(path, variables, attrs | {"inputs_digest": inputs_digest})


def run(job: Job, output: Path) -> None:
    """A shard that fails leaves its error in the bundle, so that it alone fails when linked."""
    gain_map = map_of(job)
    together: dict[Hashable, dict[Path, Job]] = defaultdict(dict)
    for name, fields in job.settings.items():
        together[draw_key(Case.from_settings(fields["settings"]))][output / name] = Job(**fields)
    waiting, failures = list(together.values()), dict[Path, Exception]()
    while waiting:
        shards = waiting.pop(0)
        try:
            _simulate(shards, gain_map, job.inputs_digest)
        except Exception as error:
            if len(shards) > 1:  # find out whose fault it is
                waiting += [{path: shard} for path, shard in shards.items() if not path.exists()]
            else:
                failures |= dict.fromkeys(shards, error)
    if len(failures) == len(job.settings):
        raise next(iter(failures.values()))
    for path, failure in failures.items():
        log.error(describe_failure(failure))
        write_text(path.with_suffix(".error"), describe_failure(failure))
