"""Name a function that a notebook gives, for labels."""

import inspect
from collections.abc import Callable
from functools import partial
from numbers import Number
from typing import Any

_LONGEST_VALUE = 20  # characters of a bound value that a name shows


def _shown(value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if isinstance(value, str | Number) and len(text) <= _LONGEST_VALUE else "…"


def name_of(function: Callable[..., Any]) -> str:
    """Name any callable for a label, as in "zf(beta=0.7)", "Precoder.beams" or "lambda"."""
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        named = (f"{key}={_shown(value)}" for key, value in function.keywords.items())
        return f"{name_of(function.func)}({', '.join([*map(_shown, function.args), *named])})"
    if inspect.ismethod(function):
        owner = function.__self__
        owners_name = (owner if inspect.isclass(owner) else type(owner)).__name__
        return f"{owners_name}.{function.__name__}".removesuffix(".__call__")
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")
