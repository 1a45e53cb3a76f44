"""Every job of a config, by the path of its output."""

import hashlib
import math
import re
from dataclasses import asdict
from typing import Any

from pilotlab.codebooks.families import FAMILIES
from pilotlab.codebooks.request import Request
from pilotlab.config.curves import Curve
from pilotlab.config.model import THEORY
from pilotlab.config.network import Network, setting_of
from pilotlab.config.studies import Config, PlannedCase, ResolvedStudy, family_settings
from pilotlab.plan.job import Job, code_digest

REPORT = "results/report.html"
CLAIMS = "results/claims.json"

_ESTIMATION_FAMILIES = ("gaussian", "grassmannian", "random_unitary", "mub")
_ESTIMATION_USERS = (4, 7)


def slug(name: str) -> str:
    """A user's name as part of a path, distinct even where file names ignore letter case."""
    if re.fullmatch(r"[a-z0-9_]{1,40}", name):
        return name
    readable = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:30] or "named"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _spelled(value: Any) -> str:
    return (
        repr(value).removesuffix(".0").replace("+", "") if isinstance(value, float) else str(value)
    )


def _seconds_per_drop(case: PlannedCase, is_own_scheme: bool) -> float:
    """Several times what a drop takes, as a cluster's time limit should be."""
    network = case.network
    cells, symbols = network.cells, network.pilot_length
    known = cells * (case.codebook["codes"] if case.curve.known_codes == "all" else case.users)
    columns = symbols if case.sampler == "shortcut" else network.antennas
    drawing = (
        (known + symbols) * columns * (symbols + (200 if network.fading != "rayleigh" else 50))
    )
    fitting = known * min(known, symbols**2) ** 2 + 100 * known * symbols**2
    return cells * (2e-9 * (drawing + fitting) + 5e-3 * is_own_scheme)


