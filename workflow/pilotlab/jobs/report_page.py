"""Write report.html."""

from typing import Any

from pilotlab.analysis.summary import load
from pilotlab.figures.style import looks
from pilotlab.jobs import Order, located
from pilotlab.model.case import Curve
from pilotlab.page.files import figure_files
from pilotlab.page.page import render
from pilotlab.page.recipe import recipe
from pilotlab.page.studies import StudySection
from pilotlab.page.theory import TheorySection
from pilotlab.page.verdicts import verdicts_of
from pilotlab.storage.netcdf import load_dataset
from pilotlab.storage.records import read_record, write_page


def _section(part: dict[str, Any], order: Order, claims: dict[str, Any]) -> StudySection:
    summary, keys = load(*located(part["summary"])), part["keys"]
    return StudySection(
        summary,
        figure_files(*located(part["figures"])),
        looks([Curve.from_settings(curve) for curve in order.settings["curves"]]),
        verdicts_of(summary.name, claims),
        recipe(summary, order.context[summary.name], keys),
        keys["title"],
        keys["description"],
        keys["claims"],
        part["has_shipped_name"],
    )


def run(order: Order) -> None:
    settings = order.settings
    claims = read_record(*located(settings["claims"]))
    studies = [_section(part, order, claims) for part in settings["studies"]]
    theory = [
        TheorySection(
            load_dataset(*located(part["summary"])), figure_files(*located(part["figures"]))
        )
        for part in settings["theory"]
    ]
    write_page(
        order.output, settings, render(studies, next(iter(theory), None), settings["notices"])
    )
