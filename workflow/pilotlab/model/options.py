"""An option is declared once, beside the code that reads it.

Its check, its place in file names and labels, its column in the summary and its argument of
`simulate` all follow from that declaration.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Generic, Self, TypeVar, overload

from pilotlab.model.knowledge import Knowledge
from pilotlab.model.values import one_of

Value = TypeVar("Value")
Function = TypeVar("Function", covariant=True)
Implementation = TypeVar("Implementation", bound="Part[Any]")


@dataclass(frozen=True, eq=False)
class Option(Generic[Value]):
    """A key of the config. As an attribute of an `Options` class, it reads its own value."""

    name: str
    default: Value
    parse: Callable[[object], Value]
    _: KW_ONLY
    title: str = ""  # on a figure's axis, where the name will not do
    unit: str = ""  # after a value in a label
    # The first release stored its keys even at their defaults. A later key is stored only when it
    # is set, so that adding one changes no stored settings.
    stored_at_default: bool = False
    knows: Knowledge | None = None  # to use any value but the default; for a curve's options

    def knowledge(self, value: Value) -> Knowledge | None:
        """What a cell must know to use this value."""
        return Knowledge.NOTHING if value == self.default else self.knows

    def declares_knowledge(self) -> bool:
        return self.knows is not None

    def words(self, value: Value) -> str:
        """The value in a curve's label."""
        shown = re.sub("^-", "−", spelled(value))
        return f"{self.title or self.name.replace('_', ' ')} = {shown}{self.unit}"

    def needs(self, value: Value) -> Iterable["Option[Any]"]:
        """The further options that matter if this value is chosen."""
        return ()

    def displaces(self, value: Value) -> Iterable[str]:
        """The names of the options that no longer matter if this value is chosen."""
        return ()

    def may_need(self) -> Iterable["Option[Any]"]:
        return ()

    @overload
    def __get__(self, options: None, owner: type) -> Self: ...
    @overload
    def __get__(self, options: "Options", owner: type) -> Value: ...
    def __get__(self, options: "Options | None", owner: type) -> "Value | Self":
        return self if options is None else options[self]


@dataclass(frozen=True)
class Part(Generic[Function]):
    """One implementation of a step, such as a scheme. Its name is its key in the step's table."""

    run: Function
    title: str
    options: tuple[Option[Any], ...] = ()  # those that it reads
    displaces: tuple[str, ...] = field(default=(), kw_only=True)  # options that it makes moot
    knows: Knowledge | None = field(default=None, kw_only=True)  # for a part of a curve
    # It gives the same result on the shortcut as on all antennas. See docs/reference/model.md.
    allows_shortcut: bool = field(default=False, kw_only=True)


@dataclass(frozen=True, eq=False)
class Choice(Option[str], Generic[Implementation]):
    """An option that picks an implementation from a table. Some may also name a user's own."""

    table: Mapping[str, Implementation] = field(kw_only=True)

    def chosen(self, options: "Options") -> Implementation:
        return self.table[options[self]]

    def words(self, value: str) -> str:
        """A stored result may name a part that the table no longer has."""
        return self.table[value].title if value in self.table else super().words(value)

    def knowledge(self, value: str) -> Knowledge | None:
        return self.table[value].knows if value in self.table else None

    def declares_knowledge(self) -> bool:
        return all(part.knows is not None for part in self.table.values())

    def needs(self, value: str) -> Iterable[Option[Any]]:
        return self.table[value].options if value in self.table else ()

    def displaces(self, value: str) -> Iterable[str]:
        return self.table[value].displaces if value in self.table else ()

    def may_need(self) -> Iterable[Option[Any]]:
        return [option for part in self.table.values() for option in part.options]


def choice(
    name: str, table: Mapping[str, Implementation], *, stored_at_default: bool = False
) -> Choice[Implementation]:
    """The table's first entry is the default."""
    default = next(iter(table))
    return Choice(name, default, one_of(table), table=table, stored_at_default=stored_at_default)


class Options:
    """Checked values, just as a result stores them. An option that is absent has its default."""

    def __init__(self, **values: Any) -> None:
        # JSON hands a tuple back as a list.
        self._values: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in values.items()
        }

    def __getitem__(self, option: Option[Value]) -> Value:
        value: Value = self._values.get(option.name, option.default)
        return value

    @property
    def stored(self) -> dict[str, Any]:
        return dict(self._values)

    def but(self, **changes: Any) -> Self:
        return type(self)(**self._values | changes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Options) and self._values == other._values

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self._values.items())
        return f"{type(self).__name__}({listed})"


def declared(roots: Iterable[Option[Any]]) -> dict[str, Option[Any]]:
    """These options and those of every implementation that they can choose, by name."""
    found: dict[str, Option[Any]] = {}
    for root in roots:
        for name, option in ({root.name: root} | declared(root.may_need())).items():
            if found.setdefault(name, option) is not option:
                raise TypeError(f"The option {name} is declared twice.")
    return found


def in_play(roots: Iterable[Option[Any]], options: Options) -> Iterator[Option[Any]]:
    """The options that matter: the roots, and those that their chosen values need."""
    listed = list(roots)
    moot = {name for root in listed for name in root.displaces(options[root])}
    for root in listed:
        if root.name not in moot:
            yield root
            yield from in_play(root.needs(options[root]), options)


def to_store(read: Iterable[Option[Any]], options: Options) -> dict[str, Any]:
    """The values that a result stores. Others are left out, so changing them reruns nothing."""
    return {
        option.name: options[option]
        for option in read
        if option.stored_at_default or options[option] != option.default
    }


def spelled(value: object) -> str:
    """As the config would spell it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelled, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
