"""From layers of config to the studies to build, each checked as a whole."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from pilotlab.codebooks.families import FAMILIES, obstacle
from pilotlab.codebooks.request import Request
from pilotlab.config import limits
from pilotlab.config.curves import OPTIONS, Curve
from pilotlab.config.files import Layer, overlay, read_layer, tidy
from pilotlab.config.model import THEORY, Entry, Point, Study, check_study_name
from pilotlab.config.network import Network
from pilotlab.config.problems import refusal, validated
from pilotlab.config.values import as_list, plain_name
from pilotlab.engine.schemes import SCHEMES
from pilotlab.errors import PilotlabError, suggest
from pilotlab.paths import CONFIG, ROOT
from pilotlab.storage import codebook_files, scheme_files
from pilotlab.storage.codebook_formats import Hints

_SIZES = {"cells", "antennas", "pilot_length"}


@dataclass(frozen=True)
class PlannedCase:
    """One row of a summary."""

    curve: Curve
    label: str
    users: int
    point: Point
    network: Network
    sampler: str
    codebook: dict[str, Any]  # the settings that decide the codebook


@dataclass
class ResolvedStudy:
    name: str
    settings: Study
    cases: list[PlannedCase] = field(default_factory=list)
    schemes: dict[str, scheme_files.SchemeSource] = field(default_factory=dict)


@dataclass
class Config:
    studies: list[ResolvedStudy]
    theory_seed: int | None  # None when the theory section is not wanted
    notices: list[str]


def find_name(key: str, name: str, known: Iterable[str]) -> str:
    """The known name that differs from this one by letter case at most."""
    spellings = {plain_name(choice): choice for choice in known}
    if plain_name(name) not in spellings:
        raise PilotlabError(f"{key} = {name} is not known. {suggest(name, spellings.values())}")
    return spellings[plain_name(name)]


def family_settings(name: str, request: Request) -> dict[str, Any]:
    """Only what the family depends on."""
    family = FAMILIES[name]
    settings = dict(zip(("cells", "pilot_length", "codes"), request.shape, strict=True))
    effort = {"effort": request.effort} if family.per_users else {}
    return {"name": name, **settings, "seed": request.seed if family.seeded else 0, **effort}


class _Resolver:
    """Expands a study into its cases, and collects what is wrong with them."""

    def __init__(self, name: str, settings: Study, notices: list[str]) -> None:
        self.study, self.settings, self.notices = ResolvedStudy(name, settings), settings, notices
        self._loaded: dict[tuple[str, int, int], dict[str, Any]] = {}

    def curves(self, entry: Entry) -> Iterator[tuple[Curve, str]]:
        own = self.settings.scheme_files
        scheme = find_name("compare.scheme", entry.scheme, [*SCHEMES, *own])
        if scheme in own and scheme not in self.study.schemes:
            source = scheme_files.examine(scheme, Path(own[scheme].path), own[scheme].function)
            self.study.schemes[scheme] = source
        read = (self.study.schemes.get(scheme) or SCHEMES[scheme]).options
        known = [*FAMILIES, *self.settings.codebook_files]
        books = dict.fromkeys(find_name("compare.codebooks", n, known) for n in entry.codebooks)
        choices = [getattr(entry, key) if key in read else [None] for key in OPTIONS]
        curves = [Curve(scheme, *row) for row in product(books, *choices)]
        for curve in curves:
            shared = entry.label and len(curves) > 1
            yield curve, f"{entry.label} ({curve.title})" if shared else entry.label or curve.title

    def codebook(self, name: str, network: Network, users: int) -> dict[str, Any]:
        cells, length = network.cells, network.pilot_length
        if name in FAMILIES:
            codes = users if FAMILIES[name].per_users else length
            request = Request(cells, length, codes, self.settings.seed, self.settings.design_effort)
            if reason := obstacle(name, request):
                raise PilotlabError(f"The codebook {reason}")
            return family_settings(name, request)
        if (name, cells, length) not in self._loaded:
            file = self.settings.codebook_files[name]
            hints = Hints(cells, length, file.axes, file.variable)
            loaded = codebook_files.read(Path(file.path), hints)
            self.notices += loaded.notices
            sizes = {"cells": cells, "pilot_length": length, "codes": loaded.codebook.shape[2]}
            digest = codebook_files.content_digest(loaded.codebook)
            self._loaded[name, cells, length] = {"name": name, **sizes, "seed": 0, "digest": digest}
        return self._loaded[name, cells, length]

    def resolve(self) -> ResolvedStudy:
        settings = self.settings
        for section, table in (("codebook_files", FAMILIES), ("scheme_files", SCHEMES)):
            if taken := [name for name in getattr(settings, section) if plain_name(name) in table]:
                raise PilotlabError(f"{section}.{taken[0]} is a built-in name. Choose another.")
        rows: dict[tuple[Curve, int], str] = {}
        for entry in settings.compare:
            for (curve, label), users in product(self.curves(entry), settings.users):
                if entry.only_users is None or users in entry.only_users:
                    rows.setdefault((curve, users), label)
        points = settings.points()
        check_job_count(len(points) * len(rows) * -(-settings.drops // settings.shard_drops))
        for point in points:
            network = settings.network_at(point)
            sampler = limits.sampler_for(network, settings.sampler)
            most = max(settings.users)
            if conflicts := limits.case_conflicts(network, most, most, sampler, False):
                raise refusal(conflicts)
            fitting = limits.MAX_SHARD_VALUES // (network.cells * most)
            if min(settings.shard_drops, settings.drops) > fitting:
                raise PilotlabError(
                    f"shard_drops = {settings.shard_drops:,} makes too large a file for this "
                    f"network. Give at most {fitting:,}."
                )
            for (curve, users), label in rows.items():
                book = self.codebook(curve.codebook, network, users)
                knows_all = curve.known_codes == "all"
                if found := limits.case_conflicts(
                    network, users, book["codes"], sampler, knows_all
                ):
                    raise refusal(f"With the codebook {curve.codebook}: {line}" for line in found)
                case = PlannedCase(curve, label, users, point, network, sampler, book)
                self.study.cases.append(case)
        return self.study


def check_job_count(jobs: int) -> None:
    if jobs > limits.MAX_JOBS:
        raise PilotlabError(
            f"The config asks for {jobs:,} simulation jobs, and the limit is {limits.MAX_JOBS:,}. "
            "Lower drops, raise shard_drops, or compare fewer cases."
        )


def _sets_sizes(overrides: Layer) -> bool:
    return "users" in overrides or bool(_SIZES & set(overrides.get("network", ())))


def resolve(merged: Layer) -> Config:
    """Validate every study, and expand those in `run`."""
    defaults = {key: value for key, value in merged.items() if key not in ("studies", "run")}
    seed = validated(Study, defaults).seed
    overrides = merged.get("studies") or {"paper": {}}
    if not isinstance(overrides, dict) or not all(isinstance(o, dict) for o in overrides.values()):
        raise PilotlabError("studies must map each name to its keys, as in {mine: {drops: 200}}.")
    if bad_names := [reason for name in overrides if (reason := check_study_name(name))]:
        raise refusal(bad_names)
    settings = {
        name: validated(Study, overlay([defaults, own]), f"studies.{name}.")
        for name, own in overrides.items()
    }
    try:
        listed = [
            word
            for item in as_list(merged.get("run", list(settings)))
            for word in str(item).split(",")
        ]
    except ValueError:
        raise PilotlabError(f"run is empty. Choose from {', '.join(settings)}.") from None
    wanted = list(dict.fromkeys(find_name("run", name, [*settings, THEORY]) for name in listed))

    config = Config([], seed if THEORY in wanted else None, [])
    # A study that is not run is held to the sizes that it sets, not to those it inherits.
    idle = [name for name in settings if name not in wanted and _sets_sizes(overrides[name])]
    for name in [name for name in wanted if name != THEORY] + idle:
        try:
            study = _Resolver(name, settings[name], config.notices).resolve()
        except PilotlabError as error:
            raise PilotlabError(f"In the study {name}: {error}") from None
        if name in wanted and study.cases:
            config.studies.append(study)
        elif name in wanted:
            config.notices.append(
                f"The study {name} is left out: only_users has none of its users."
            )
    if not config.studies and config.theory_seed is None:
        raise refusal(["There is nothing to run.", *config.notices])
    check_job_count(
        sum(len(s.cases) * -(-s.settings.drops // s.settings.shard_drops) for s in config.studies)
    )
    return config


def load(files: Iterable[Path] = (), arguments: Mapping[str, Any] | None = None) -> Config:
    """The shipped config, under the working folder's, `--configfile` and `--config`."""
    shipped = read_layer(ROOT / CONFIG)
    is_own = CONFIG.exists() and not CONFIG.samefile(ROOT / CONFIG)
    layers = [*map(read_layer, [CONFIG] * is_own + list(files)), tidy(dict(arguments or {}))]
    merged = overlay([shipped, *layers])
    config = resolve(merged)
    if "run" in shipped and not any("run" in layer for layer in layers):
        added = [
            name for name in merged.get("studies", ()) if name not in shipped.get("studies", ())
        ]
        config.notices += [f"The study {name} is not built: add it to `run`." for name in added]
    config.notices = list(dict.fromkeys(config.notices))
    return config
