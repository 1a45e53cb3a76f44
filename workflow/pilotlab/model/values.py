"""Parsers that accept ordinary spellings. A ValueError continues the sentence "key = value …"."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from pilotlab.model.errors import PilotlabError, suggest

Value = TypeVar("Value")

_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_RANGE = re.compile(r"(\d{1,4})\s*(?:-|–|\.\.\.?|…|:)\s*(\d{1,4})")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def plain_name(text: object) -> str:
    """A name as the tables spell it: " Mub-Phase" is mub_phase."""
    return re.sub(r"[-\s]+", "_", str(text).strip().lower())


def to_number(value: object) -> float:
    """A finite float from a number, its text, or an array that holds just one."""
    if hasattr(value, "item") and math.prod(getattr(value, "shape", ())) == 1:
        value = value.item()
    if isinstance(value, str) and _DECIMAL_COMMA.fullmatch(value.strip()):
        raise ValueError(
            f"has a comma. Write decimals with a point, as in {value.strip().replace(',', '.')}, "
            "and thousands with no separator."
        )
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError("is not a number. Give one number.")
    try:
        parsed = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        raise ValueError("is not a number. Give digits only, such as 5 or 1e-3.") from None
    if not math.isfinite(parsed):
        raise ValueError("is not finite. Give a finite number.")
    return parsed + 0.0  # −0.0 would spell a second fingerprint


def number(low: float, high: float, hint: str = "") -> Callable[[object], float]:
    """A number in [low, high]."""

    def parse(value: object) -> float:
        if not low <= (parsed := to_number(value)) <= high:
            raise ValueError(f"is out of range. Give a number from {low:g} to {high:g}.{hint}")
        return parsed

    return parse


def whole(low: int, high: int) -> Callable[[object], int]:
    """A whole number in [low, high]; 5e3 and "7.0" count."""

    def parse(value: object) -> int:
        parsed = to_number(value)
        # Large seeds do not survive a float.
        exact = isinstance(value, Integral) or str(value).strip().isdecimal()
        count = int(str(value)) if exact else int(parsed)
        if not parsed.is_integer() or not low <= count <= high:
            raise ValueError(f"will not do. Give a whole number from {low:,} to {high:,}.")
        return count

    return parse


def one_of(choices: Iterable[str]) -> Callable[[object], str]:
    """One of the names, in any letter case."""

    def parse(value: object) -> str:
        if plain_name(value) not in choices:
            raise ValueError(f"is not known. {suggest(value, choices)}")
        return plain_name(value)

    return parse


def to_truth(value: object) -> bool:
    if plain_name(value) not in _TRUTH:
        raise ValueError("is neither true nor false. Give one of them.")
    return _TRUTH[plain_name(value)]


def to_text(value: object) -> str:
    """One line of text; a name that YAML took for a number is text too."""
    if value is None or isinstance(value, Mapping | list | tuple):
        raise ValueError("is not text. Give a name, in quotes if it holds a colon or a bracket.")
    line = " ".join(str(value).split())
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in line):
        raise ValueError("holds a control character. Give printable text.")
    return line


def to_path(value: object) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if isinstance(value, str) and any(unicodedata.category(letter) == "Cs" for letter in value):
        raise ValueError("is not in UTF-8. Rename it, or work in that folder with a relative path.")
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError("is not a path. Give the name of a file.")
    return os.path.expanduser(value.strip())  # noqa: PTH111  (Path raises for an unknown ~name)


def as_list(value: object) -> list[Any]:
    """A scalar stands for a list of one."""
    items = list(value) if isinstance(value, list | tuple | range) else [value]
    if value is None or not items:
        raise ValueError("is empty. Give at least one value.")
    return items


def expand_ranges(value: object) -> list[Any]:
    """1-3 stands for 1, 2, 3."""
    counts: list[Any] = []
    for item in as_list(value):
        for part in item.split(",") if isinstance(item, str) else [item]:
            if not (ends := _RANGE.fullmatch(str(part).strip())):
                counts.append(part)
            elif int(ends[1]) > int(ends[2]):
                raise ValueError(f"runs backwards. Write {ends[2]}-{ends[1]}.")
            else:
                counts.extend(range(int(ends[1]), int(ends[2]) + 1))
    return counts


def distinct(items: Iterable[Any]) -> tuple[Any, ...]:
    """The items without repeats, in their order."""
    return tuple(dict.fromkeys(items))


def ascending(items: Iterable[Any]) -> tuple[Any, ...]:
    """The items without repeats, sorted."""
    return tuple(sorted(set(items)))


def is_blank(value: object) -> bool:
    """`--config` hands a null over as text."""
    return value is None or (isinstance(value, str) and value.lower() in ("", "~", "null", "none"))


def optional(parse: Callable[[object], Value]) -> Callable[[object], Value | None]:
    """The same parser, letting a blank through."""
    return lambda value: None if is_blank(value) else parse(value)


def to_inches(value: object) -> float:
    """Read a figure's width: that of a column or of a page in IEEE's journals, or a number."""
    if named := {"column": 3.5, "page": 7.16}.get(plain_name(value)):
        return named
    try:
        return number(2.5, 20)(value)
    except ValueError:
        raise ValueError("will not do. Give column, page, or inches from 2.5 to 20.") from None


def find_name(key: str, name: object, known: Iterable[str]) -> str:
    """The known name that this one spells in any letter case. Of two, the later one wins."""
    spellings = {plain_name(choice): choice for choice in known}
    if plain_name(name) not in spellings:
        raise PilotlabError(f"{key} = {name} is not known. {suggest(name, spellings.values())}")
    return spellings[plain_name(name)]


def to_rate_unit(value: object) -> str:
    units = {"bit/s/hz": "bit/s/Hz", "mbit/s": "Mbit/s", "mbps": "Mbit/s"}
    if plain_name(value) not in units:
        raise ValueError("will not do. Give bit/s/Hz or Mbit/s.")
    return units[plain_name(value)]
