"""Load what a job's case names: its codebook, map, plan and models, and the user's functions."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from pilotlab.codebooks.families import build
from pilotlab.codebooks.own_codebook import CODEBOOK_KIND
from pilotlab.codebooks.sources import code_source
from pilotlab.model.case import Case, CodeIdentity
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.maps import map_of
from pilotlab.readers import function_files
from pilotlab.results.stored_codebooks import load_codebook
from pilotlab.results.stored_models import load_model
from pilotlab.results.stored_plans import load_plan
from pilotlab.simulation.catalogue import kind_of
from pilotlab.simulation.own.function import OwnFunction
from pilotlab.simulation.parts import Materials


@contextmanager
def materials_of(job: Job, first: Case) -> Iterator[Callable[[Case], Materials]]:
    """Yield those of each of the job's cases. Fail if a file of the user's changes meanwhile."""
    context, functions = job.context, dict[str, OwnFunction]()
    has_file = "codebook" in context
    codebook = (
        load_codebook(*job.locate(context["codebook"])) if has_file else build(first.codebook)
    )
    gain_map = map_of(job)
    plan = load_plan(*job.locate(context["plan"])) if "plan" in context else None
    models = {kind: load_model(*job.locate(at)) for kind, at in context["models"].items()}
    with ExitStack() as stack:
        for key, source in context["functions"].items():
            kind = CODEBOOK_KIND if key == "codebook" else kind_of(key)
            kind = kind.of_fit if source["is_fit"] else kind
            file = (
                CodeIdentity(source["function"], source["digest"]),
                source["path"],
                source["data"],
            )
            stack.enter_context(function_files.unchanged(*file))
            function = function_files.load(f"{kind.name} {source['name']}", *file)
            functions[key] = OwnFunction.of(kind, source["name"], function)
        draws_codes = functions.pop("codebook", None)
        yield lambda case: Materials(
            code_source(case, codebook, draws_codes), gain_map, functions, plan
        ).with_models(models)
