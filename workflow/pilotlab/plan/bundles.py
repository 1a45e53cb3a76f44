"""Simulations that are due share a process if they draw the same channels, or are short.

Each stays a job with an output of its own. The first does the work of all, and the others wait
for it and take theirs. So a curve that is added later reruns nothing else.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import chain
from pathlib import Path

from pilotlab.engine.setup import draw_key
from pilotlab.plan import costs
from pilotlab.plan.job import Job

_MOST_MEMORY_MB = 900
_SHORT_SECONDS = 25  # of a bundle's generous estimate; starting a process takes about one
_OWN_FILES = ("scheme_file", "assignment_file")


def memory_mb(bundle: list[Job]) -> int:
    return max(job.memory_mb for job in bundle) + sum(
        costs.results_mb(job.case, len(range(*job.settings["drops"])))
        for job in bundle[1:]
        if job.case
    )


def _add(bundles: list[list[Job]], jobs: list[Job], most_seconds: float) -> None:
    """To the last bundle if they fit, or else as a new one."""
    joined = [*bundles[-1], *jobs] if bundles else []
    # Users' files in two folders might each import a module of the same name.
    files = {job.context[key] for job in joined for key in _OWN_FILES if key in job.context}
    has_room = joined and memory_mb(joined) <= max(_MOST_MEMORY_MB, joined[0].memory_mb + 100)
    if (
        has_room
        and len({Path(file).parent for file in files}) < 2
        and sum(job.seconds for job in joined) < most_seconds
    ):
        bundles[-1] = joined
    else:
        bundles.append(jobs)


def bundled(jobs: Iterable[Job]) -> dict[str, list[Job]]:
    """Each bundle, by the output of its first job."""
    by_draw: dict[Hashable, list[list[Job]]] = defaultdict(list)
    for job in jobs:
        if job.case:
            _add(by_draw[draw_key(job.case), *job.settings["drops"], *job.inputs], [job], math.inf)
    by_inputs: dict[Hashable, list[list[Job]]] = defaultdict(list)
    for bundle in chain(*by_draw.values()):
        _add(by_inputs[*bundle[0].settings["drops"], *bundle[0].inputs], bundle, _SHORT_SECONDS)
    return {bundle[0].output: bundle for bundle in chain(*by_inputs.values())}
