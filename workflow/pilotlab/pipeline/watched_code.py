"""Which of pilotlab's own files decide each rule's results. A test holds this to their imports."""

from pilotlab.model.locations import ROOT
from pilotlab.readers.source_digests import library_digest

_NUMERICAL = (
    "model/*.py",
    "numerics/**/*.py",
    "codebooks/**/*.py",
    "codebooks/**/*.npz",
    "simulation/**/*.py",
    "results/*.py",
    "readers/**/*.py",
    "pipeline/job.py",
    "pipeline/jobs/maps.py",
    "pipeline/jobs/materials.py",
)
_STATISTICS = (*_NUMERICAL, "config/*.py", "analysis/*.py")
_FIGURES = (*_STATISTICS, "report/figures/*.py")
_BY_RULE = {
    **dict.fromkeys(("channels", "codebook", "train", "local_plan", "simulate"), _NUMERICAL),
    **dict.fromkeys(("summary", "theory", "claims"), _STATISTICS),
    "figures": _FIGURES,
    "report_page": (*_FIGURES, "report/page/*.py"),
}


def watched(rule: str) -> tuple[str, ...]:
    return (*_BY_RULE[rule], f"pipeline/jobs/{rule}.py")


def code_digest(rule: str) -> str:
    code = library_digest(*watched(rule))
    if rule != "report_page":
        return code
    return code + library_digest("*.html", "*.css", "*.js", folder=ROOT / "report")
