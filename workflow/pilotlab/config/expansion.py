"""Expand a study into its cases: one for each curve, K and point of the sweep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain, product
from pathlib import Path
from typing import Any

from pilotlab.codebooks.arranging import Hints
from pilotlab.codebooks.families import FAMILIES
from pilotlab.config import curve_names, limits, workload
from pilotlab.config.case_building import (
    Codebook,
    Conditions,
    CustomCodebook,
    find_name,
    make_case,
    pilot_overlap,
)
from pilotlab.config.idle_keys import idle_for_measures, idle_network_key, idle_option
from pilotlab.config.keys import CURVE_OPTIONS, setting_of
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.config.options_read import NEEDS_SCHEME
from pilotlab.config.problems import refusal
from pilotlab.config.study import NETWORK, Entry, Point, Study
from pilotlab.config.user_files import ALL_KINDS, Files
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.model.values import as_list, plain_name
from pilotlab.readers.function_files import CustomFunction
from pilotlab.readers.maps.reading import name_of
from pilotlab.simulation.channels.fading import FADING
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.scenarios import SCENARIO
from pilotlab.simulation.measures.metrics import forms_beams
from pilotlab.simulation.notices import absurd_snr
from pilotlab.simulation.prepared import OPTION_OF_KIND, name_in


@dataclass(frozen=True)
class Row:
    """A case, with what its row of the summary and its jobs need to know."""

    case: Case
    label: str
    point: Point
    shards: list[range]
    overlap: int  # the pilot dimensions that are estimated together
    functions: dict[str, CustomFunction]  # the user's own, by kind
    codebook: Codebook
    gain_map: GainMap | None = None  # of a scenario, only its outline
    map_file: Path | None = None  # from which jobs load a user's map

    @property
    def takes_error_covariance(self) -> bool:
        return any("error_covariance" in function.asks for function in self.functions.values())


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
    return {key: getattr(entry, key) for key in CURVE_OPTIONS if key in entry.model_fields_set}


class _Resolver:
    """Looks up a study's names. The user's own win, so a new built-in changes nobody's study."""

    def __init__(self, study: Study, notices: list[str], files: Files) -> None:
        self.study, self.notices, self.files = study, notices, files
        self.map_notices: list[str] = []
        self._networks: list[tuple[Point, GivenNetwork, Network]] = []
        self._cases_by_entry: list[list[Case]] = [[] for _ in study.compare]
        self._own_function = cache(self._examine)
        self._own_codebook = cache(self._read)

    def _note_shadowing(self, kind: str, name: str, built_in: Mapping[str, Any]) -> None:
        if plain_name(name) in built_in:
            self.notices.append(
                f"{name} is your own {kind}, from {kind}_files, in place of the built-in one."
            )

    def _examine(self, kind: str, name: str) -> CustomFunction | None:
        """None for a built-in name."""
        if not (file := getattr(self.study, f"{kind}_files").get(name)):
            return None
        self._note_shadowing(kind, name, ALL_KINDS[kind].built_in)
        return self.files.function(kind, name, file)

    def _find(self, kind: str, key: str, name: str, *others: str) -> str:
        """Return a built-in or a user's name, as it is spelled where it is declared."""
        known = [*others, *ALL_KINDS[kind].built_in, *getattr(self.study, f"{kind}_files")]
        return find_name(key, name, known)

    def _own_fading(self, name: str) -> CustomFunction | None:
        return self._own_function("fading", self._find("fading", "network.fading", name))

    def _read(self, name: str, cells: int, pilot_length: int) -> CustomCodebook:
        self._note_shadowing("codebook", name, FAMILIES)
        file = self.study.codebook_files[name]
        if file.function or file.data:
            raise PilotlabError(f"codebook_files.{name}: `function` and `data` go with a .py file.")
        hints = Hints(cells, pilot_length, file.axes, file.variable, file.parts)
        arranged = self.files.codebook(Path(file.path), hints)
        self.notices += arranged.notices
        return CustomCodebook(name, arranged)

    def _codebook(self, name: str, network: Network) -> Codebook:
        if not (file := self.study.codebook_files.get(name)):
            return name
        if self.files.is_function(file):
            return self._own_function("codebook", name) or name
        return self._own_codebook(name, network.user_cells, network.pilot_length)

    def _case(self, scheme: str, book: str, given: Options, conditions: Conditions) -> Case:
        names = {"scheme": scheme, "fading": conditions.network[FADING]}
        for kind, option in OPTION_OF_KIND.items():
            names[kind] = self._find(kind, f"compare.{option.name}", given[option], option.default)
            given = given.but(**{option.name: names[kind]})
        own = {kind: f for kind, name in names.items() if (f := self._own_function(kind, name))}
        return make_case(scheme, self._codebook(book, conditions.network), given, conditions, own)

    def _labelled(
        self, entry: Entry, network: Network, gain_map: GainMap | None
    ) -> Iterator[tuple[Case, str]]:
        study = self.study
        scheme = self._find("scheme", "compare.scheme", entry.scheme or NO_SCHEME, NO_SCHEME)
        books = [self._find("codebook", "compare.codebooks", book) for book in entry.codebooks]
        counts = [k for k in study.users if entry.only_users is None or k in entry.only_users]
        choices = _stated_options(entry)
        cases: dict[Case, None] = {}
        for book, values, users in product(books, product(*choices.values()), counts):
            given = Options(**dict(zip(choices, values, strict=True)))
            conditions = Conditions(
                network,
                users,
                study.seed,
                study.sampler,
                study.design_effort,
                gain_map,
                study.realisations,
                study.metrics,
            )
            cases[self._case(scheme, book, given, conditions)] = None
            limits.check_job_count(len(cases))
        is_shared = entry.label and len({case.curve for case in cases}) > 1
        for case in cases:
            title = curve_names.title(case.curve)
            yield case, f"{entry.label} ({title})" if is_shared else entry.label or title

    def _network(self, keys: GivenNetwork) -> tuple[Network, GainMap | None, Path | None]:
        """Return the network, its map, and the file from which jobs load that map."""
        gain_map, prepared = None, None
        if file := keys.gain_map:
            gain_map, prepared = self.files.gain_map(
                tuple(as_list(file.path)), file.hints(keys.own_cells)
            )
            self.map_notices += [f"{name_of(file.path)}: {line}" for line in gain_map.notices]
        gain_map = keys.map_to_plan_with(gain_map, self.study.seed, max(self.study.users))
        fading = self._own_fading(dict(keys)[FADING.name])
        return keys.network(gain_map, fading), gain_map, prepared

    def _check_noise(self, case: Case, keys: GivenNetwork, gain_map: GainMap | None) -> None:
        """Refuse an absurd SNR that nobody has chosen. On a map, question a chosen one too."""
        if case.network[SCENARIO]:  # which has noises of its own
            return
        deployment = deploy(case.network, gain_map)
        if absurd := absurd_snr(case, deployment, keys.unset):
            raise PilotlabError(absurd)
        if gain_map and (absurd := absurd_snr(case, deployment)):
            self.notices.append(absurd)

    def rows_at(self, point: Point) -> list[Row]:
        study, keys = self.study, self.study.keys_at(point)
        network, gain_map, map_file = self._network(keys)
        most, sampler = max(study.users), limits.sampler_for(network, study.sampler)
        if found := limits.size_conflicts(network, most, sampler, gain_map):
            raise refusal(found)
        self._networks.append((point, keys, network))
        fitting = limits.MAX_SHARD_VALUES // (network.user_cells * most)
        if min(study.shard_drops, study.drops) > fitting:
            raise PilotlabError(
                f"shard_drops = {study.shard_drops:,} makes too large a file for this "
                f"network. Give at most {fitting:,}."
            )
        rows: dict[Case, Row] = {}
        is_fixed = "shard_drops" in study.model_fields_set
        for number, entry in enumerate(study.compare, start=1):
            if not entry.scheme and forms_beams(study.metrics):
                raise PilotlabError(f"compare[{number}].scheme is missing. {NEEDS_SCHEME}")
            for case, label in self._labelled(entry, network, gain_map):
                self._check_noise(case, keys, gain_map)
                self._cases_by_entry[number - 1].append(case)
                book = self._codebook(case.codebook.name, network)
                overlap = pilot_overlap(book, network)
                shards = workload.shards(case, overlap, study.drops, study.shard_drops, is_fixed)
                own = {k: f for k in case.own if (f := self._own_function(k, name_in(case, k)))}
                rows.setdefault(
                    case, Row(case, label, point, shards, overlap, own, book, gain_map, map_file)
                )
        return list(rows.values())

    def check_pilot_lengths(self) -> None:
        """The paper's conventions charge a longer pilot in full, and give it no more energy."""
        if len({network.pilot_length for *_, network in self._networks}) < 2:
            return
        has_rate = forms_beams(self.study.metrics)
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
            for key in sorted(named.model_fields_set):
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


def resolve_study(name: str, study: Study, notices: list[str], files: Files) -> ResolvedStudy:
    resolver, (first, *others) = _Resolver(study, notices, files), study.points()
    resolved = ResolvedStudy(name, study, resolver.rows_at(first), resolver.map_notices)
    limits.check_job_count(resolved.shards * (1 + len(others)))
    for point in others:
        resolved.rows.extend(resolver.rows_at(point))
    resolver.check_pilot_lengths()
    return replace(resolved, idle_keys=resolver.idle_keys())


def acts_alone(key: str, top_level: Study, files: Files) -> bool:
    """Whether a key of the top level's network has an effect there."""
    return _Resolver(top_level, [], files).acts_alone(key, top_level.network)
