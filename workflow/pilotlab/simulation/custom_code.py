"""What a user's scheme and a user's assignment have in common: their arguments and errors."""

import inspect
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Number
from types import TracebackType
from typing import Any

from pilotlab.model.errors import PilotlabError, suggest

REQUIRED = inspect.Parameter.empty
BATCHED = "pilotlab_batched"  # the attribute that `pilotlab.batched` sets
_LONGEST_VALUE = 20  # characters of a bound value that a name shows


def _layers(function: Any) -> Iterator[Any]:
    """Yield a function and everything that it wraps, outermost first."""
    yield function
    if isinstance(function, partial):
        yield from _layers(function.func)
    elif hasattr(function, "__wrapped__"):
        yield from _layers(function.__wrapped__)


def _bound_keywords(function: Any) -> dict[str, Any]:
    partials = [layer for layer in _layers(function) if isinstance(layer, partial)]
    return {key: value for layer in reversed(partials) for key, value in layer.keywords.items()}


def parameters_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the parameters that are open to pilotlab, each with its default or `REQUIRED`.

    Those that a `functools.partial` has bound are left out, so the user's values win.
    """
    bound = _bound_keywords(function)
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        and name not in bound
    }


def required_and_optional(function: Callable[..., Any]) -> tuple[list[str], list[str]]:
    defaults = parameters_of(function)
    required = [name for name, default in defaults.items() if default is REQUIRED]
    return required, [name for name in defaults if name not in required]


def is_batched(function: Callable[..., Any]) -> bool:
    """Whether the function, what it wraps, or an object's `__call__` is marked as batched."""
    return any(
        getattr(marked, BATCHED, False)
        for layer in _layers(function)
        for marked in (layer, type(layer).__call__)
    )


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


def filled(
    owner: str, required: Iterable[str], optional: Iterable[str], offered: Collection[str]
) -> set[str]:
    """The parameters that pilotlab gives a value."""
    names = [*required]
    if unknown := [name for name in names if name not in offered]:
        raise PilotlabError(
            f"The {owner} has a parameter {unknown[0]}, which pilotlab cannot fill. "
            + suggest(unknown[0], offered)
        )
    return {*names, *(name for name in optional if name in offered)}


def read_only(values: Any) -> Any:
    """A view that cannot be written to, so that a user's function cannot change later inputs."""
    view = values.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True)
class NamingTheFunction:
    """Turn an exception into an error that names the function and its line."""

    owner: str

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, Exception | SystemExit):
            frames = traceback.extract_tb(trace)
            place = frames[min(1, len(frames) - 1)]
            remedy = " Use a smaller network, or fewer cores." * isinstance(error, MemoryError)
            raise PilotlabError(
                f"The {self.owner} raised {type(error).__name__} at {place.filename}, "
                f"line {place.lineno}: {error}{remedy}"
            ) from error
