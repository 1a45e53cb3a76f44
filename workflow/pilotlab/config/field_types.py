"""Pydantic field types, made from the parsers and options that other packages declare."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    field_validator,
    model_validator,
)

from pilotlab.model import values
from pilotlab.model.network import MAX_PILOT_LENGTH
from pilotlab.model.options import Option


class Model(BaseModel):
    """Settings that cannot change and know all their keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def by(parse: Callable[[object], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value))


def metric_names(value: object) -> list[str]:
    return [values.to_text(part) for item in values.as_list(value) for part in str(item).split(",")]


LIST = by(values.as_list)
DISTINCT = AfterValidator(values.distinct)
ASCENDING = AfterValidator(values.ascending)

Text = Annotated[str, by(values.to_text)]
OptionalText = Annotated[str | None, by(lambda v: None if v is None else values.to_text(v))]
Seed = Annotated[int, by(values.whole(0, 2**63 - 1))]
Count = Annotated[int, by(values.whole(1, MAX_PILOT_LENGTH))]
Users = Annotated[int, by(values.whole(1, 9999))]
Counts = Annotated[tuple[Users, ...], by(values.expand_ranges), ASCENDING]
Realisations = Annotated[int | None, by(values.optional(values.whole(1, 100_000)))]
Effort = Annotated[float, by(values.number(0.01, 1000))]


class Arrays(Model):
    """Which array of a file to read, and how."""

    axes: OptionalText = None
    variable: OptionalText = None

    @field_validator("axes", "variable", mode="before")
    @classmethod
    def _from_list(cls, names: Any) -> Any:
        return ",".join(map(str, names)) if isinstance(names, list | tuple) else names


class Held:
    """An object that a call gives where a config would name a file."""

    def __init__(self, value: Any, name: str = "") -> None:
        self.value, self.name = value, name


def or_held(parse: Callable[[object], Any]) -> BeforeValidator:
    return by(lambda value: value if isinstance(value, Held) else parse(value))


class File(Model):
    path: Annotated[Any, or_held(values.to_path)]

    @model_validator(mode="before")
    @classmethod
    def _from_path_alone(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping | cls) else {"path": data}


def fields(options: Mapping[str, Option[Any]]) -> dict[str, Any]:
    """A field for each option, as `create_model` takes them."""
    return {name: (Annotated[Any, by(o.parse)], o.default) for name, o in options.items()}


def list_fields(options: Mapping[str, Option[Any]]) -> dict[str, Any]:
    """The same, taking several values. Numbers are sorted, and names keep their order."""
    listed = {}
    for name, (item, default) in fields(options).items():
        order = ASCENDING if isinstance(default, float) else DISTINCT
        listed[name] = (Annotated[tuple[item, ...], LIST, order], (default,))  # type: ignore[valid-type]
    return listed
