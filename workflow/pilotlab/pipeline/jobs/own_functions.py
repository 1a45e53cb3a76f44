"""Load the user's functions that a job's case names."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pilotlab.model.case import Case, CodeIdentity
from pilotlab.pipeline.job import Job
from pilotlab.readers import function_files


@contextmanager
def loaded(job: Job, case: Case) -> Iterator[Callable[[str, str], Callable[..., Any]]]:
    """Yield the `function_of` that `prepare` takes. The block fails if a file changes during it."""
    codes = case.own | {
        "codebook": CodeIdentity(case.codebook.function or "", case.codebook.digest)
    }
    sources = job.context.get("functions", {})
    with ExitStack() as stack:
        for kind, source in sources.items():
            stack.enter_context(function_files.unchanged(codes[kind], **source))
        yield lambda kind, name: function_files.load(f"{kind} {name}", codes[kind], **sources[kind])
