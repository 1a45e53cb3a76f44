"""Sort the studies into the page's sections, and fill the template."""

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pilotlab.analysis import claims
from pilotlab.analysis.estimates import Estimate
from pilotlab.analysis.league import GROUPS, MEAN_TOLERANCE
from pilotlab.config import curves
from pilotlab.config.keys import NETWORK_OPTIONS
from pilotlab.engine.bounds import measure_title
from pilotlab.figures.catalogue import FIGURES
from pilotlab.model.errors import spans
from pilotlab.model.options import spelled
from pilotlab.page.studies import StudySection
from pilotlab.page.theory import TheorySection
from pilotlab.paths import ROOT


def _signed(value: float, digits: int = 1) -> str:
    return f"{value:+z.{digits}f}".replace("-", "−")


def _interval(estimate: Estimate, digits: int = 1) -> str:
    return f"{_signed(estimate.low, digits)} to {_signed(estimate.high, digits)}"


def render(studies: list[StudySection], theory: TheorySection | None, notices: list[str]) -> str:
    """The headline is `paper`, else the first study that tests a claim, else the first."""
    ranked = sorted(studies, key=lambda study: (study.name != "paper", not study.tests_claims))
    headline = next(iter(ranked), None)
    designs = [study for study in studies if study.goes_past_the_paper and study.has_rivals]
    rest = [
        study for study in studies if study is not headline and not any(study is d for d in designs)
    ]
    readings = [study for study in rest if study.tests_claims]
    failed = headline.claims_that("fails") if headline else []
    environment = Environment(
        loader=FileSystemLoader(ROOT / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "signed": _signed,
        "interval": _interval,
        "spans": spans,
        "setting": spelled,
        "measure_title": measure_title,
        "curve_title": curves.title,
        "codebook_title": curves.codebook_title,
    }
    environment.globals |= {
        "claims": claims.CLAIMS,
        "drawings": FIGURES,
        "network_keys": NETWORK_OPTIONS,
    }
    return environment.get_template("page.html").render(
        studies=studies,
        headline=headline,
        readings=readings,
        designs=designs,
        others=[study for study in rest if not study.tests_claims],
        failed=failed,
        rescues=[
            (study, held)
            for study in readings
            if (held := [name for name in study.claims_that("holds") if name in failed])
        ],
        theory=theory,
        notices=notices,
        groups=GROUPS,
        mean_tolerance=MEAN_TOLERANCE,
    )
