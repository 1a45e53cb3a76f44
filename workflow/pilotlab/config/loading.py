"""From layers of config to the studies to build, each checked as a whole."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from pilotlab.config.expansion import (
    ReadMap,
    ResolvedStudy,
    acts_alone,
    check_job_count,
    resolve_study,
)
from pilotlab.config.keys import setting_of
from pilotlab.config.layers import Layer, overlay, read_layer, tidy
from pilotlab.config.problems import validated
from pilotlab.config.study import THEORY, Study, check_study_name
from pilotlab.config.user_files import map_of
from pilotlab.model.errors import PilotlabError, refusal
from pilotlab.model.locations import CONFIG, ROOT
from pilotlab.model.values import as_list, find_name, plain_name

_SIZES = {"cells", "antennas", "pilot_length"}
_OF_A_RUN = {"run", "drops", "seed", "shard_drops", "design_effort", "figures", "figure_width"}


@dataclass
class Config:
    declared: dict[str, Study]  # whether they are run or not
    theory_seed: int | None  # None when the theory section is not wanted
    studies: list[ResolvedStudy] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    shipped: tuple[str, ...] = ()  # the names of the default config's studies
    is_default: bool = False  # whether it simulates just what pilotlab ships

    @property
    def map_notices(self) -> list[str]:
        """How each map was read. These stay out of the report, so that resaving reruns nothing."""
        return list(dict.fromkeys(line for study in self.studies for line in study.map_notices))


def _listed(run: object) -> list[str]:
    items = [] if run in (None, []) else as_list(run)
    return [word for item in items for word in str(item).split(",")]


def _sets_sizes(overrides: Layer) -> bool:
    return "users" in overrides or bool(_SIZES & set(overrides.get("network", ())))


def _sets(layer: Layer, place: tuple[str, ...]) -> bool:
    """Whether a layer, or a study in it, has the key at this place. Only `network` is merged."""
    section, key = place[:2]
    return key in (layer.get(section) or {}) if section == "network" else section in layer


def _refuse_idle_keys(config: Config, merged: Layer, latest: Layer, read_map: ReadMap) -> None:
    """Refuse a key of the `latest` layers that can have no effect.

    A study may inherit a key that it has no use for, so a key of the top level is refused only if
    nothing at all has a use for it.
    """
    written = {plain_name(name): keys or {} for name, keys in _studies_of(latest).items()}
    ran = {study.name for study in config.studies}
    may_serve_others = bool(config.declared.keys() - ran - {*config.shipped})
    for study in config.studies:
        for place, reason in study.idle_keys.items():
            if _sets(written.get(plain_name(study.name), {}), place):
                raise PilotlabError(f"In the study {study.name}: {reason}")
            heirs = [
                s for s in config.studies if not _sets(_studies_of(merged).get(s.name, {}), place)
            ]
            if may_serve_others or study not in heirs or not _sets(latest, place):
                continue
            if all(place in heir.idle_keys for heir in heirs) and not (
                place[0] == "network" and acts_alone(place[1], _top_level(merged), read_map)
            ):
                raise PilotlabError(reason)


def _defaults_of(merged: Layer) -> Layer:
    return {key: value for key, value in merged.items() if key not in ("studies", "run")}


def _top_level(merged: Layer) -> Study:
    return validated(Study, _defaults_of(merged))


def resolve(merged: Layer, read_map: ReadMap) -> Config:
    """Validate every study, and expand those in `run`."""
    defaults, seed = _defaults_of(merged), _top_level(merged).seed
    overrides = merged.get("studies") or {"paper": {}}
    if not isinstance(overrides, dict) or not all(isinstance(o, dict) for o in overrides.values()):
        raise PilotlabError("studies must map each name to its keys, as in {mine: {drops: 200}}.")
    if bad_names := [reason for name in overrides if (reason := check_study_name(name))]:
        raise refusal(bad_names)
    settings = {
        name: validated(Study, overlay([defaults, own]), f"studies.{name}.")
        for name, own in overrides.items()
    }
    if not (listed := _listed(merged.get("run", list(settings)))):
        raise PilotlabError(f"run is empty. Choose from {', '.join(settings)}.")
    wanted = list(dict.fromkeys(find_name("run", name, [*settings, THEORY]) for name in listed))

    config = Config(settings, seed if THEORY in wanted else None)
    # A study that is not run is held to the sizes that it sets, not to those it inherits.
    idle = [name for name in settings if name not in wanted and _sets_sizes(overrides[name])]
    for name in [name for name in wanted if name != THEORY] + idle:
        try:
            study = resolve_study(name, settings[name], config.notices, read_map)
        except PilotlabError as error:
            raise PilotlabError(f"In the study {name}: {error}") from None
        if name in wanted and study.rows:
            config.studies.append(study)
        elif name in wanted:
            config.notices.append(
                f"The study {name} is left out: only_users has none of its users."
            )
    if not config.studies and config.theory_seed is None:
        raise refusal(["There is nothing to run.", *config.notices])
    check_job_count(sum(study.shards for study in config.studies))
    return config


def _studies_of(layer: Layer) -> Layer:
    studies = layer.get("studies")
    return studies if isinstance(studies, dict) else {}


def _merge(layers: list[Layer]) -> tuple[Layer, list[str]]:
    """A blank takes an earlier layer's study away, unless `run` asks for it then or later."""
    merged: Layer = {}
    notices = []
    for place, layer in enumerate(layers):
        earlier = {plain_name(name): name for name in _studies_of(merged)}
        asked = {plain_name(name) for later in layers[place:] for name in _listed(later.get("run"))}
        studies = _studies_of(layer)
        blank = [name for name, keys in studies.items() if keys is None]
        filled: Layer = {"studies": studies | {name: {} for name in blank}} if blank else {}
        merged = overlay([merged, layer | filled])
        for name in blank:
            key = plain_name(name)
            if key in earlier and key not in asked:
                merged["studies"].pop(earlier[key])
                if "run" in merged:
                    merged["run"] = [n for n in _listed(merged["run"]) if plain_name(n) != key]
                notices.append(f"studies.{name} is blank, so the study {name} is left out.")
            elif key in earlier:
                notices.append(f"studies.{name} is blank, but `run` names it, so it is built.")
            else:
                notices.append(f"studies.{name} is blank, so it has the top level's settings.")
    return merged, notices


