"""Simulate a shard: some drops of one curve, or of several that share their channels."""

import logging
import time
from pathlib import Path

from pilotlab.model.case import Case
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.materials import materials_of
from pilotlab.results import netcdf
from pilotlab.results.shards import curves_in, describe
from pilotlab.simulation import engine
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.measures.outcome import Results
from pilotlab.simulation.notices import case_notices
from pilotlab.simulation.parts import Parts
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


def run(job: Job, output: Path) -> None:
    wanted, drops = curves_in(job.settings), range(*job.settings["drops"])
    cases = [*map(Case.from_settings, wanted.values())]
    with materials_of(job, cases[0]) as materials:
        curves = [with_exact_sampler(assemble(case, materials(case))) for case in cases]
        simulated = _simulate(curves, drops)
    groups = {
        name: describe(results, drops.start, settings, case_notices(parts))
        for (name, settings), parts, results in zip(wanted.items(), curves, simulated, strict=True)
    }
    variables, attrs = groups.pop("", ({}, netcdf.provenance("Simulated drops", job.settings)))
    netcdf.write(output, variables, attrs | {"inputs_digest": job.inputs_digest}, groups)
