"""Load the user's functions that a job's case names."""

from collections.abc import Callable
from typing import Any

from pilotlab.model.case import Case
from pilotlab.pipeline.job import Job
from pilotlab.readers import function_files


def loader(job: Job, case: Case) -> Callable[[str, str], Callable[..., Any]]:
    """Return the `function_of` that `prepare` takes."""
    return lambda kind, name: function_files.load(
        f"{kind} {name}", case.own[kind], **job.context[kind]
    )