def _unreached(arguments: Layer, merged: Layer, config: Config) -> list[str]:
    """Say where a study's own key wins over one on the command line."""
    found = []
    for name in (study.name for study in config.studies):
        own, restated = _studies_of(merged).get(name, {}), _studies_of(arguments).get(name) or {}
        keys = [key for key in arguments if key in own and key not in (*restated, "network")]
        networks = (layer.get("network") or {} for layer in (arguments, own))
        settings = set.intersection(*({*map(setting_of, network)} for network in networks))
        found += [
            f"The study {name} sets its own {key}, which wins over --config. Change it there."
            for key in [*keys, *sorted(settings)]
        ]
    return found


def _with_own_run(layers: list[Layer], shipped: Layer) -> list[Layer]:
    """Let a layer that brings its own studies or curves, and no `run`, run only the user's."""
    theirs, completed = {*map(plain_name, _studies_of(shipped)), THEORY}, []
    run: list[str] | None = None  # as the user's layers have it so far
    for layer in layers:
        named = _studies_of(layer)
        if "run" in layer:
            run = _listed(layer["run"])
        elif not theirs.issuperset(map(plain_name, named)):
            earlier = [name for name in run or () if plain_name(name) not in theirs]
            kept = (
                n for n, keys in named.items() if keys is not None or plain_name(n) not in theirs
            )
            layer = layer | {"run": (run := [*earlier, *kept])}
        elif run is None and "compare" in layer and "paper" in theirs:
            layer = layer | {"run": (run := ["paper"])}  # which is the top level as it stands
        completed.append(layer)
    return completed


def _resolve_layers(layers: list[Layer], arguments: Layer | None = None) -> Config:
    shipped, typed = read_layer(ROOT / CONFIG), arguments or {}
    read_map = cache(map_of)  # studies often share a map
    merged, notices = _merge([shipped, *_with_own_run([*layers, typed], shipped)])
    config = resolve(merged, read_map)
    config.shipped = tuple(_studies_of(shipped))
    config.is_default = all(layer.keys() <= _OF_A_RUN for layer in [*layers, typed])
    # In a clone, people edit the shipped config itself.
    last_file = [shipped] if config.is_default else layers[-1:]
    _refuse_idle_keys(config, merged, overlay([*last_file, typed]), read_map)
    notices += _unreached(typed, merged, config)
    config.notices = list(dict.fromkeys([*config.notices, *notices]))
    return config


def load(files: Iterable[Path] = (), arguments: Mapping[str, Any] | None = None) -> Config:
    """The shipped config, under the working folder's, `--configfile` and `--config`."""
    is_own = CONFIG.exists() and not CONFIG.samefile(ROOT / CONFIG)
    layers = map(read_layer, [CONFIG] * is_own + list(files))
    return _resolve_layers([*layers], tidy(dict(arguments or {})))


def load_for_module(given: Mapping[str, Any], is_shared: bool) -> Config:
    """The shipped config, under a Snakemake module's `config:` alone.

    If that `is_shared` with the workflow that uses the module, keys that are not ours are its own.
    """
    ours = {*Study.model_fields, "studies", "run"}
    foreign = [key for key in given if is_shared and plain_name(key) not in ours]
    config = _resolve_layers([tidy({k: v for k, v in given.items() if k not in foreign})])
    if foreign:
        config.notices.append(f"Left to the other workflow: the keys {', '.join(foreign)}.")
    return config
