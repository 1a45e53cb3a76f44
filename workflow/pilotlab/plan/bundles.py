"""Simulations that are due and draw the same channels are done in one process.

Each stays a job with an output of its own. The first does the work of all, and the others wait
for it and take theirs. So a curve that is added later reruns nothing else.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from pilotlab.engine.setup import draw_key
from pilotlab.plan import costs
from pilotlab.plan.job import Job

_MOST_MEMORY_MB = 900


def memory_mb(bundle: list[Job]) -> int:
    return max(job.memory_mb for job in bundle) + sum(
        costs.results_mb(job.case, len(range(*job.settings["drops"])))
        for job in bundle[1:]
        if job.case
    )


def _fits(bundle: list[Job]) -> bool:
    """Two scheme files might each import a module of the same name."""
    files = {job.context["scheme_file"] for job in bundle if "scheme_file" in job.context}
    return len(files) < 2 and memory_mb(bundle) <= max(_MOST_MEMORY_MB, bundle[0].memory_mb + 100)


def bundled(jobs: Iterable[Job]) -> dict[str, list[Job]]:
    """Each bundle, by the output of its first job."""
    alike: dict[Hashable, list[list[Job]]] = defaultdict(list)
    for job in jobs:
        if job.case:
            bundles = alike[draw_key(job.case), *job.settings["drops"], *job.inputs]
            if home := next((bundle for bundle in bundles if _fits([*bundle, job])), None):
                home.append(job)
            else:
                bundles.append([job])
    return {bundle[0].output: bundle for bundles in alike.values() for bundle in bundles}
