"""What a user's scheme and a user's assignment have in common: their arguments and errors."""

import inspect
import traceback
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from types import TracebackType
from typing import Any

from pilotlab.model.errors import PilotlabError, suggest


def parameters_of(function: Callable[..., Any]) -> tuple[list[str], list[str]]:
    """The names of a function's required parameters, and of those that have a default."""
    named = [
        parameter
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    ]
    required = [parameter.name for parameter in named if parameter.default is parameter.empty]
    return required, [parameter.name for parameter in named if parameter.name not in required]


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
