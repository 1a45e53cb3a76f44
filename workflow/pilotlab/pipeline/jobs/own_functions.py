"""Load the user's functions that a job's case names."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from pilotlab.codebooks.own_codebook import CODEBOOK_KIND
from pilotlab.model.case import Case, CodeIdentity
from pilotlab.pipeline.job import Job
from pilotlab.readers import function_files
from pilotlab.simulation.catalogue import kind_of, name_in
from pilotlab.simulation.own.function import OwnFunction


@contextmanager
def loaded(job: Job, case: Case) -> Iterator[dict[str, OwnFunction]]:
    """Yield them by kind, with any that draws the codebook. Fail if a file changes meanwhile."""
    book, found = case.codebook, {}
    described = {kind: (kind_of(kind), name_in(case, kind), code) for kind, code in case.functions}
    described["codebook"] = CODEBOOK_KIND, book.name, CodeIdentity(book.function or "", book.digest)
    with ExitStack() as stack:
        for key, source in job.context.get("functions", {}).items():
            kind, name, code = described[key]
            stack.enter_context(function_files.unchanged(code, **source))
            found[key] = OwnFunction.of(
                kind, name, function_files.load(f"{key} {name}", code, **source)
            )
        yield found
