"""Write report.html."""

import base64
import json
from pathlib import Path
from typing import Any

from pilotlab.analysis.summary import load, open_checked
from pilotlab.errors import PilotlabError
from pilotlab.jobs import Order, located
from pilotlab.plan.job import FIGURE_INDEX
from pilotlab.report.page import render
from pilotlab.report.studies import StudySection
from pilotlab.report.theory import TheorySection
from pilotlab.storage.atomic import write_text
from pilotlab.storage.netcdf import fingerprint


def _images(reference: dict[str, Any]) -> dict[str, str]:
    """Figure name → its SVG as a data address."""
    folder, expected = located(reference)
    index = json.loads((folder / FIGURE_INDEX).read_bytes())
    if index["fingerprint"] != expected:
        raise PilotlabError(f"{folder} does not match the current config. Run the workflow again.")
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
        TheorySection(open_checked(*located(part["summary"])), _images(part["figures"]))
        for part in settings["theory"]
    ]
    page = render(studies, next(iter(theory), None), settings["notices"])
    write_text(order.output, f"{page}\n<!-- fingerprint {fingerprint(settings)} -->\n")
