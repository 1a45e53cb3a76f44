"""Sort the studies into the page's sections, and fill the template."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from xarray import Dataset

from pilotlab.analysis import claims
from pilotlab.analysis.estimates import Estimate
from pilotlab.codebooks.families import FAMILIES
from pilotlab.codebooks.measures import CONDITION_TOLERANCE
from pilotlab.errors import spans
from pilotlab.paths import ROOT
from pilotlab.report.captions import captions
from pilotlab.report.studies import MEAN_TOLERANCE, StudySection


@dataclass(frozen=True)
class TheorySection:
    data: Dataset
    images: dict[str, str]

    @property
    def findings(self) -> dict[str, Any]:
        data = self.data
        random, unbiased = data["enhancement_random"].values, data["enhancement_mub"].item()
        designed, codes = data["coherence_designed"].values, data["codes"].values
        errors = data["gain_error"].sel(antennas=128)
        return {
            "seed": data.attrs["seed"],
            "versions": json.loads(data.attrs["versions"]),
            "lemma_error": float(abs(data["spectrum_mub"] - data["spectrum_lemma"]).max()),
            "rank": int(np.count_nonzero(data["spectrum_mub"])),
            "size": data["spectrum_mub"].size,
            "mub": unbiased,
            "draws": len(random),
            "draws_of_equal_rank": int(
                (data["rank_random"] == np.count_nonzero(data["spectrum_mub"])).sum()
            ),
            "better_draws": int((random < unbiased).sum()),
            "least": random.min(),
            "median": np.median(random),
            "coherences": list(
                zip(
                    codes,
                    designed,
                    data["coherence_bound"].values,
                    data["coherence_mub"].values,
                    strict=True,
                )
            ),
            "at_bound": codes[
                designed - data["coherence_bound"].values < CONDITION_TOLERANCE
            ].tolist(),
            "errors": {
                int(users): sorted(
                    (errors.sel(users=users, family=name).item(), FAMILIES[name].title)
                    for name in data["family"].values.tolist()
                )
                for users in data["users"].values
            },
        }


def _signed(value: float, digits: int = 1) -> str:
    return f"{value:+z.{digits}f}".replace("-", "−")


def _interval(estimate: Estimate, digits: int = 1) -> str:
    return f"{_signed(estimate.low, digits)} to {_signed(estimate.high, digits)}"


def _listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def render(studies: list[StudySection], theory: TheorySection | None, notices: list[str]) -> str:
    """The headline is `paper`, else the first study that tests a claim, else the first."""
    ranked = sorted(studies, key=lambda study: (study.name != "paper", not study.tests_claims))
    headline = next(iter(ranked), None)
    designs = [study for study in studies if study.goes_past_the_paper and study.baseline_contrasts]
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
        "listed": _listed,
        "spans": spans,
        "setting": claims.format_setting,
    }
    environment.globals |= {"claims": claims.CLAIMS, "captions": captions()}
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
        mean_tolerance=MEAN_TOLERANCE,
    )
