"""Compute the numbers of the report's theory section."""

from pathlib import Path

from pilotlab.analysis.atlas import atlas
from pilotlab.analysis.theory import compute
from pilotlab.pipeline.job import Job
from pilotlab.results import netcdf
from pilotlab.results.stored_codebooks import load_codebook


def run(job: Job, output: Path) -> None:
    books = {
        (book["name"], book["users"]): load_codebook(*job.locate(book))
        for book in job.settings["codebooks"]
    }
    attrs = netcdf.provenance("Section IV by computation", job.settings)
    variables = compute(books, job.settings["seed"]) | atlas(books, job.settings["seed"])
    netcdf.write(output, variables, attrs | {"inputs_digest": job.inputs_digest})
