"""Expand a study into its cases: one for each curve, K and point of the sweep."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain, islice, product
from pathlib import Path
from typing import Any

from pilotlab.codebooks.arranging import Hints
from pilotlab.codebooks.own_codebook import CODEBOOK_KIND
from pilotlab.config.case_building import Conditions, CustomCodebook, NamedCodebook, make_parts
from pilotlab.config.curve_names import title
from pilotlab.config.curves import curve_of
from pilotlab.config.field_types import Held
from pilotlab.config.idle_keys import idle_for_measures, idle_network_key, idle_option
from pilotlab.config.keys import KIND_OF_KEY, setting_of
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.config.presets import PRESETS
from pilotlab.config.rows import Row
from pilotlab.config.study import Entry, Point, Study
from pilotlab.config.trained_on import in_words, overridden
from pilotlab.config.training_rows import Ground, for_training, with_trainings
from pilotlab.config.user_files import ALL_KINDS, codebook_of, function_of, is_function
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import NEEDS_BANDWIDTH, NETWORK, Network
from pilotlab.model.options import Options
from pilotlab.model.training import PRIOR, TRAINED_ON, TRAINING_DROPS
from pilotlab.model.values import as_list, find_name, plain_name
from pilotlab.readers.function_files import CustomFunction
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.maps.reading import name_of
from pilotlab.simulation.catalogue import CURVE_OPTIONS, NETWORK_OPTIONS, OF_THE_NETWORK, metric_key
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.measures.metrics import NEEDS_SCHEME
from pilotlab.simulation.notices import absurd_snr
from pilotlab.simulation.own.function import Kind
from pilotlab.simulation.scenarios.geometry import SCENARIO
from pilotlab.simulation.workload import shards

MAX_JOBS = 20_000
MAX_SHARD_VALUES = 20_000_000  # rates in one file

ReadMap = Callable[[Any, MapHints], tuple[GainMap, Path | None]]  # `map_of`, with a cache


def check_job_count(jobs: int) -> None:
    if jobs > MAX_JOBS:
        raise PilotlabError(
            f"The config asks for more than {MAX_JOBS:,} simulation jobs, which is the limit. "
            "Lower drops, raise shard_drops, or compare fewer cases."
        )


@dataclass(frozen=True, eq=False)
class ResolvedStudy:
    name: str
    settings: Study
    rows: list[Row]
    map_notices: list[str]  # how each map was read
    # Why a key can have no effect, by its place in the study, such as ("network", "side_m").
    idle_keys: dict[tuple[str, ...], str] = field(default_factory=dict)

    @property
    def shards(self) -> int:
        return sum(len(row.shards) for row in self.rows)


def _stated_options(entry: Entry) -> dict[str, tuple[Any, ...]]:
    stated = {key: getattr(entry, key) for key in CURVE_OPTIONS if key in entry.model_fields_set}
    if TRAINED_ON.name in stated:
        stated[TRAINED_ON.name] = tuple(
            in_words(keys) if keys else None for keys in entry.trained_on
        )
    return stated


class _Resolver:
    """Looks up a study's names. The user's own win, so a new built-in changes nobody's study."""

    def __init__(self, study: Study, notices: list[str], read_map: ReadMap) -> None:
        self.study, self.notices, self._read_map = study, notices, read_map
        self.map_notices: list[str] = []
        self._networks: list[tuple[Point, GivenNetwork, Network]] = []
        self._cases_by_entry: list[list[Case]] = [[] for _ in study.compare]
        self._own_function = cache(self._examine)
        self._own_codebook = cache(self._read)

    def _note_shadowing(self, kind: Kind, name: str) -> None:
        if plain_name(name) in kind.option.table:
            self.notices.append(
                f"{name} is your own {kind.name}, from {kind.section}, in place of the "
                "built-in one."
            )

    def _examine(self, kind: str, name: str) -> CustomFunction | None:
        """None for a built-in name."""
        if not (file := self.study.files_of(ALL_KINDS[kind]).get(name)):
            return None
        self._note_shadowing(ALL_KINDS[kind], name)
        return function_of(ALL_KINDS[kind], name, file)

    def _find(self, kind: str, key: str, name: str, *others: str) -> str:
        """Return a built-in or a user's name, as it is spelled where it is declared."""
        known = [*others, *ALL_KINDS[kind].option.table, *self.study.files_of(ALL_KINDS[kind])]
        return find_name(key, name, known)

    def _read(self, name: str, cells: int, pilot_length: int) -> CustomCodebook:
        self._note_shadowing(CODEBOOK_KIND, name)
        file = self.study.codebook_files[name]
        if file.function or file.data:
            raise PilotlabError(f"codebook_files.{name}: `function` and `data` go with a .py file.")
        hints = Hints(cells, pilot_length, file.axes, file.variable, file.parts)
        arranged = codebook_of(file.path, hints)
        self.notices += arranged.notices
        return CustomCodebook(name, arranged)

    def _codebook(self, name: str, network: Network) -> NamedCodebook:
        if not (file := self.study.codebook_files.get(name)):
            return name
        if is_function(file.path):
            return self._own_function("codebook", name) or name
        return self._own_codebook(name, network.user_cells, network.pilot_length)

    def _row(self, scheme: str, book: str, stated: dict[str, Any], conditions: Conditions) -> Row:
        study, names = self.study, {"scheme": scheme}
        names |= {kind: conditions.network.stored.get(kind, "") for kind in OF_THE_NETWORK}
        for key in stated.keys() & KIND_OF_KEY.keys():
            kind = KIND_OF_KEY[key]
            names[kind] = stated[key] = self._find(
                kind, f"compare.{key}", stated[key], CURVE_OPTIONS[key].default
            )
        own = {kind: f for kind, name in names.items() if (f := self._own_function(kind, name))}
        own |= {metric_key(m): f for m in study.metrics if (f := self._own_function("metric", m))}
        codebook, options = self._codebook(book, conditions.network), PRESETS[study.preset].entry
        parts = make_parts(scheme, codebook, Options(**options | stated), conditions, own)
        cuts = shards(
            parts, study.drops, study.shard_drops, "shard_drops" in study.model_fields_set
        )
        used = {kind: own[kind] for kind in parts.case.own}
        return Row(
            parts, title(curve_of(parts.case)), {}, [*islice(cuts, MAX_JOBS + 1)], used, codebook
        )

    def _rows_of(
        self, entry: Entry, point: Point, network: Network, gain_map: GainMap | None
    ) -> list[Row]:
        study = self.study
        scheme = self._find("scheme", "compare.scheme", entry.scheme or NO_SCHEME)
        books = [self._find("codebook", "compare.codebooks", book) for book in entry.codebooks]
        counts = [k for k in study.users_at(point) if k in (entry.only_users or [k])]
        if entry.only_networks:
            if not study.networks:
                raise PilotlabError(
                    "compare.only_networks needs `networks`, and the study has none."
                )
            named = [
                find_name("compare.only_networks", n, study.networks) for n in entry.only_networks
            ]
            counts = counts if point[NETWORK] in named else []
        choices, rows, jobs = _stated_options(entry), dict[Case, Row](), 0
        overrides = {in_words(keys): keys for keys in entry.trained_on}
        for book, values, users in product(books, product(*choices.values()), counts):
            stated = dict(zip(choices, values, strict=True))
            row = self._row(scheme, book, stated, Conditions(study, network, gain_map, users))
            if TRAINING_DROPS.name in row.case.options.stored:
                row = self._trained(
                    row, point, overrides.get(row.case.options[TRAINED_ON] or "", {})
                )
            check_job_count(jobs := jobs + len(row.shards) * (row.case not in rows))
            rows[row.case] = row
        if not entry.label:
            return [*rows.values()]
        is_shared = len({*map(curve_of, rows)}) > 1
        return [
            replace(row, label=f"{entry.label} ({row.label})" if is_shared else entry.label)
            for row in rows.values()
        ]

    def _trained(self, row: Row, point: Point, overrides: Mapping[str, Any]) -> Row:
        keys, seed = overridden(self.study.keys_at(point), overrides), self.study.seed
        ground = self._network(keys, row.case.users)
        for key in overrides.keys() & NETWORK_OPTIONS.keys():
            if reason := idle_network_key(f"trained_on.{key}", key, [(keys, ground.network)]):
                raise PilotlabError(reason)
        ground = for_training(ground, row.case.network, seed)
        row = with_trainings(row, row, ground, row.case.options[TRAINING_DROPS])
        for kind in row.trainings.keys() - {PRIOR}:
            self._check_noise(row.trainings[kind].case, keys, ground.gain_map)
        return row

    def _network(self, keys: GivenNetwork, users: int = 1) -> Ground:
        gain_map, prepared = None, None
        if file := keys.gain_map:
            is_held = isinstance(file.path, Held)
            gain_map, prepared = self._read_map(
                file.path if is_held else tuple(as_list(file.path)), file.hints(keys)
            )
            name = "The gain map" if is_held else name_of(file.path)
            self.map_notices += [f"{name}: {line}" for line in gain_map.notices]
        gain_map = keys.map_to_plan_with(gain_map, self.study.seed, users)
        names = {
            kind: self._find(kind, f"network.{kind}", dict(keys)[kind]) for kind in OF_THE_NETWORK
        }
        own = {kind: f for kind, name in names.items() if (f := self._own_function(kind, name))}
        return Ground(keys.network(gain_map, own), gain_map, prepared, own)

    def _check_noise(self, case: Case, keys: GivenNetwork, gain_map: GainMap | None) -> None:
        """Refuse an absurd SNR that nobody has chosen. On a map, question a chosen one too."""
        if case.network[SCENARIO] or "layout" in case.own:  # whose gains are not known yet
            return
        deployment = deploy(case.network, gain_map)
        if absurd := absurd_snr(case, deployment, keys.unset):
            raise PilotlabError(absurd)
        if gain_map and (absurd := absurd_snr(case, deployment)):
            self.notices.append(absurd)

    def rows_at(self, point: Point) -> list[Row]:
        study, keys = self.study, self.study.keys_at(point)
        network, gain_map, map_file, _ = self._network(keys, most := max(study.users_at(point)))
        if study.rate_unit != "bit/s/Hz" and not network.bandwidth_hz:
            raise PilotlabError(NEEDS_BANDWIDTH)
        self._networks.append((point, keys, network))
        rows: dict[Case, Row] = {}
        for number, entry in enumerate(study.compare, start=1):
            if not entry.scheme and "rate" in study.metrics:
                raise PilotlabError(f"compare[{number}].scheme is missing. {NEEDS_SCHEME}")
            for row in self._rows_of(entry, point, network, gain_map):
                self._check_noise(row.case, keys, gain_map)
                self._cases_by_entry[number - 1].append(row.case)
                rows.setdefault(row.case, replace(row, point=point, map_file=map_file))
        fitting = MAX_SHARD_VALUES // (network.user_cells * most)
        if min(study.shard_drops, study.drops) > fitting:
            raise PilotlabError(
                f"shard_drops = {study.shard_drops:,} makes too large a file for this "
                f"network. Give at most {fitting:,}."
            )
        return list(rows.values())

    def check_pilot_lengths(self) -> None:
        """The paper's conventions charge a longer pilot in full, and give it no more energy."""
        if len({network.pilot_length for *_, network in self._networks}) < 2:
            return
        has_rate = "rate" in self.study.metrics
        needed = {"coherence_block", "pilot_energy_grows"} if has_rate else {"pilot_energy_grows"}
        if unset := {key for _, keys, _ in self._networks for key in keys.unset & needed}:
            raise PilotlabError(
                "The study varies pilot_length, and what a longer pilot is worth depends on "
                f"conventions. State {' and '.join(sorted(unset))} under `network`. The field's "
                "usual ones are coherence_block: 200, for the factor 1 − Q/τ, and "
                "pilot_energy_grows: true. The paper's are none, for the factor K/Q, and false."
            )

    def acts_alone(self, key: str, keys: GivenNetwork) -> bool:
        """Whether a key has an effect before any study, named network or sweep overrides others."""
        try:
            return not idle_network_key(key, key, [(keys, self._network(keys)[0])])
        except PilotlabError:
            return False

    def _idle_network_keys(self) -> Iterator[tuple[tuple[str, ...], str | None]]:
        study, cases = self.study, [*chain(*self._cases_by_entry)]
        uses = [(keys, network) for _, keys, network in self._networks]
        for key in sorted(study.network.model_fields_set - {*map(setting_of, study.sweep)}):
            reason = idle_network_key(f"network.{key}", key, uses)
            if not (reason and study.networks and self.acts_alone(key, study.network)):
                yield ("network", key), reason
        for name, named in study.networks.items():
            its = [(keys, network) for at, keys, network in self._networks if at[NETWORK] == name]
            for key in named.stated:
                yield ("networks", name, key), idle_network_key(f"networks.{name}.{key}", key, its)
        for swept in study.sweep:
            place, key = f"The sweep of {swept}", setting_of(swept)
            reason = idle_network_key(place, key, uses) or idle_for_measures(place, key, cases)
            yield ("sweep", swept), reason

    def idle_keys(self) -> dict[tuple[str, ...], str]:
        """Return why a key can have no effect, by its place, once all rows are known."""
        found, entries = dict(self._idle_network_keys()), enumerate(self.study.compare, start=1)
        for (number, entry), cases in zip(entries, self._cases_by_entry, strict=True):
            for key, values in _stated_options(entry).items():
                place = f"compare[{number}].{key}"
                found["compare", place] = idle_option(place, key, values, cases)
        return {place: reason for place, reason in found.items() if reason}


def resolve_study(name: str, study: Study, notices: list[str], read_map: ReadMap) -> ResolvedStudy:
    resolver, (first, *others) = _Resolver(study, notices, read_map), study.points()
    resolved = ResolvedStudy(name, study, resolver.rows_at(first), resolver.map_notices)
    check_job_count(resolved.shards * (1 + len(others)))
    for point in others:
        resolved.rows.extend(resolver.rows_at(point))
    resolver.check_pilot_lengths()
    return replace(resolved, idle_keys=resolver.idle_keys())


def acts_alone(key: str, top_level: Study, read_map: ReadMap) -> bool:
    """Whether a key of the top level's network has an effect there."""
    return _Resolver(top_level, [], read_map).acts_alone(key, top_level.network)
