"""The schema of a study. The options of the steps are declared where they are read."""

import math
import re
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from pilotlab.codebooks.axis_orders import PARTS
from pilotlab.config.field_types import (
    ASCENDING,
    DISTINCT,
    LIST,
    Arrays,
    Counts,
    Effort,
    File,
    Model,
    OptionalText,
    Realisations,
    Seed,
    Text,
    by,
    list_fields,
    metric_names,
)
from pilotlab.config.keys import (
    DECIBEL_KEYS,
    NETWORK_KEYS,
    TYPED_CURVE_OPTIONS,
    not_overridden,
    setting_of,
)
from pilotlab.config.layers import parse_text, tidy
from pilotlab.config.network_keys import GivenNetwork, NamedNetwork
from pilotlab.config.presets import PRESETS, preset_network
from pilotlab.config.problems import explain, unknown_key
from pilotlab.model import values
from pilotlab.model.case import USUAL_METRICS
from pilotlab.model.grid import PILOT_SYMBOLS
from pilotlab.model.network import NETWORK
from pilotlab.model.options import spelled
from pilotlab.model.training import TRAINED_ON
from pilotlab.model.values import one_of, whole
from pilotlab.results.shards import TAKEN_NAMES
from pilotlab.simulation.catalogue import SAMPLER
from pilotlab.simulation.measures.metrics import METRICS
from pilotlab.simulation.own.function import Kind

MAX_SWEEP_POINTS = 1000


Point = dict[str, Any]  # one value for each swept key


def _overrides(value: object) -> dict[str, Any]:
    """Read those of `trained_on`. The config that a report offers has them as text."""
    given = (
        {}
        if values.is_blank(value)
        else tidy(parse_text(value) if isinstance(value, str) else value)
    )
    if not isinstance(given, dict):
        raise ValueError("will not do. Give keys of the network, as in {scenario: umi}.")
    return given


class _EntryKeys(Model):
    """A line of `compare`: one scheme with every combination of its codebooks and options."""

    scheme: OptionalText = None
    codebooks: Annotated[tuple[Text, ...], LIST, DISTINCT]
    only_users: Counts | None = None
    only_networks: Annotated[tuple[Text, ...], LIST] | None = None
    label: OptionalText = None
    trained_on: Annotated[tuple[Annotated[dict[str, Any], by(_overrides)], ...], LIST] = ({},)


if TYPE_CHECKING:
    Entry = _EntryKeys
else:
    _plain = {key: option for key, option in TYPED_CURVE_OPTIONS.items() if key != TRAINED_ON.name}
    Entry = create_model("Entry", __base__=_EntryKeys, **list_fields(_plain))


class CodebookHints(Arrays):
    parts: Annotated[str | None, by(lambda v: None if v is None else one_of(PARTS)(v))] = None


def _paths(value: object) -> list[Any]:
    return [] if value in ([], ()) else values.as_list(value)


class FunctionFile(File):
    function: OptionalText = None
    data: Annotated[
        list[Annotated[str, by(values.to_path)]] | None, by(values.optional(_paths))
    ] = None


class CodebookFile(FunctionFile, CodebookHints):
    """A file of numbers, or a Python file with a function."""


