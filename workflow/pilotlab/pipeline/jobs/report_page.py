"""Write report.html."""

from pathlib import Path
from typing import Any

from pilotlab.analysis.summary import load
from pilotlab.config.curves import Curve
from pilotlab.pipeline.job import Job
from pilotlab.report.figures.style import looks
from pilotlab.report.page.downloads import figure_files
from pilotlab.report.page.rendering import render
from pilotlab.report.page.study_config import recipe
from pilotlab.report.page.study_section import StudySection
from pilotlab.report.page.theory_section import TheorySection
from pilotlab.report.page.verdicts import verdicts_of
from pilotlab.results.netcdf import load_dataset
from pilotlab.results.records import read_record, write_page


def _section(part: dict[str, Any], job: Job, claims: dict[str, Any]) -> StudySection:
    summary, keys = load(*job.locate(part["summary"])), part["keys"]
    return StudySection(
        summary,
        figure_files(*job.locate(part["figures"])),
        looks([Curve.from_settings(curve) for curve in job.settings["curves"]]),
        verdicts_of(summary.name, claims),
        recipe(summary, job.context[summary.name], keys),
        keys["title"],
        keys["description"],
        keys["claims"],
        part["has_shipped_name"],
        keys["figure_width"],
    )


def run(job: Job, output: Path) -> None:
    settings = job.settings
    claims = read_record(*job.locate(settings["claims"]))
    studies = [_section(part, job, claims) for part in settings["studies"]]
    theory = [
        TheorySection(
            load_dataset(*job.locate(part["summary"])), figure_files(*job.locate(part["figures"]))
        )
        for part in settings["theory"]
    ]
    write_page(
        output,
        settings,
        job.inputs_digest,
        render(studies, next(iter(theory), None), settings["notices"]),
    )
