"""Write report.html."""

import base64
from pathlib import Path
from typing import Any

from pilotlab.analysis.summary import load
from pilotlab.jobs import Order, located
from pilotlab.page.page import render
from pilotlab.page.studies import StudySection
from pilotlab.page.theory import TheorySection
from pilotlab.storage.netcdf import load_dataset
from pilotlab.storage.records import FIGURE_INDEX, read_record, write_page


def _images(reference: dict[str, Any]) -> dict[str, str]:
    """Figure name → its SVG as a data address."""
    folder, expected = located(reference)
    index = read_record(folder / FIGURE_INDEX, expected)
    return {
        name: "data:image/svg+xml;base64,"
        + base64.b64encode(Path(folder, f"{name}.svg").read_bytes()).decode()
        for name in index["figures"]
    }


def run(order: Order) -> None:
    settings = order.settings
    studies = [
        StudySection(
            load(*located(s["summary"])), _images(s["figures"]), s["title"], s["description"]
        )
        for s in settings["studies"]
    ]
    theory = [
        TheorySection(load_dataset(*located(part["summary"])), _images(part["figures"]))
        for part in settings["theory"]
    ]
    page = render(studies, next(iter(theory), None), settings["notices"])
    write_page(order.output, settings, page)
