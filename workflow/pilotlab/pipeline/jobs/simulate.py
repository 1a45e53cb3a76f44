"""Simulate a bundle of shards, which have one codebook and the same range of drops."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path

from pilotlab.codebooks.sources import code_source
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
from pilotlab.simulation import engine
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.measures.outcome import Results
from pilotlab.simulation.notices import case_notices
from pilotlab.simulation.parts import Materials, Parts
from pilotlab.simulation.shortcut_check import with_exact_sampler

_SECONDS_BETWEEN_LOG_LINES = 10

log = logging.getLogger(__name__)


def _simulate(curves: list[Parts], drops: range) -> list[Results]:
    done, logged = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, logged
        done += count
        if time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES or done == len(drops):
            log.info("%d of %d drops", done, len(drops))
            logged = time.monotonic()

    return engine.simulate(curves, drops, advance)


def _write(shards: dict[Path, Job], gain_map: GainMap | None, inputs_digest: str) -> None:
    """Simulate shards that draw the same channels, each into the path that is its key."""
    first, curves = next(iter(shards.values())), []
    codebook, drops = (
        load_codebook(*first.locate(first.context["codebook"])),
        range(*first.settings["drops"]),
    )
    plan = load_plan(*first.locate(first.context["plan"])) if "plan" in first.context else None
    log.info("Simulating %s", ", ".join(shard.output for shard in shards.values()))
    with ExitStack() as stack:
        for shard in shards.values():
            case = Case.from_settings(shard.settings)
            functions = stack.enter_context(loaded(shard, case))
            codes = code_source(case, codebook, functions.pop("codebook", None))
            curves.append(
                with_exact_sampler(assemble(case, Materials(codes, gain_map, functions, plan)))
            )
        simulated = _simulate(curves, drops)
    for (path, shard), parts, results in zip(shards.items(), curves, simulated, strict=True):
        variables, attrs = describe(results, drops.start, shard.settings, case_notices(parts))
        netcdf.write(path, variables, attrs | {"inputs_digest": inputs_digest})


def run(job: Job, output: Path) -> None:
    """A shard that fails leaves its error in the bundle, so that it alone fails when linked."""
    gain_map, failures = map_of(job), dict[Path, Exception]()
    waiting = [
        {output / name: Job(**job.settings[name]) for name in names}
        for names in job.context["together"]
    ]
    while waiting:
        shards = waiting.pop(0)
        try:
            _write(shards, gain_map, job.inputs_digest)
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