class Plan:
    def __init__(self, config: Config) -> None:
        self.jobs: dict[str, Job] = {}
        self._curves: list[Curve] = list(
            dict.fromkeys(case.curve for study in config.studies for case in study.cases)
        )
        studies = [self._study(study) for study in config.studies]
        theory = [] if config.theory_seed is None else [self._theory(config.theory_seed)]
        summaries = [part["summary"] for part in studies]
        claims = self._add(
            "claims", CLAIMS, {"summaries": summaries}, [s["path"] for s in summaries]
        )
        parts = [part[key]["path"] for part in studies + theory for key in ("summary", "figures")]
        settings = {"studies": studies, "theory": theory, "notices": config.notices}
        self._add("report", REPORT, settings, [*parts, claims.output])

    def _add(self, kind: str, output: str, settings: dict[str, Any], inputs: list[str]) -> Job:
        job = Job(kind, output, settings | {"code": code_digest(kind)}, list(dict.fromkeys(inputs)))
        return self.jobs.setdefault(output, job)

    def _codebook(self, study: str, settings: dict[str, Any], sizes_vary: bool = False) -> Job:
        name = settings["name"]
        stem = slug(name)
        if sizes_vary:
            stem += f".J{settings['cells']}.Q{settings['pilot_length']}"
        if name in FAMILIES and FAMILIES[name].per_users:
            stem += f".K{settings['codes']}"
        job = self._add("codebook", f"results/{study}/codebooks/{stem}.nc", settings, [])
        job.minutes = 5 + math.ceil(settings.get("effort", 0))
        return job

    def _shards(self, study: ResolvedStudy, case: PlannedCase, book: Job) -> dict[str, Any]:
        """Add a case's simulation jobs, and return the summary's record of it."""
        settings, curve = study.settings, case.curve
        simulation = {
            "scheme": curve.scheme,
            "options": curve.options,
            "codebook": book.settings,
            "users": case.users,
            "seed": settings.seed,
            "network": case.network.model_dump(),
            "sampler": case.sampler,
            "code": code_digest("simulate"),
        }
        context = {"codebook": book.output}
        if source := study.schemes.get(curve.scheme):
            simulation["scheme_file"] = {"function": source.function, "digest": source.digest}
            context["scheme_file"] = source.path
        choices = (f"{key}-{_spelled(v)}" for key, v in (curve.variations | case.point).items())
        beta = "none" if curve.beta is None else _spelled(curve.beta)
        prefix = (
            f"results/{study.name}/drops/{'.'.join([slug(curve.scheme), *choices])}/"
            f"{slug(curve.codebook)}/K{case.users}_beta{beta}_shard"
        )
        shards = []
        for number, start in enumerate(range(0, settings.drops, settings.shard_drops)):
            drops = min(settings.shard_drops, settings.drops - start)
            span = {"drops": [start, start + drops]}
            job = self._add("simulate", f"{prefix}{number}.nc", simulation | span, [book.output])
            job.context = context
            job.minutes = 3 + int(drops * _seconds_per_drop(case, source is not None) / 60)
            job.memory_mb = _simulation_memory_mb(case, drops)
            shards.append({"path": job.output, **span})
        record = {"curve": asdict(curve), "label": case.label, "point": case.point}
        return record | {"simulation": simulation, "shards": shards, "codebook": book.reference}

    def _study(self, study: ResolvedStudy) -> dict[str, Any]:
        settings, cases = study.settings, []
        for case in study.cases:
            sizes_vary = bool({"cells", "pilot_length"} & set(case.point))
            book = self._codebook(study.name, case.codebook, sizes_vary)
            if file := settings.codebook_files.get(case.curve.codebook):
                book.context = file.model_dump()
            cases.append(self._shards(study, case, book))
        summary = self._add(
            "summary",
            f"results/{study.name}/summary.nc",
            {
                "study": study.name,
                "seed": settings.seed,
                "drops": settings.drops,
                "sweep": settings.sweep,
                "swept_settings": [setting_of(key) for key in settings.sweep],
                "cases": cases,
            },
            [shard["path"] for case in cases for shard in case["shards"]],
        )
        rates = settings.drops * sum(case.network.cells * case.users + 200 for case in study.cases)
        summary.minutes, summary.memory_mb = 5 + rates // 50_000_000, 1000 + len(cases)
        own_curves = dict.fromkeys(case.curve for case in study.cases)
        figures = self._add(
            "figures",
            f"results/{study.name}/figures",
            {
                "summary": summary.reference,
                "figures": settings.figures,
                # A look is given out across all studies; later curves cannot change these ones'.
                "curves": [
                    asdict(c) for c in self._curves[: 1 + max(map(self._curves.index, own_curves))]
                ],
            },
            [summary.output, *(case["codebook"]["path"] for case in cases)],
        )
        words = {"title": settings.title, "description": settings.description}
        return {"summary": summary.reference, "figures": figures.reference, **words}

    def _theory(self, seed: int) -> dict[str, Any]:
        size = Network().pilot_length
        wanted = [("designed", users) for users in range(1, size + 1)]
        wanted += [(name, users) for name in _ESTIMATION_FAMILIES for users in _ESTIMATION_USERS]
        books: list[dict[str, Any]] = []
        for name, users in wanted:
            request = Request(size, size, users if FAMILIES[name].per_users else size, seed)
            book = self._codebook(THEORY, family_settings(name, request))
            books.append({"name": name, "users": users, **book.reference})
        summary = self._add(
            "theory",
            f"results/{THEORY}/summary.nc",
            {"seed": seed, "codebooks": books},
            [book["path"] for book in books],
        )
        figures = self._add(
            "figures", f"results/{THEORY}/figures", {"theory": summary.reference}, [summary.output]
        )
        return {"summary": summary.reference, "figures": figures.reference}


def _simulation_memory_mb(case: PlannedCase, drops: int) -> int:
    network = case.network
    links = network.cells * (network.cells * case.users + network.pilot_length)
    columns = network.pilot_length if case.sampler == "shortcut" else 4 * network.antennas
    return 600 + (40 * drops * network.cells * case.users + 80 * links * columns) // 10**6
