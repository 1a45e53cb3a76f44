"""Pydantic's side of the parsers and options that the lower floors declare."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from pilotlab.model import values
from pilotlab.model.network import MAX_PILOT_LENGTH
from pilotlab.model.options import Option


class Model(BaseModel):
    """Settings that cannot change and know all their keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def by(parse: Callable[[object], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value))


LIST = by(values.as_list)
DISTINCT = AfterValidator(values.distinct)
ASCENDING = AfterValidator(values.ascending)

Text = Annotated[str, by(values.to_text)]
OptionalText = Annotated[str | None, by(values.optional(values.to_text))]
Seed = Annotated[int, by(values.whole(0, 2**63 - 1))]
Count = Annotated[int, by(values.whole(1, MAX_PILOT_LENGTH))]
Counts = Annotated[tuple[Count, ...], by(values.expand_ranges), ASCENDING]
Effort = Annotated[float, by(values.number(0.01, 1000))]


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