class Study(Model):
    """config/README.md explains each key."""

    title: OptionalText = None
    description: OptionalText = None
    claims: Annotated[bool | None, by(values.optional(values.to_truth))] = None
    seed: Seed = 1
    drops: Annotated[int, by(whole(2, 100_000_000))] = 5000
    shard_drops: Annotated[int, by(whole(1, 1_000_000))] = 5000
    realisations: Realisations = None
    metric_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    metrics: Annotated[tuple[str, ...], by(metric_names)] = USUAL_METRICS
    preset: Annotated[str, by(one_of(PRESETS))] = "paper"
    users: Counts
    network: GivenNetwork = Field(default_factory=GivenNetwork)
    networks: dict[Text, NamedNetwork] = Field(default_factory=dict)
    compare: Annotated[tuple[Entry, ...], LIST]
    sweep: dict[str, Annotated[tuple[Any, ...], LIST]] = Field(default_factory=dict)
    sampler: Annotated[str, by(SAMPLER.parse)] = SAMPLER.default
    design_effort: Effort = 1.0
    codebook_files: dict[Text, CodebookFile] = Field(default_factory=dict)
    scheme_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    assignment_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    estimator_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    fading_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    detector_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    cluster_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    power_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    layout_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    weight_files: dict[Text, FunctionFile] = Field(default_factory=dict)
    rate_unit: Annotated[str, by(values.to_rate_unit)] = "bit/s/Hz"
    figure_width: Annotated[float | None, by(values.optional(values.to_inches))] = None
    # The pipeline checks these names, since this package may not import the figures.
    figures: (
        Annotated[tuple[Annotated[str, by(values.plain_name)], ...], LIST, ASCENDING] | None
    ) = None

    @field_validator("metric_files")
    @classmethod
    def _can_name_variables(cls, files: dict[str, FunctionFile]) -> dict[str, FunctionFile]:
        for name in files:
            if not re.fullmatch(r"[A-Za-z]\w{0,60}", name, re.ASCII) or name.lower() in TAKEN_NAMES:
                raise ValueError(
                    f"has the name {name}, which a variable of the results cannot have. Give "
                    "letters, digits and _, and no name that the results have already."
                )
        return files

    @field_validator("metrics")
    @classmethod
    def _in_one_order(cls, names: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        """So that another order reruns nothing."""
        known = {
            values.plain_name(n): n for n in (*METRICS, *sorted(info.data.get("metric_files", ())))
        }
        given = {*map(one_of(known), names)}
        return tuple(name for key, name in known.items() if key in given)

    @field_validator("sweep")
    @classmethod
    def _sweeps_the_network(cls, sweep: dict[str, tuple[Any, ...]]) -> dict[str, tuple[Any, ...]]:
        if len({setting_of(key) for key in sweep}) != len(sweep) or len(sweep) > 2:
            raise ValueError(f"has {', '.join(sweep)}. Sweep one or two different settings.")
        cleaned = {}
        for key in sorted(sweep):
            if key not in NETWORK_KEYS:
                raise ValueError(f"takes network settings only: {unknown_key(key, NETWORK_KEYS)}")
            if key == "gain_map":
                raise ValueError("cannot take gain_map. Give each map a name under `networks`.")
            try:
                networks = [GivenNetwork.model_validate({key: value}) for value in sweep[key]]
            except ValidationError as error:
                raise ValueError(f"has a bad value: {explain(error, GivenNetwork)[0]}") from None
            if key not in DECIBEL_KEYS and any(getattr(n, key) is None for n in networks):
                raise ValueError(f"has a blank among the values of {key}. Give numbers.")
            if key == PILOT_SYMBOLS.name:  # whose lists are named by their text, the shortest first
                lists = sorted(
                    {getattr(n, key) for n in networks}, key=lambda each: (len(each), each)
                )
                cleaned[key] = tuple(map(spelled, lists))
                continue
            if any(isinstance(getattr(n, key, None), tuple) for n in networks):
                raise ValueError(
                    f"has a list among the values of {key}. Sweep one angle for all stations, or "
                    "give each list a name under `networks`."
                )
            given = [
                values.to_number(value) if key in DECIBEL_KEYS else getattr(network, key)
                for value, network in zip(sweep[key], networks, strict=True)
            ]
            words = values.ascending(value for value in given if isinstance(value, str))
            numbers = values.ascending(value for value in given if value not in words)
            cleaned[key] = (*map(spelled, numbers), *words) if words else numbers
        return cleaned

    @model_validator(mode="after")
    def _sweeps_at_most_two(self) -> Self:
        if len(self.swept) > 2:
            raise ValueError("Beside `networks`, `sweep` takes one setting only.")
        if (points := math.prod(map(len, self.swept.values()))) > MAX_SWEEP_POINTS:
            keys = "`networks` and `sweep` have" if self.networks else "`sweep` has"
            raise ValueError(f"{keys} {points:,} points. The limit is {MAX_SWEEP_POINTS:,}.")
        return self

    @model_validator(mode="after")
    def _sweep_leaves_named_networks_alone(self) -> Self:
        for (name, keys), swept in product(self.networks.items(), self.sweep):
            if setting_of(swept) in map(setting_of, keys.stated):
                raise ValueError(
                    f"networks.{name} sets {setting_of(swept)}, and the sweep of {swept} would "
                    "override that. Take it out of one of them."
                )
        return self

    @property
    def swept(self) -> dict[str, tuple[Any, ...]]:
        """The sweep, in which the named networks count as the values of one more key."""
        named = {NETWORK: (*self.networks,)} if self.networks else {}
        return dict(sorted((self.sweep | named).items()))

    def points(self) -> list[Point]:
        """Every combination of swept values; one empty point without a sweep."""
        return [dict(zip(self.swept, row, strict=True)) for row in product(*self.swept.values())]

    def keys_at(self, point: Point) -> GivenNetwork:
        """Return the keys of the sweep, over the named network's, `network`'s and the preset's."""
        keys = {key: value for key, value in point.items() if key != NETWORK}
        for layer in (*([self.networks[point[NETWORK]]] if NETWORK in point else []), self.network):
            keys |= not_overridden(layer.stated, keys)
        return GivenNetwork.model_validate(preset_network(self.preset, keys) | keys)

    def users_at(self, point: Point) -> tuple[int, ...]:
        return (NETWORK in point and self.networks[point[NETWORK]].users) or self.users

    def files_of(self, kind: Kind) -> Mapping[str, FunctionFile]:
        return getattr(self, kind.section)


THEORY = "theory"
_TAKEN = {THEORY, "logs", "benchmarks", "report.html", "claims.csv", "claims.json"}


def check_study_name(name: str) -> str | None:
    """Why the name cannot be a folder below results/, or None."""
    if not re.fullmatch(r"\w([\w.+-]{0,62}[\w+-])?", name):
        plain = re.sub(r"[^\w-]+", "_", name).strip("_-")[:64] or "my_study"
        return (
            f"The study name {name!r} is not a plain folder name. Use up to 64 letters, digits, "
            f"_ and -, such as {plain}; `title` takes any text."
        )
    if name.lower() in _TAKEN:
        return f"The study name {name!r} is taken by results/{name.lower()}. Choose another."
    return None
