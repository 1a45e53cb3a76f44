"""What any callable says of itself: its parameters, and whether it is marked as batched."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial, update_wrapper
from typing import Any, TypeVar, cast

from pilotlab.model.errors import PilotlabError
from pilotlab.model.training import ITS_MODEL
from pilotlab.simulation.own.torch_modules import plain_function

Function = TypeVar("Function", bound=Callable[..., Any])

REQUIRED = inspect.Parameter.empty
_BATCHED = "pilotlab_batched"


class Trained:
    """A function whose first argument is a model, with the `fit` that makes the model."""

    def __init__(self, fit: Callable[..., Any], part: Callable[..., Any]) -> None:
        self.fit, self.part = fit, part
        self.__name__ = getattr(part, "__name__", type(part).__name__)

    def __call__(self, model: Any, *arguments: Any, **named: Any) -> Any:
        return plain_function(self.part)(model, *arguments, **named)


def _layers(function: Any) -> Iterator[Any]:
    """Yield a function and everything that it wraps, outermost first."""
    yield function
    if isinstance(function, partial):
        yield from _layers(function.func)
    elif isinstance(function, Trained):
        yield from _layers(function.part)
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
    if isinstance(function, Trained):
        if not parameters_of(plain_function(function.part)):
            raise PilotlabError(f"{function.__name__} needs a first parameter for its model.")
        required, optional = required_and_optional(partial(function.part, None))
        return [ITS_MODEL, *required], optional
    defaults = parameters_of(plain_function(function))
    required = [name for name, default in defaults.items() if default is REQUIRED]
    return required, [name for name in defaults if name not in required]


def batched(function: Function) -> Function:
    """Mark your own function as one that takes many calls' work at once, which is much faster.

    Parameters
    ----------
    function
        Its arrays and its result each have a first axis: over stations for a scheme or an
        estimator, over links for a fading, and over drops for an assignment or uplink powers.

    Returns
    -------
    The same function.

    Examples
    --------
    >>> import pilotlab
    >>> @pilotlab.batched
    ... def matched(received, own_pilots):
    ...     return received.conj().swapaxes(-1, -2) @ own_pilots
    >>> pilotlab.simulate("mub", matched, users=2, drops=50).rate.shape
    (50, 7, 2)
    """
    if inspect.ismethod(function):  # which takes no attribute
        function = cast(Function, update_wrapper(partial(function), function))
    setattr(function, _BATCHED, True)
    return function


def trained(fit: Callable[..., Any], part: Callable[..., Any]) -> Trained:
    """Make a part that pilotlab trains before it is used. See docs/how-to/train.md.

    Parameters
    ----------
    fit
        It may ask for whatever its part may, with a first axis over the training examples, and for
        the truth, such as `channels`. It returns a mapping from names to arrays: the model.
    part
        An estimator, a detector, an assignment or powers, with the model as its first argument.

    Returns
    -------
    A part that goes wherever a function of that kind can, in a call or in a file.

    Examples
    --------
    >>> import pilotlab
    >>> def fit(received, own_pilots, own_channels):
    ...     despread = own_pilots.conj().mT @ received
    ...     return {"factor": (despread.conj() * own_channels).sum() / (abs(despread) ** 2).sum()}
    >>> def shrunk(model, received, own_pilots):
    ...     return model["factor"] * own_pilots.conj().mT @ received
    >>> mine = pilotlab.trained(fit, shrunk)
    >>> pilotlab.simulate(metrics="nmse", estimator=mine, training_drops=20, drops=5).nmse.shape
    (5, 7, 3)
    """
    if not (callable(fit) and callable(part)):
        raise PilotlabError(
            "trained takes two functions: the fit, and the part that uses its model."
        )
    return Trained(fit, part)


def is_batched(function: Callable[..., Any]) -> bool:
    """Whether the function, what it wraps, or an object's `__call__` is marked as batched."""
    return any(
        getattr(marked, _BATCHED, False)
        for layer in _layers(function)
        for marked in (layer, type(layer).__call__)
    )
