"""Sort the studies into the page's views, and fill the template."""

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pilotlab.analysis.claims import CLAIMS
from pilotlab.analysis.intervals import FEWEST_DROPS
from pilotlab.analysis.league import MEAN_TOLERANCE
from pilotlab.config import curve_names
from pilotlab.model.errors import spans
from pilotlab.model.locations import ROOT
from pilotlab.model.options import spelled
from pilotlab.report.figures.catalogue import drawing_of
from pilotlab.report.figures.drawing import capitalised
from pilotlab.report.page import explorer, wording
from pilotlab.report.page.study_section import StudySection
from pilotlab.report.page.theory_section import TheorySection
from pilotlab.simulation.catalogue import NETWORK_OPTIONS
from pilotlab.simulation.measures.bounds import measure_title


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(ROOT / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "signed": wording.signed,
        "percent": wording.percent,
        "interval": wording.interval,
        "value_of": wording.value_of,
        "with_interval": wording.with_interval,
        "spans": spans,
        "capitalised": capitalised,
        "setting": spelled,
        "measure_title": measure_title,
        "curve_title": curve_names.title,
    }
    environment.tests["finite"] = wording.is_finite
    environment.globals |= {
        "claims": CLAIMS,
        "drawing_of": drawing_of,
        "network_keys": NETWORK_OPTIONS,
        "mean_tolerance": MEAN_TOLERANCE,
        "fewest_drops": FEWEST_DROPS,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def render(studies: list[StudySection], theory: TheorySection | None, notices: list[str]) -> str:
    """The page is about the first of the user's own studies; else the paper's; else the first."""
    ranked = sorted(studies, key=lambda study: (study.is_shipped, not study.is_reproduction))
    headline = next(iter(ranked), None)
    paper = next((study for study in ranked if study.is_reproduction), None)
    leagues = [study for study in ranked if study.has_league]
    readings = [s for s in studies if paper and s is not paper and s.is_shipped and s.shows_claims]
    failed = paper.claims_that("fails") if paper else []
    page = _environment().get_template("page.html").render(
        studies=studies,
        headline=headline,
        paper=paper,
        is_reproduction=paper is not None and headline is paper,
        readings=readings,
        leagues=leagues,
        others=[study for study in studies if study is not headline and study not in readings],
        failed=failed,
        rescues=[
            (study, held)
            for study in readings
            if (held := [name for name in study.claims_that("holds") if name in failed])
        ],
        theory=theory,
        notices=notices,
        explored=[{"title": s.title, "measures": s.explored} for s in ranked if s.answers],
        library=explorer.library() if studies else "",
    )  # fmt: skip
    return wording.unbroken(page)
