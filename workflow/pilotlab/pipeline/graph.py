"""The jobs of a config: each one's output, settings and inputs."""

import math
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.config.curves import Curve, curve_of
from pilotlab.config.expansion import ResolvedStudy
from pilotlab.config.keys import setting_of
from pilotlab.config.loading import Config
from pilotlab.config.rows import Row
from pilotlab.config.study import THEORY, Point
from pilotlab.model.case import NO_SCHEME, Case, CodebookSpec
from pilotlab.model.network import NETWORK, Network
from pilotlab.model.training import PRIOR
from pilotlab.model.values import find_name
from pilotlab.pipeline import costs
from pilotlab.pipeline.file_names import (
    case_stem,
    curve_folder,
    model_stem,
    shared_folder,
    shortened,
    slug,
    suffixes,
)
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.job_inputs import (
    called_by,
    give_inputs,
    input_paths,
    paths_of,
    simulated_together,
)
from pilotlab.pipeline.watched_code import code_digest
from pilotlab.readers.function_files import CustomFunction
from pilotlab.report.figures.catalogue import STUDY_FIGURES
from pilotlab.simulation.catalogue import CURVE_OPTIONS
from pilotlab.simulation.choices import follows_plan
from pilotlab.simulation.deployment.layouts import placement_settings
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.drop import CROWD_SEED
from pilotlab.simulation.power.uplink import UPLINK_POWER, uplink_settings
from pilotlab.simulation.scenarios.geometry import SCENARIO, SECTORS
from pilotlab.simulation.scenarios.outline import DECIDING, scenario_digest, scenario_settings
from pilotlab.simulation.workload import seconds_of_a_drop

REPORT = "results/report.html"
CLAIMS = "results/claims.json"

_ESTIMATION_FAMILIES = ("gaussian", "grassmannian", "random_unitary", "mub")
_ESTIMATION_USERS = (4, 7)


def _placing(row: Row, settings: Iterable[str]) -> Point:
    """Return the swept keys that give these settings of the users' places their values."""
    deciding = {NETWORK, *settings}
    if row.case.network[SCENARIO]:
        deciding |= {option.name for option in DECIDING}
    return {k: v for k, v in row.point.items() if setting_of(k) in deciding and k != "cells"}


def _named_files(study: ResolvedStudy) -> dict[str, Any]:
    """The study's keys that name files, for the config that the page offers."""
    given = study.settings.model_dump(exclude_none=True)
    files = {key: named for key, named in given.items() if key.endswith("_files")}
    networks = {
        name: keys.model_dump(exclude_unset=True) for name, keys in study.settings.networks.items()
    }
    common = study.settings.keys_at({}).model_dump(exclude_unset=True) if networks else {}
    for keys in networks.values():
        keys.setdefault("users", study.settings.users)
    maps = {"gain_map": given["network"].get("gain_map"), "networks": networks, "network": common}
    return files | maps


