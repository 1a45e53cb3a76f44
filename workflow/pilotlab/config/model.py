"""The schema of a study: the one source of keys, defaults and limits."""

import re
from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from pilotlab.config import values
from pilotlab.config.network import DECIBEL_KEYS, MAX_PILOT_LENGTH, Network, setting_of
from pilotlab.config.problems import explain, unknown_key
from pilotlab.config.values import LIST, RANGES, TEXT, Model, number, one_of, optional, whole
from pilotlab.engine.fading import SAMPLERS
from pilotlab.engine.gains import GAIN_ESTIMATORS

FIGURES = (
    "layout", "cdf", "cdf_by_users", "mean", "tradeoff", "beta",
    "gram", "rank", "power", "sweep", "sweep_map",
)  # fmt: skip
MAX_SWEEP_POINTS = 1000
NETWORK_KEYS = (*Network.model_fields, *DECIBEL_KEYS)

_DISTINCT = AfterValidator(values.distinct)
_ASCENDING = AfterValidator(values.ascending)

Text = Annotated[str, TEXT]
Seed = Annotated[int, whole(0, 2**63 - 1)]
Count = Annotated[int, whole(1, MAX_PILOT_LENGTH)]
Counts = Annotated[tuple[Count, ...], RANGES, _ASCENDING]
Beta = Annotated[float, number(0, 1)]
Effort = Annotated[float, number(0.01, 1000)]
Gains = Annotated[str, one_of(GAIN_ESTIMATORS)]
GroupRule = Annotated[str, one_of(("strongest", "independent"))]
KnownCodes = Annotated[str, one_of(("in_use", "all"))]
Sampler = Annotated[str, one_of(SAMPLERS)]
OptionalText = Annotated[str | None, optional(TEXT)]
Point = dict[str, Any]  # one value for each swept key


class Entry(Model):
    """A line of `compare`: one scheme with every combination of its codebooks and options."""

    scheme: Text
    codebooks: Annotated[tuple[Text, ...], LIST, _DISTINCT]
    beta: Annotated[tuple[Beta, ...], LIST, _ASCENDING] = (0.0,)
    gains: Annotated[tuple[Gains, ...], LIST, _DISTINCT] = ("nnls",)
    group_a: Annotated[tuple[GroupRule, ...], LIST, _DISTINCT] = ("strongest",)
    known_codes: Annotated[tuple[KnownCodes, ...], LIST, _DISTINCT] = ("in_use",)
    only_users: Counts | None = None
    label: OptionalText = None


class _File(Model):
    path: Annotated[str, BeforeValidator(values.to_path)]

    @model_validator(mode="before")
    @classmethod
    def _from_path_alone(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping) else {"path": data}


class CodebookFile(_File):
    axes: OptionalText = None
    variable: OptionalText = None

    @field_validator("axes", mode="before")
    @classmethod
    def _from_list(cls, axes: Any) -> Any:
        return ",".join(map(str, axes)) if isinstance(axes, list) else axes


class SchemeFile(_File):
    function: OptionalText = None


class Study(Model):
    """config/README.md explains each key."""

    title: OptionalText = None
    description: OptionalText = None
    seed: Seed = 1
    drops: Annotated[int, whole(2, 100_000_000)] = 5000
    shard_drops: Annotated[int, whole(1, 1_000_000)] = 5000
    users: Counts
    network: Network = Field(default_factory=Network)
    compare: Annotated[tuple[Entry, ...], LIST]
    sweep: dict[str, Annotated[tuple[Any, ...], LIST]] = Field(default_factory=dict)
    sampler: Sampler = "shortcut"
    design_effort: Effort = 1.0
    codebook_files: dict[Text, CodebookFile] = Field(default_factory=dict)
    scheme_files: dict[Text, SchemeFile] = Field(default_factory=dict)
    figures: Annotated[tuple[Annotated[str, one_of(FIGURES)], ...], LIST, _ASCENDING] | None = None

    @field_validator("sweep")
    @classmethod
    def _sweeps_the_network(cls, sweep: dict[str, tuple[Any, ...]]) -> dict[str, tuple[Any, ...]]:
        if len({setting_of(key) for key in sweep}) != len(sweep) or len(sweep) > 2:
            raise ValueError(f"has {', '.join(sweep)}. Sweep one or two different settings.")
        cleaned, points = {}, 1
        for key in sorted(sweep):
            if key not in NETWORK_KEYS:
                raise ValueError(f"takes network settings only: {unknown_key(key, NETWORK_KEYS)}")
            if (points := points * len(sweep[key])) > MAX_SWEEP_POINTS:
                raise ValueError(f"has {points:,} points. The limit is {MAX_SWEEP_POINTS:,}.")
            try:
                networks = [Network.model_validate({key: value}) for value in sweep[key]]
            except ValidationError as error:
                raise ValueError(f"has a bad value: {explain(error, Network)[0]}") from None
            cleaned[key] = values.ascending(
                map(values.to_number, sweep[key])
                if key in DECIBEL_KEYS
                else (getattr(network, key) for network in networks)
            )
        return cleaned

    def points(self) -> list[Point]:
        """Every combination of swept values; one empty point without a sweep."""
        return [dict(zip(self.sweep, row, strict=True)) for row in product(*self.sweep.values())]

    def network_at(self, point: Point) -> Network:
        swept = {setting_of(key) for key in point}
        return Network.model_validate(self.network.model_dump(exclude=swept) | point).canonical()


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
