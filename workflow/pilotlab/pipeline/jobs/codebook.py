"""Build a codebook, or store a user's own."""

from pathlib import Path

from pilotlab.codebooks.arranging import Hints
from pilotlab.codebooks.families import build
from pilotlab.codebooks.own_codebook import CODEBOOK_KIND, build_own
from pilotlab.model.case import CodebookSpec, CodeIdentity
from pilotlab.model.errors import PilotlabError
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.maps import map_of
from pilotlab.readers import codebook_files, function_files
from pilotlab.results.stored_codebooks import write_codebook
from pilotlab.simulation.own.function import OwnFunction


def run(job: Job, output: Path) -> None:
    spec, hints = CodebookSpec.from_settings(job.settings), dict(job.context)
    if spec.function:
        code = CodeIdentity(spec.function, spec.digest)
        with function_files.unchanged(code, **hints):
            function = function_files.load(f"codebook {spec.name}", code, **hints)
            codebook = build_own(spec, OwnFunction.of(CODEBOOK_KIND, spec.name, function))
    elif path := hints.pop("path", None):
        arranged = codebook_files.read(Path(path), Hints(spec.cells, spec.pilot_length, **hints))
        if arranged.digest != spec.digest:
            raise PilotlabError(f"{path} changed while the workflow ran. Run it again.")
        codebook = arranged.codebook
    else:
        codebook = build(spec, map_of(job))
    write_codebook(output, codebook, job.settings, job.inputs_digest if job.inputs else "")
