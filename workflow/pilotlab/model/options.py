"""Options and parts. An option is declared once, beside the code that reads it.

Its check, its place in file names and labels, its column in the summary and its argument of
`simulate` all follow from that declaration.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast, overload

from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.values import one_of

if TYPE_CHECKING:
    from pilotlab.model.case import Case
Value = TypeVar("Value")
Function = TypeVar("Function", covariant=True)
Implementation = TypeVar("Implementation", bound="Part[Any]")


@dataclass(frozen=True, eq=False)
class Part(Generic[Function]):
    """One implementation of a step, such as a scheme. It may be built in, or the user's."""

    run: Function
    title: str = ""
    options: tuple["Option[Any]", ...] = ()  # those that it reads
    _: KW_ONLY
    displaces: tuple[str, ...] = ()  # the names of options that it makes moot
    knows: Knowledge = Knowledge.NOTHING  # it is handed no more of the truth than this
    requires: tuple[Need, ...] = ()
    rules_out: Mapping[Need, str] = field(default_factory=dict)  # each with its reason and remedy
    # Why it cannot go with a case's settings, if that is so for a reason of its own.
    conflict: Callable[["Case"], str | None] = lambda case: None
    cost: Callable[[Sizes], Cost] = lambda sizes: Cost()
    # It gives the same result on the shortcut as on all antennas. See docs/reference/model.md.
    allows_shortcut: bool = False


NO_PART = Part(None)


@dataclass(frozen=True, eq=False)
class Option(Generic[Value]):
    """A key of the config. As an attribute of an `Options` class, it reads its own value."""

    name: str
    default: Value
    parse: Callable[[object], Value]
    _: KW_ONLY
    title: str = ""  # on a figure's axis, where the name will not do
    unit: str = ""  # after a value in a label
    when_set: Part[Any] = NO_PART  # what any value but the default declares
    when_unset: Part[Any] = NO_PART
    # A key that is read may still have no effect without a partner. `takes` says what it takes.
    acts: Callable[[Any], object] = lambda settings: True
    takes: str = "another kind of study"

    def chosen(self, options: "Options") -> Part[Any]:
        return self.when_unset if options[self] == self.default else self.when_set

    @property
    def parts(self) -> Iterable[Part[Any]]:
        """All that it can choose."""
        return self.when_set, self.when_unset

    def words(self, value: Value) -> str:
        """Return the value as a curve's label has it."""
        shown = re.sub("^-", "−", spelled(value))
        return f"{self.title or self.name.replace('_', ' ')} = {shown}{self.unit}"

    @overload
    def __get__(self, options: None, owner: type) -> Self: ...
    @overload
    def __get__(self, options: "Options", owner: type) -> Value: ...
    def __get__(self, options: "Options | None", owner: type) -> "Value | Self":
        return self if options is None else options[self]


@dataclass(frozen=True, eq=False)
class Choice(Option[str], Generic[Implementation]):
    """An option that names a part in a table. A user's function is a part in place of the name."""

    table: Mapping[str, Implementation] = field(kw_only=True)

    def chosen(self, options: "Options") -> Implementation:
        """A stored result may name a part that this table lacks, and which so declares nothing."""
        value: Any = options[self]
        return cast(
            Implementation, value if isinstance(value, Part) else self.table.get(value, NO_PART)
        )

    @property
    def parts(self) -> Iterable[Part[Any]]:
        return self.table.values()

    def words(self, value: str) -> str:
        return self.table[value].title if value in self.table else super().words(value)


def choice(name: str, table: Mapping[str, Implementation], **traits: Any) -> Choice[Implementation]:
    """Declare a choice whose default is the table's first entry."""
    return Choice(name, next(iter(table)), one_of(table), table=table, **traits)


class Options:
    """Checked values by name. An option that is absent has its default."""

    def __init__(self, **values: Any) -> None:
        # JSON hands a tuple back as a list.
        self.stored: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in values.items()
        }

    def __getitem__(self, option: Option[Value]) -> Value:
        return self.stored.get(option.name, option.default)

    def but(self, **changes: Any) -> Self:
        return type(self)(**self.stored | changes)

    def only(self, kept: Iterable[Option[Any]]) -> Self:
        """Return the values of these options, with the defaults of those that are absent."""
        return type(self)(**{option.name: self[option] for option in kept})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Options) and self.stored == other.stored

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.stored.items()))

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"{type(self).__name__}(**{self.stored})"


@dataclass(frozen=True)
class Step:
    """A part with the values of its options. Equal steps make the same of the same inputs."""

    part: Part[Any]
    options: Options

    @classmethod
    def of(cls, part: Part[Any], settings: Options, *further: Option[Any]) -> Self:
        """Keep what the part declares that it reads, so that nothing else can change its result."""
        read = in_play([*part.options, *further], settings)
        return cls(part, settings.only(option for option in read if option.name in settings.stored))

    def __call__(self, *inputs: Any) -> Any:
        return self.part.run(*inputs, self.options)


def declared(roots: Iterable[Option[Any]]) -> dict[str, Option[Any]]:
    """Return these options and those of every part that they can choose, by name."""
    found: dict[str, Option[Any]] = {}
    for root in roots:
        found |= {root.name: root} | declared(o for part in root.parts for o in part.options)
    return found


def in_play(roots: Iterable[Option[Any]], settings: Options) -> list[Option[Any]]:
    """Return the options that are read: the roots, and those of the parts that they choose.

    An option that can displace another with options of its own must come before that one.
    """
    found, moot, waiting = dict[str, Option[Any]](), set[str](), [*roots]
    while waiting:
        option = waiting.pop(0)
        if option.name not in found and option.name not in moot:
            found[option.name], part = option, option.chosen(settings)
            moot.update(part.displaces)
            waiting[:0] = part.options
    return [option for name, option in found.items() if name not in moot]


def spelled(value: object) -> str:
    """As the config would spell it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelled, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