class JobGraph:
    def __init__(self, config: Config, root: str = "") -> None:
        self._root, self._is_default = root, config.is_default
        for name, declared in config.declared.items():
            for figure in declared.figures or ():
                find_name(f"studies.{name}.figures", figure, STUDY_FIGURES)
        self.jobs: dict[str, Job] = {}  # each after its inputs
        self._curves: list[Curve] = list(
            dict.fromkeys(curve_of(row.case) for study in config.studies for row in study.rows)
        )
        studies = [self._study(study) for study in config.studies]
        theory = [] if config.theory_seed is None else [self._theory(config.theory_seed)]
        summaries = [part["summary"] for part in studies]
        claims = self._add(
            "claims", CLAIMS, {"summaries": summaries}, summaries=paths_of(summaries)
        )
        for part, study in zip(studies, config.studies, strict=True):
            part["has_shipped_name"] = study.name in config.shipped
        settings: dict[str, Any] = {"studies": studies, "theory": theory, "notices": config.notices}
        settings |= {"claims": claims.reference, "curves": [c.settings for c in self._curves]}
        page = self._add(
            "report_page",
            REPORT,
            settings,
            claims=[claims.output],
            summaries=paths_of(part["summary"] for part in studies + theory),
            figures=paths_of(part["figures"] for part in studies + theory),
        )
        page.context = {study.name: _named_files(study) for study in config.studies}

    def _add(self, rule: str, output: str, settings: dict[str, Any], **inputs: list[str]) -> Job:
        job = Job(rule, output, settings | {"code": code_digest(rule)}, inputs, root=self._root)
        return self.jobs.setdefault(output, job)

    def _channels(self, study: str, row: Row) -> Job:
        """Named networks that differ only in their radios share one file."""
        network = scenario_settings(row.case.network)
        stem = f"{network[SCENARIO]}-{scenario_digest(network, row.case.seed)[:8]}"
        output = f"results/{study}/channels/{stem}.nc"
        job = self._add("channels", output, {"network": network.stored, "seed": row.case.seed})
        job.minutes = costs.minutes(costs.scenario_seconds(network))
        job.memory_mb = costs.scenario_mb(network) + costs.map_mb(row.gain_map)
        return job

    def _use_map(self, job: Job, study: str, row: Row) -> None:
        if job.gain_map or "channels" in job.inputs:
            return
        if row.case.network[SCENARIO]:
            job.inputs["channels"] = [self._channels(study, row).output]
            if job.output in self.jobs:  # it must come after its inputs
                self.jobs[job.output] = self.jobs.pop(job.output)
        elif row.map_file:
            job.gain_map = str(row.map_file)
        job.memory_mb += costs.map_mb(row.gain_map)

    def _codebook(self, study: str, spec: CodebookSpec, row: Row | None = None) -> Job:
        stem = slug(spec.name)
        if row and spec.arrangement:
            stem += suffixes(_placing(row, spec.arrangement.stored))
        sizing = {"cells", "pilot_length", "service", SECTORS.name, NETWORK}
        if row and (sizing & row.point.keys() or row.case.network.is_cell_free):
            stem += f".J{spec.cells}.Q{spec.pilot_length}"
        if (
            spec.effort is not None
            or spec.function
            or (row and POOL.name in row.point and not spec.digest)
            or (spec.codes < spec.pilot_length and not spec.digest)
            or (spec.codes > spec.pilot_length and not spec.digest)
        ):
            stem += f".K{spec.codes}"
        output = f"results/{study}/codebooks/{shortened(stem)}.nc"
        if output in self.jobs:
            return self.jobs[output]
        job = self._add("codebook", output, spec.settings)
        job.minutes = 5 + math.ceil(spec.effort or 0)
        job.memory_mb += costs.codebook_mb(spec)
        if row and spec.arrangement:
            self._use_map(job, study, row)
        return job

    def _models(self, study: str, trainings: dict[str, Row], book: Job) -> dict[str, Any]:
        """Add the job of each training, and return how later jobs name them."""
        found = {}
        for kind, row in trainings.items():
            needed = {"models": self._models(study, row.trainings, book)}
            settings = row.case.settings | {"kind": kind}
            if kind != PRIOR:
                needed["codebook"], settings["codebook"] = book.reference, book.settings
            output = f"results/{study}/models/{model_stem(kind, row, input_paths(needed))}.nc"
            job = self._add("train", output, settings)
            if not job.context:
                give_inputs(job, needed, called_by(row))
                job.minutes, job.memory_mb = costs.training(kind, row.parts)
                self._use_map(job, study, row)
            found[kind] = job.reference
        return found

    def _local_plan(self, study: ResolvedStudy, row: Row, book: Job) -> Job:
        case, own = row.case, row.functions.get("power")
        called = {
            kind: f for kind, f in sorted(row.functions.items()) if kind in ("layout", "power")
        }
        network, powers = placement_settings(case.network), uplink_settings(case.options)
        if own:
            network = network.but(uplink_noise=case.network.uplink_noise)
            powers = powers.only([UPLINK_POWER])
        if "layout" in called:  # whose function may ask for the antennas
            network = network.but(antennas=case.network.antennas)
        named = {k: v for k, v in powers.stored.items() if own or v != CURVE_OPTIONS[k].default}
        stem = PurePath(book.output).stem.removesuffix(f".K{case.users}")
        trainings = {kind: its for kind, its in row.trainings.items() if kind in called}
        models = self._models(study.name, trainings, book)
        named |= {f"{kind}_model": PurePath(at["path"]).stem for kind, at in models.items()}
        stem = shortened(f"{stem}{suffixes(_placing(row, network.stored) | named)}.K{case.users}")
        # A plan's settings are those of a case, as far as they decide its users and their powers.
        functions = tuple((kind, function.code) for kind, function in called.items())
        planned = Case(
            NO_SCHEME,
            case.codebook,
            powers,
            case.users,
            CROWD_SEED,
            network,
            "antennas",
            functions=functions,
            trainings=tuple((kind, its.case) for kind, its in trainings.items()),
        )
        output = f"results/{study.name}/plans/{stem}.nc"
        settings = planned.settings | {"codebook": book.settings}
        job = self._add("local_plan", output, settings)
        if job.context:  # an earlier row has added it
            return job
        give_inputs(job, {"codebook": book.reference, "models": models}, called)
        job.memory_mb = 1500
        self._use_map(job, study.name, row)
        return job

    def _case(self, study: ResolvedStudy, row: Row) -> dict[str, Any]:
        """Add a case's codebook, models and plan. Return the summary's record, without shards."""
        book = self._codebook(study.name, row.case.codebook, row)
        if isinstance(row.codebook, CustomFunction):
            book.context = {"path": row.codebook.path, "data": row.codebook.data}
            book.own_files = sorted(row.codebook.files)
        elif row.case.codebook.digest:
            file = study.settings.codebook_files[row.case.codebook.name]
            book.context = file.model_dump(exclude={"function", "data"})
            book.own_files = [book.context["path"]]
        simulation = row.case.settings | {
            "codebook": book.settings,
            "code": code_digest("simulate"),
        }
        if row.case.network[SCENARIO]:
            simulation["channels"] = {"code": code_digest("channels")}
        record = {"label": row.label, "point": row.point, "simulation": simulation, "shards": []}
        record["codebook"] = book.reference
        record["models"] = self._models(study.name, row.trainings, book)
        if follows_plan(row.case):
            record["plan"] = self._local_plan(study, row, book).reference
        return record

    def _shards(self, study: str, rows: list[Row], cases: list[dict[str, Any]]) -> None:
        """Add the jobs that simulate these curves together, and list their files in each case."""
        first, curves = rows[0], [row.parts for row in rows]
        folder, settings = curve_folder(first), cases[0]["simulation"]
        groups: list[dict[str, str]] = [{}]
        if len(rows) > 1:
            groups = [{"group": curve_folder(row)} for row in rows]
            named = {
                curve_folder(r): case["simulation"] for r, case in zip(rows, cases, strict=True)
            }
            folder, settings = shared_folder(rows), {"curves": named, "seed": first.case.seed}
        prefix = f"results/{study}/drops/{folder}/{case_stem(first)}_shard"
        while f"{prefix}0.nc" in self.jobs:  # other curves that share a file have the same choices
            prefix = f"results/{study}/drops/{(folder := f'{folder}_')}/{case_stem(first)}_shard"
        for number, drops in enumerate(first.shards):
            span = {"drops": [drops.start, drops.stop]}
            output = f"{prefix}{number}.nc"
            job = self.jobs[output] = Job(
                "simulate",
                output,
                settings | span,
                minutes=costs.minutes(len(drops) * sum(map(seconds_of_a_drop, curves))),
                memory_mb=costs.memory_mb(curves, len(drops)),
                root=self._root,
            )
            give_inputs(job, cases[0], called_by(first))
            job.context["is_last"] = drops is first.shards[-1]
            self._use_map(job, study, first)
            for case, group in zip(cases, groups, strict=True):
                case["shards"].append({"path": output, **span, **group})

    def _study(self, study: ResolvedStudy) -> dict[str, Any]:
        settings, cases = study.settings, [self._case(study, row) for row in study.rows]
        for together in simulated_together(study.rows, cases):
            self._shards(
                study.name, [study.rows[n] for n in together], [cases[n] for n in together]
            )
        summary = self._add(
            "summary",
            f"results/{study.name}/summary.nc",
            {
                "study": study.name,
                "seed": settings.seed,
                "drops": settings.drops,
                "sweep": settings.swept,
                "swept_settings": [setting_of(key) for key in settings.swept],
                "cases": cases,
            },
            shards=paths_of(shard for case in cases for shard in case["shards"]),
        )
        # A rerun of what the shards come from must reach the summary, even if they stay.
        sources = (path for s in summary.inputs["shards"] for path in self.jobs[s].input_paths)
        summary.inputs["sources"] = list(dict.fromkeys(sources))
        rates = (
            len(settings.metrics) * settings.drops * sum(r.case.all_users + 200 for r in study.rows)
        )
        summary.minutes, summary.threads = 5 + rates // 50_000_000, 2 if len(cases) > 20 else 1
        summary.memory_mb = 600 + 400 * summary.threads + len(cases)
        summary.context["is_default"] = self._is_default
        own_curves = dict.fromkeys(curve_of(row.case) for row in study.rows)
        figures = self._add(
            "figures",
            f"results/{study.name}/figures",
            {
                "summary": summary.reference,
                "figures": settings.figures,
                # A look is given out across all studies; later curves cannot change these ones'.
                "curves": [
                    c.settings for c in self._curves[: 1 + max(map(self._curves.index, own_curves))]
                ],
            },
            summary=[summary.output],
            codebooks=paths_of(case["codebook"] for case in cases),
            plans=paths_of(case["plan"] for case in cases if "plan" in case),
        )
        if settings.figure_width:
            figures.settings["width"] = settings.figure_width
        figures.settings["rate_unit"] = settings.rate_unit
        self._use_map(figures, study.name, first := study.rows[0])
        if first.gain_map:
            figures.settings["map_picture"] = first.gain_map.picture_digest
        elif settings.figures is None or len(settings.figures) > 3:
            figures.threads = 2  # not on a map, whose pictures can take much memory
        keys = {
            key: getattr(settings, key)
            for key in ("title", "description", "claims", "figures", "figure_width", "rate_unit")
        }
        return {"summary": summary.reference, "figures": figures.reference, "keys": keys}

    def _theory(self, seed: int) -> dict[str, Any]:
        size = Network().pilot_length
        wanted = [("designed", users) for users in range(1, size + 1)]
        wanted += [(name, users) for name in _ESTIMATION_FAMILIES for users in _ESTIMATION_USERS]
        books: list[dict[str, Any]] = []
        for name, users in wanted:
            request = Request(size, size, users if FAMILIES[name].per_users else size, seed)
            book = self._codebook(THEORY, specify(name, request))
            books.append({"name": name, "users": users, **book.reference})
        summary = self._add(
            "theory",
            f"results/{THEORY}/summary.nc",
            {"seed": seed, "codebooks": books},
            codebooks=paths_of(books),
        )
        figures = self._add(
            "figures",
            f"results/{THEORY}/figures",
            {"theory": summary.reference},
            summary=[summary.output],
        )
        return {"summary": summary.reference, "figures": figures.reference}
